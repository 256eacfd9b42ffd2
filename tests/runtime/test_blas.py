from threadpoolctl import threadpool_info, threadpool_limits

from snb._runtime.blas import one_blas_thread


def blas_threads():
    return max(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")


def test_the_limit_lasts_until_the_last_overlapping_fit_ends():
    with threadpool_limits(2, "blas"):
        before, first, second = blas_threads(), one_blas_thread(), one_blas_thread()
        first.__enter__(), second.__enter__()
        first.__exit__(None, None, None)
        assert min(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas") == 1
        second.__exit__(None, None, None)
        assert blas_threads() == before
