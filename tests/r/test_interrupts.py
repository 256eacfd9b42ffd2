import pytest

from tests.children import posix, run

pytestmark = posix


@pytest.fixture(autouse=True, scope="module")
def needs_r():
    """Asked of a child: starting R here would change the library path of every later test's workers."""
    status, reason, err = run("""
        from snb.r._bridge import RUnavailableError, connect
        try:
            connect()
        except RUnavailableError as error:
            print(error)
    """)
    assert status == 0, err
    if reason:
        pytest.skip(reason.decode())


def test_ctrl_c_stops_r_and_the_session_goes_on():
    status, out, err = run("""
        import os, subprocess
        from snb.r._parity import session
        session.PACKAGES = ()
        r = session.Session()
        forever = r.call("str2lang", "repeat sum(1:10)")
        subprocess.Popen(["sh", "-c", f"sleep 1; kill -INT {os.getpid()}"])
        try:
            r.call("eval", forever)
        except KeyboardInterrupt:
            print(r.call("sum", 1.0, 2.0)[0])
    """)
    assert (status, out, err) == (0, b"3.0\n", "")


@pytest.mark.parametrize("moment", ["rpy2.rinterface", "rpy2.robjects.vectors"])
def test_ctrl_c_while_r_starts(moment):
    status, _, err = run(f"""
        import os, signal, sys, threading, time
        threading.Thread(target=time.sleep, args=[200], daemon=True).start()  # as BLAS has
        class Finder:
            def find_spec(self, name, *_):
                if name == {moment!r}:
                    os.kill(os.getpid(), signal.SIGINT)
        sys.meta_path.insert(0, Finder())
        from snb._cli import main
        raise SystemExit(main(["parity", "--example", "iris"]))
    """)
    assert (status, err) == (130, "snb: interrupted\n")
