"""One table in the ways R saves it gives one frame, one model and the same probabilities."""

import pandas as pd
import pytest

from snb import NaiveBayes
from snb._cli import main
from snb._io import read_table, read_training
from support import paper_data

INPUTS = paper_data.folder().parent / "inputs"
CLEAN = INPUTS / "clean.csv"
FORMS = [
    "frame.RData",
    "frame.arff",
    "frame.rds",
    "write_csv.csv",
    "write_csv2.csv",
    "write_csv2_latin1.csv",
    "write_table.txt",
    "write_table_tab.tsv",
]

pytestmark = pytest.mark.skipif(not CLEAN.is_file(), reason="no inputs folder beside that of SNB_DATA")


@pytest.fixture(params=FORMS)
def form(request):
    if request.param.endswith((".rds", ".RData")):
        pytest.importorskip("rdata")
    return INPUTS / request.param


def test_the_same_frame(form):
    # A factor keeps the order that R's locale gave its levels, which a text file does not record.
    pd.testing.assert_frame_equal(
        read_table(form), read_table(CLEAN), check_exact=True, check_categorical=False
    )


def printed(capsys, *words):
    assert not main([str(word) for word in words])
    return capsys.readouterr().out


def test_the_same_model_and_probabilities(form, tmp_path, capsys):
    def results(path):
        model = tmp_path / f"{path.name}.json"
        fit = printed(capsys, "fit", path, "--json", "-o", model)
        return fit, printed(capsys, "predict", model, path, "--proba")

    assert results(form) == results(CLEAN)


def test_the_same_probabilities_from_all_features(form, tmp_path, capsys):
    def probabilities(training, new):
        NaiveBayes().fit(*read_training(training)).save(tmp_path / "model.json")
        return printed(capsys, "predict", tmp_path / "model.json", new, "--proba")

    expected = probabilities(CLEAN, CLEAN)
    assert len(expected.splitlines()) == 61
    assert probabilities(form, CLEAN) == probabilities(CLEAN, form) == expected
