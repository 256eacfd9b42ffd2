"""A file that was altered and given a new checksum is either refused with a ValueError, or works."""

import contextlib
import copy
import json
import os
import random
from pathlib import Path

import pytest

import snb
from snb.export._file.envelope import checksum

N_ALTERATIONS = int(os.environ.get("SNB_ALTERATIONS", 150))  # of each file
VERSION_1 = Path(__file__).parents[1] / "fixtures" / "format_1"
ESTIMATORS = [
    snb.SparseNB(constraints=[snb.Constraint("recall", 0.5, label="bad")], n_draws=2, random_state=0),
    snb.SparseNBCV(constraints=["recall:bad >= 0.8"], confidence=0.8, random_state=0),
    snb.NaiveBayes(),
    snb.MDLPDiscretizer(),
    snb.baselines.Boruta(random_state=0),
    snb.baselines.Lasso(penalty=0.01),
]
ODD_VALUES = [None, True, 0, -1, 1, 2, 0.5, 10**400, 1e308, float("nan"), "", "inf", "income", [], [[]], {}]
REMOVED = object()


def places(data, path=()):
    """The path of every value, but for the middle of long lists of numbers."""
    keys = list(data) if isinstance(data, dict) else list(range(len(data))) if isinstance(data, list) else []
    for key in keys if isinstance(data, dict) or len(keys) <= 6 else [0, keys[-1]]:
        yield (*path, key)
        yield from places(data[key], (*path, key))


def at(data, path):
    for key in path:
        data = data[key]
    return data


def alterations(document):
    """The document with one value removed, or replaced by an odd one or by another of its own."""
    rng, paths = random.Random(0), list(places(document))
    for _ in range(N_ALTERATIONS):
        altered, path = copy.deepcopy(document), rng.choice(paths)
        value = at(document, rng.choice(paths)) if rng.random() < 0.3 else rng.choice([*ODD_VALUES, REMOVED])
        if value is REMOVED:
            del at(altered, path[:-1])[path[-1]]
        else:
            at(altered, path[:-1])[path[-1]] = value
        yield path, altered | {"sha256": checksum(altered)}


def use(model, X, folder):
    """Data that no longer fits the model may be refused; nothing else may fail."""
    for name in ("predict", "predict_proba", "explain", "transform"):
        with contextlib.suppress(ValueError):
            getattr(model, name, len)(X)
    for name in ("summary", "evidence", "get_feature_names_out", "__repr__"):
        getattr(model, name, str)()
    for name in ("candidates_", "path_", "weights_", "offsets_", "feature_importances_"):
        getattr(model, name, None)
    if not isinstance(model, snb.baselines.Lasso):
        snb.export.to_r(model)
    model.save(folder / "again.json")


def check_alterations(path, X, folder):
    refused = 0
    for place, document in alterations(json.loads(path.read_text(encoding="utf-8"))):
        (folder / "altered.json").write_text(json.dumps(document))
        try:
            model = snb.load(folder / "altered.json")
        except ValueError as error:
            assert "altered.json" in str(error), place
            refused += 1
        else:
            use(model, X, folder)
    assert 0 < refused < N_ALTERATIONS


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=lambda estimator: type(estimator).__name__)
def test_an_altered_file(estimator, loans, tmp_path):
    estimator.fit(*loans).save(tmp_path / "model.json")
    check_alterations(tmp_path / "model.json", loans[0], tmp_path)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["SparseNB", "SparseNBCV", "NaiveBayes", "MDLPDiscretizer", "Boruta"])
def test_an_altered_version_1_file(name, loans, tmp_path):
    check_alterations(VERSION_1 / f"{name}.json", loans[0], tmp_path)


@pytest.fixture
def spelled(tmp_path):
    """The features of a file without a header, and the path of a model that has every field of the schema."""
    rows = (f"{'ab'[i % 2]};{i + 13}/01/2024;{i},5 €;0{i}:30:00;k{i % 3}\n" for i in range(9))
    (tmp_path / "train.csv").write_text("".join(rows), encoding="utf-8")
    X = snb.read_table(tmp_path / "train.csv", target="V1", header=False, na_values=[-9], verbose=False)
    snb.NaiveBayes(discretize=True).fit(X.drop(columns="V1"), X["V1"]).save(tmp_path / "model.json")
    return X, tmp_path / "model.json"


@pytest.mark.filterwarnings("ignore")
def test_an_altered_file_of_dates_and_spellings(spelled, tmp_path):
    check_alterations(spelled[1], spelled[0].astype(str), tmp_path)


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (("columns", 0, "kind"), "time"),
        (("columns", 0, "zone"), 1),
        (("columns", 0, "spelling", "date_format"), "%Q"),
        (("columns", 0, "spelling", "date_format"), "duration"),
        (("columns", 1, "spelling", "date_format"), "%Y"),
        (("columns", 1, "spelling", "decimal"), ";"),
        (("columns", 1, "spelling", "unit"), "kg"),
        (("columns", 1, "spelling", "has_thousands"), 1),
        (("columns", 3, "spelling", "missing"), [-9]),
        (("columns", 3, "spelling", "default_missing"), None),
        (("labels",), [1]),
        (("n_rows",), 0),
        (("layout", "target"), 6),
        (("layout", "width"), -1),
        (("layout", "n_blank"), "none"),
    ],
)
def test_each_field_of_the_schema_is_checked(path, value, spelled):
    document = json.loads(spelled[1].read_text())
    at(document["schema"], path[:-1])[path[-1]] = value
    spelled[1].write_text(json.dumps(document | {"sha256": checksum(document)}))
    with pytest.raises(ValueError, match=rf"schema\.\S*{path[-1]}\S* must be"):
        snb.load(spelled[1])
