"""What a first command leaves unloaded. The times themselves are in benchmarks/startup.py."""

import pytest

import snb
from tests.children import run

SLOW = {"numba", "sklearn", "scipy"}


def loaded_by(arguments, cache):
    code = f"""
        import sys
        from snb._cli import main
        assert not main({[str(word) for word in arguments]!r})
        print(*sys.modules)
    """
    status, out, err = run(code, env={"SNB_COMPILE": "", "NUMBA_CACHE_DIR": str(cache)})
    assert status == 0, err
    return SLOW & set(out.decode().splitlines()[-1].split())


@pytest.mark.parametrize("options", [[], ["--scoring", "auc"], ["--method", "cv"]])
def test_a_small_fit_does_without_numba(tmp_path, options):
    assert "numba" not in loaded_by(["fit", "--example", "wine", *options], tmp_path)


@pytest.mark.parametrize("command", ["predict", "export", "scorecard"])
def test_using_a_saved_model_needs_no_slow_library(tmp_path, loans, command):
    model, rows = tmp_path / "model.json", tmp_path / "rows.csv"
    snb.SparseNB(random_state=0).fit(*loans).save(model)
    loans[0].to_csv(rows, index=False)
    more = [rows, "--proba"] if command == "predict" else []
    assert loaded_by([command, model, *more], tmp_path) == set()


def test_an_unknown_way_of_compiling_is_refused():
    _, _, err = run("import snb._runtime.compiling", env={"SNB_COMPILE": "yes"})
    assert "SNB_COMPILE" in err.splitlines()[-1]
