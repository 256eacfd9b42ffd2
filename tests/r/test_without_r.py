"""Exporting, binning and the parity command's diagnoses, none of which needs R."""

import importlib
import importlib.metadata
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import snb
from snb import r
from snb._cli import main
from snb.export import _r_literals
from snb.r import _bridge
from snb.r._parity.report import first_difference


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_number_is_written_in_a_form_that_is_exact(value):
    text = _r_literals.number(value)
    if "0x" in text:
        assert float.fromhex(text) == value
    else:
        assert all(abs(int(part)) <= 2**53 for part in text.split("/")) and float(Fraction(text)) == value


@given(st.text(st.characters(min_codepoint=1, exclude_categories=["Cs"]), max_size=50))
def test_text_is_one_line_of_ascii(text):
    literal = _r_literals.string(text)
    assert literal.isascii() and literal.isprintable()
    assert literal[1:-1].encode().decode("unicode_escape") == text


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (snb.SparseNB, "not fitted"),
        (dict, "a dict cannot be exported"),
        (lambda: snb.NaiveBayes().fit([["a\0"], ["b"]], [0, 1]), "R's text cannot hold"),
    ],
)
def test_a_refused_export_keeps_the_old_file(model, words, tmp_path):
    (tmp_path / "model.R").write_text("old")
    with pytest.raises(ValueError, match=words):
        r.export_model(model(), tmp_path / "model.R")
    assert (tmp_path / "model.R").read_text() == "old"


def test_the_export_command(tmp_path, capsys):
    model, path = snb.NaiveBayes().fit([["a"], ["b"]], [0, 1]), str(tmp_path / "model.json")
    model.save(path)
    r.export_model(model, tmp_path / "model.R")
    assert main(["export", path]) == 0
    assert capsys.readouterr().out == (tmp_path / "model.R").read_text()
    assert main(["export", path, "-o", path]) == 2
    assert "would overwrite the input" in capsys.readouterr().err


@given(
    st.lists(st.floats(), min_size=1, max_size=30),
    st.sampled_from(["equalfreq", "equalwidth", "globalequalwidth"]),
    st.integers(1, 40),
)
def test_bins_rise_with_the_values_and_keep_gaps(values, disc, nbins):
    bins = r.discretize(values, disc, nbins)["X"].astype(float).to_numpy()
    known = ~np.isnan(values)
    assert np.array_equal(np.isnan(bins), ~known)
    assert (np.diff([1, *bins[known][np.argsort(np.array(values)[known])], nbins]) >= 0).all()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: r.discretize([1, 2], "width"), "disc must be one of"),
        (lambda: r.discretize([1, 2], nbins=0), "nbins must be"),
        (lambda: r.condinformation([1, 2], [1, 2], [1]), "S has 1"),
        (lambda: r.condinformation([1, 2], None), "Y is None"),
        (lambda: r.interinformation(np.ones((2, 40))), "40 columns"),
        (lambda: r.parity([[1], [2]], [0, 1], time_limit=0), "time_limit"),
        (lambda: r.parity([[1], [2]], [0, 1], scoring=[[0, 1], [1, 0]]), "no cost matrix"),
    ],
)
def test_bad_arguments_are_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_the_first_difference_is_found():
    assert first_difference([1, np.nan, np.inf], [1, np.nan, np.inf], str) is None
    assert first_difference([1, 2, 3], [1, 2.5, 4], str) == "2: R has 2, snb 2.5"
    assert first_difference([1], [1, 7], str) == "2: only snb has it, as 7"
    assert first_difference([np.nan], [0], str, 1.0) == "1: R has NA, snb 0"


@pytest.fixture
def diagnosis(monkeypatch, capsys):
    """What `snb parity` says, with the attempt to start R made afresh."""
    monkeypatch.setattr(_bridge, "_start", _bridge._start.__wrapped__)

    def run():
        assert main(["parity", "--example", "iris"]) == 2
        printed = capsys.readouterr()
        assert not printed.out
        return printed.err.splitlines()[-1]

    return run


def test_a_missing_r_is_diagnosed(diagnosis, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("R_HOME", raising=False)
    assert "R is not on the PATH; install it" in diagnosis()
    monkeypatch.setenv("R_HOME", str(tmp_path))
    assert "holds no working R" in diagnosis()


@pytest.mark.parametrize(("version", "mend"), [((4, 2), "rpy2==3.5.17"), ((4, 5), "rpy2>=3.6")])
def test_a_missing_or_mismatched_rpy2_is_diagnosed(version, mend, diagnosis, monkeypatch):
    def absent(name):
        raise importlib.metadata.PackageNotFoundError(name)

    def mismatch(name):
        raise OSError("undefined symbol")

    monkeypatch.setattr(_bridge, "r_version", lambda: version)
    for installed, words in (
        (absent, "rpy2 is not installed"),
        (lambda name: "9.9", "rpy2 9.9 does not start"),
    ):
        metadata = SimpleNamespace(
            version=installed, PackageNotFoundError=importlib.metadata.PackageNotFoundError
        )
        monkeypatch.setattr(_bridge, "importlib", SimpleNamespace(metadata=metadata, import_module=mismatch))
        said = diagnosis()
        assert words in said and f'-m pip install "{mend}"' in said
