import threading

import pytest

from snb._runtime.threads import kept_threads, thread_map


def test_results_keep_their_order_also_when_nested():
    with kept_threads(3):
        found = thread_map(lambda a: thread_map(lambda b: (a, b), range(5), 3), range(20), 3)
    assert found == [[(a, b) for b in range(5)] for a in range(20)]


def test_the_error_is_that_of_the_first_item_that_fails():
    second_failed = threading.Event()

    def task(item):
        if item == 0:
            second_failed.wait(30)
        second_failed.set()
        raise ValueError(item)

    with pytest.raises(ValueError, match="0"):
        thread_map(task, range(9), 2)


def test_threads_are_shared_within_the_block_and_end_with_it():
    both = threading.Barrier(2, timeout=30)

    def task(_):
        both.wait()
        return threading.current_thread()

    with kept_threads(2):
        used = {thread for _ in range(3) for thread in thread_map(task, range(2), 2)}
    (other,) = used - {threading.current_thread()}
    assert not other.is_alive()
