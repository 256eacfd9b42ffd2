import datetime
import decimal
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from sklearn.exceptions import NotFittedError

import snb
from snb.export._model_file import _checksum
from snb.export._values import decode, encode


def round_trip(model, tmp_path):
    model.save(tmp_path / "model.json")
    return snb.load(tmp_path / "model.json")


def through_json(value):
    return decode(json.loads(json.dumps(encode(value), allow_nan=False)))


def test_a_sparse_model_opens_whole(loans, tmp_path):
    X, y = loans
    floors = ["accuracy > 0.5", snb.Constraint("recall", 0.5, label="bad")]
    model = snb.SparseNB(constraints=floors, n_cuts=(0.5, 0.99), random_state=0).fit(X, y)
    loaded = round_trip(model, tmp_path)
    assert loaded.get_params() == model.get_params()
    assert loaded.summary() == model.summary()
    pd.testing.assert_frame_equal(loaded.candidates_, model.candidates_, check_exact=True)
    np.testing.assert_array_equal(loaded.predict_proba(X), model.predict_proba(X))
    np.testing.assert_array_equal(loaded.dependence_, model.dependence_)
    np.testing.assert_array_equal(loaded.tree_.to_scipy(), model.tree_.to_scipy())


def test_the_other_estimators_open_whole(loans, tmp_path):
    X, y = loans
    X = X.assign(band=pd.cut(X["age"], 3))
    bayes, bins = snb.NaiveBayes(laplace=1).fit(X, y == "good"), snb.MDLPDiscretizer().fit(X, y)
    np.testing.assert_array_equal(round_trip(bayes, tmp_path).predict_proba(X), bayes.predict_proba(X))
    assert round_trip(bayes, tmp_path).predict(X).dtype == bool
    pd.testing.assert_frame_equal(round_trip(bins, tmp_path).transform(X), bins.transform(X))


def test_a_callable_is_left_out_and_only_a_new_fit_misses_it(loans, tmp_path):
    def agreement(y_true, y_pred):
        return np.mean(y_true == y_pred)

    X, y = loans
    model = snb.SparseNB(scoring=agreement, random_state=0).fit(X, y)
    loaded = round_trip(model, tmp_path)
    assert loaded.predict(X).tolist() == model.predict(X).tolist()
    with pytest.raises(ValueError, match="agreement was not saved"):
        loaded.fit(X, y)


scalars = (
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats(allow_nan=False)
    | st.text()
    | st.binary()
    | st.dates()
)


@given(
    st.recursive(
        scalars,
        lambda inner: st.lists(inner) | st.tuples(inner) | st.dictionaries(st.text(), inner),
        max_leaves=8,
    )
)
def test_values_come_back_with_their_types(value):
    assert repr(through_json(value)) == repr(value)


@pytest.mark.parametrize(
    "value",
    [
        pd.Timestamp("2020-01-01 00:00:00.000000001+01:00"),
        pd.Timedelta(5, "ns"),
        pd.Period("2020Q3"),
        decimal.Decimal("1.10"),
        datetime.time(1, 2),
    ],
)
def test_rarer_levels_come_back(value):
    assert through_json(value) == value


@given(
    arrays.arrays(
        st.sampled_from(["f8", "i8", "?", "U3", "M8[s]"]), st.sampled_from([(0, 2), (3,), (70, 70)])
    )
)
def test_arrays_come_back_exactly(array):
    np.testing.assert_array_equal(through_json(array), array, strict=True)


def resigned(change):
    def spoil(text):
        document = json.loads(text)
        change(document)
        return json.dumps(document | {"sha256": _checksum(document)})

    return spoil


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[: len(text) // 2], "cut short"),
        (lambda text: "", "cut short"),
        (lambda text: "[1]", "not an snb model"),
        (lambda text: text.replace("good", "fine"), "edited or damaged"),
        (
            lambda text: text.replace('"format_version": 1', '"format_version": 2'),
            "version 2, newer .* upgrade",
        ),
        (resigned(lambda d: d.update(estimator="os.system")), "'os.system' is missing or unknown"),
        (resigned(lambda d: d["state"].pop("model")), "'model' is missing"),
        (resigned(lambda d: d["state"]["model"]["terms"][0].update(column=99)), "names no column"),
        (
            resigned(lambda d: d["state"]["model"]["terms"][0].update(column=2, cuts=None, weight=-1)),
            "'region' is not valid",
        ),
        (resigned(lambda d: d["state"]["tree"]["merge"]["values"].__setitem__(0, 99)), "tree is not whole"),
    ],
)
def test_a_spoilt_file_gets_a_clear_error(loans, tmp_path, spoil, message):
    path = tmp_path / "model.json"
    snb.SparseNB(random_state=0).fit(*loans).save(path)
    path.write_text(spoil(path.read_text()))
    with pytest.raises(ValueError, match=rf"model\.json.*{message}"):
        snb.load(path)


def test_reformatting_is_not_an_edit(loans, tmp_path):
    model, path = snb.SparseNB(random_state=0).fit(*loans), tmp_path / "model.json"
    model.save(path)
    text = json.dumps(json.loads(path.read_text()), indent=2, sort_keys=True, ensure_ascii=False)
    path.write_text(text, encoding="utf-8-sig", newline="\r\n")
    assert snb.load(path).summary() == model.summary()


def test_an_unfitted_model_writes_nothing(tmp_path):
    with pytest.raises(NotFittedError):
        snb.SparseNB().save(tmp_path / "model.json")
    assert not list(tmp_path.iterdir())
