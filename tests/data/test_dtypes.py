"""The same values give the same model and predictions in every dtype of pandas, NumPy, Arrow and polars."""

import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import snb
from snb import NaiveBayes

pytestmark = pytest.mark.filterwarnings("error")

STEPS = [1, 2, 3, 4, 11, 12, 13, 14] * 2
Y = ["low" if step < 10 else "high" for step in STEPS]
VALUES = {
    "number": STEPS,
    "fraction": [step / 4 for step in STEPS],
    "date": [dt.datetime(2024, 1, step) for step in STEPS],
    "far date": [dt.datetime(2024 if step < 14 else 9999, 1, step) for step in STEPS],
    "duration": [dt.timedelta(hours=step) for step in STEPS],
    "text": ["é" if step < 4 else "b" for step in STEPS],
    "boolean": [step > 3 for step in STEPS],
}
INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]


def each(convert):
    return lambda values: [None if value is None else convert(value) for value in values]


def forms_of(kind):
    """(library, dtype, what makes its values), for every dtype that can hold this kind."""
    same, decimals, days = list, each(lambda value: Decimal(str(value))), each(dt.datetime.date)
    floats = [
        *(("numpy", dtype, same) for dtype in ("f2", "f4", "f8", ">f8", np.longdouble)),
        *(("pandas", dtype, same) for dtype in ("f2", "Float32", "Float64", "Sparse[float]")),
        *(("arrow", dtype, each(float)) for dtype in (pa.float16(), pa.float32(), pa.float64())),
        *(("arrow", dtype, decimals) for dtype in (pa.decimal128(9, 2), pa.decimal256(40, 2))),
        *(("polars", dtype, each(float)) for dtype in (pl.Float32, pl.Float64)),
        ("polars", pl.Decimal(9, 2), decimals),
        ("pandas", object, decimals),
    ]
    dates = [
        *(("numpy", f"M8[{unit}]", same) for unit in ("D", "h", "s", "us")),
        *(("pandas", dtype, same) for dtype in ("M8[s]", "M8[ms]", "datetime64[us, UTC]", "period[D]")),
        *(("arrow", dtype, same) for dtype in (pa.timestamp("s"), pa.timestamp("us", "UTC"))),
        *(("arrow", dtype, days) for dtype in (pa.date32(), pa.date64())),
        *(("polars", dtype, same) for dtype in (pl.Datetime("ms"), pl.Datetime("us", "UTC"))),
        ("polars", pl.Date, days),
        ("pandas", object, days),
        ("pandas", object, each(np.datetime64)),
    ]
    clock = each(lambda value: (dt.datetime.min + value).time())
    return [("pandas", object, same), ("numpy", object, same)] + {
        "number": [
            *floats,
            *(("numpy", dtype, same) for dtype in (*INTEGERS, ">i4")),
            *(("pandas", dtype.title().replace("Ui", "UI"), same) for dtype in INTEGERS),
            *(("arrow", pa.type_for_alias(dtype), same) for dtype in INTEGERS),
            *(("polars", dtype, same) for dtype in (pl.Int8, pl.UInt16, pl.Int64, pl.UInt64, pl.Int128)),
        ],
        "fraction": floats,
        "date": [
            *dates,
            ("numpy", "M8[ns]", same),
            ("arrow", pa.timestamp("ns"), same),
            ("polars", pl.Datetime("ns"), same),
        ],
        "far date": dates,
        "duration": [
            *(("numpy", f"m8[{unit}]", same) for unit in ("h", "s", "ns")),
            *(("pandas", dtype, same) for dtype in ("m8[s]", "m8[ns]")),
            *(("arrow", pa.duration(unit), same) for unit in ("s", "ns")),
            *(("arrow", dtype, clock) for dtype in (pa.time32("s"), pa.time64("ns"))),
            ("polars", pl.Duration("ms"), same),
            ("polars", pl.Time, clock),
            ("pandas", object, clock),
        ],
        "text": [
            *(("numpy", dtype, same) for dtype in ("U", np.dtypes.StringDType(na_object=None))),
            ("numpy", "S", each(str.encode)),
            *(("pandas", dtype, same) for dtype in ("string[python]", "string[pyarrow]", "category")),
            *(("arrow", dtype, same) for dtype in (pa.string(), pa.large_string(), pa.string_view())),
            *(("arrow", pa.dictionary(pa.int8(), pa.string(), ordered), same) for ordered in (False, True)),
            ("arrow", pa.binary(), each(str.encode)),
            *(("polars", dtype, same) for dtype in (pl.String, pl.Categorical, pl.Enum(["b", "é"]))),
            ("polars", pl.Binary, each(str.encode)),
        ],
        "boolean": [
            ("numpy", bool, same),
            *(("pandas", dtype, same) for dtype in ("boolean", "category")),
            ("arrow", pa.bool_(), same),
            ("polars", pl.Boolean, same),
        ],
    }[kind]


def column(library, dtype, values):
    if library == "numpy":
        return np.array(values, dtype=dtype)
    if library == "polars":
        return pl.Series("x", values, dtype=dtype)
    if library == "pandas":
        return pd.Series(
            [np.nan if v is None and dtype in ("f2", "Sparse[float]") else v for v in values], dtype=dtype
        )
    array = pa.array(values, dtype)
    return array if library == "arrow" else pd.Series(pd.arrays.ArrowExtensionArray(array))


def table(library, dtype, values):
    made = column(library, dtype, values)
    if library == "numpy":
        return made[:, None]
    return {"polars": pl.DataFrame, "arrow": pa.table}.get(library, pd.DataFrame)({"x": made})


def cases(*kinds):
    return [
        pytest.param(kind, each_library, dtype, convert, id=f"{kind}-{each_library}-{dtype}")
        for kind in kinds
        for library, dtype, convert in forms_of(kind)
        for each_library in ([library, "pandas on arrow"] if library == "arrow" else [library])
    ]


@pytest.mark.parametrize(("kind", "library", "dtype", "convert"), cases(*VALUES))
def test_a_feature_of_any_dtype(kind, library, dtype, convert):
    has_no_gaps = library == "numpy" and np.dtype(dtype).kind in "iubUS"
    for values in [VALUES[kind]] if has_no_gaps else [VALUES[kind], [None, *VALUES[kind][1:]]]:
        plain, X = table("pandas", object, values), table(library, dtype, convert(values))
        for discretize in (False, True):
            reference = NaiveBayes(discretize=discretize).fit(plain, Y)
            model, expected = NaiveBayes(discretize=discretize).fit(X, Y), reference.predict_proba(plain)
            assert len(np.unique(expected, axis=0)) > 1
            assert model.terms_[0].bins[0].kind == reference.terms_[0].bins[0].kind
            np.testing.assert_array_equal(model.predict_proba(X), expected)
            np.testing.assert_array_equal(model.predict_proba(plain), expected)
            np.testing.assert_array_equal(reference.predict_proba(X), expected)


@pytest.mark.parametrize(("kind", "library", "dtype", "convert"), cases(*sorted(set(VALUES) - {"fraction"})))
def test_labels_of_any_dtype(kind, library, dtype, convert, tmp_path):
    X = [[str(value) + "!"] for value in VALUES[kind]]
    y, plain = column(library, dtype, convert(VALUES[kind])), VALUES[kind]
    model = NaiveBayes(categorical=[0]).fit(X, y)
    model.save(tmp_path / "model.json")
    assert len(model.classes_) == len(set(plain))
    assert model.score(X, y) == 1
    assert model.score(X, plain) == 1
    assert snb.load(tmp_path / "model.json").score(X, y) == 1
    assert NaiveBayes(categorical=[0]).fit(X, plain).score(X, y) == 1


@pytest.mark.parametrize("dtype", ["f2", ">f8", ">i4", np.longdouble, "u8"])
@pytest.mark.parametrize("kind", [snb.SparseNB, snb.SparseNBCV])
def test_the_searches_take_any_dtype_of_numbers(kind, dtype):
    X = np.column_stack([STEPS, np.arange(len(STEPS)) % 3]).repeat(3, axis=0)
    y = np.repeat(Y, 3)
    expected = kind(random_state=0).fit(X.astype(float), y).predict_proba(X)
    np.testing.assert_array_equal(kind(random_state=0).fit(X.astype(dtype), y).predict_proba(X), expected)


@pytest.mark.parametrize(
    "make",
    [pa.table, pl.DataFrame, pd.DataFrame, lambda data: pa.table(data).to_pandas(types_mapper=pd.ArrowDtype)],
)
@pytest.mark.parametrize("cell", [[1, 2], {"a": 1}])
def test_a_nested_column_is_named_if_it_is_needed(make, cell):
    X = make({"x": STEPS, "nested": [cell] * len(STEPS)})
    with pytest.raises(TypeError, match="column 'nested' must hold text, numbers or booleans"):
        NaiveBayes().fit(X, Y)
    assert NaiveBayes().fit(pd.DataFrame({"x": STEPS}), Y).score(X, Y) == 1


@pytest.mark.parametrize(
    "X", [pa.table({"x": pa.nulls(2)}), pl.DataFrame({"x": [None, None]}), pd.DataFrame({"x": [pd.NaT] * 2})]
)
@pytest.mark.parametrize("kind", VALUES)
def test_a_column_of_only_gaps_fits_any_kind(kind, X):
    model = NaiveBayes().fit(table("pandas", object, VALUES[kind]), Y)
    assert model.predict_proba(X).tolist() == [[0.5, 0.5]] * 2


@pytest.mark.parametrize("make", [pa.table, pl.DataFrame, lambda data: [{"x": value} for value in data["x"]]])
def test_long_codes_beside_a_gap_stay_apart(make):
    X = make({"x": [2**60, 2**60 + 1, None]})
    assert NaiveBayes(categorical=["x"]).fit(X, ["a", "b", "b"]).score(X, ["a", "b", "b"]) == 1


def test_missing_labels_are_refused_in_score():
    model = NaiveBayes().fit([["a"], ["b"]], [0, 1])
    for y in ([0, None], pa.array([0, None]), pl.Series([0, None]), np.ma.masked_equal([0, 1], 1)):
        with pytest.raises(ValueError, match="missing labels"):
            model.score([["a"], ["b"]], y)


def test_score_tells_of_labels_that_are_no_class():
    model = NaiveBayes().fit([["a"], ["b"]], ["yes", "no"])
    with pytest.warns(UserWarning, match="y has the label 'NO', but the classes are 'no', 'yes'"):
        assert model.score([["a"], ["b"]], ["yes", "NO"], sample_weight=[3, 1]) == 0.75


def test_long_integer_labels_stay_apart():
    y = pd.array([1, 2**63 + 2, 2**63 + 3], "UInt64")
    assert NaiveBayes().fit([["a"], ["b"], ["c"]], y).classes_.tolist() == y.tolist()


def test_monthly_periods_are_read_from_their_text():
    X = pd.DataFrame({"x": pd.PeriodIndex([f"2024-{step // 2 + 1:02}" for step in STEPS], freq="M")})
    model = NaiveBayes().fit(X, Y)
    np.testing.assert_array_equal(model.predict_proba(X.astype(str)), model.predict_proba(X))
