"""What training learned holds at prediction, and what is in doubt is said."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.model_selection import cross_val_predict

import snb
from snb import NaiveBayes, SparseNB, r
from snb._data.seconds import time_text

pytestmark = pytest.mark.filterwarnings("error")

Y = list("aaabbb")
DAYS = pd.to_datetime(["2024-01-01", "2024-01-02", "2024-01-13", "2024-07-02", "2024-07-03", "2024-07-20"])
HOURS = pd.to_timedelta([1, 2, 3, 48, 50, 51], unit="h")
NUMBERS = [1000.5, 900.0, 950.0, 3000.0, 2800.0, 2900.25]


def frame(values):
    return pd.DataFrame({"x": values})


def fitted(values, **options):
    return NaiveBayes(**options).fit(frame(values), Y)


def read(model, values):
    return model.model_.schema.read(frame(values), [0], "the model")[0].tolist()


def churn(levels=("Yes", "No"), n=200):
    return NaiveBayes().fit(frame(np.resize(levels, n)), np.resize(["a", "b"], n))


@pytest.mark.parametrize(
    ("levels", "value", "nearest"),
    [
        (("Yes", "No"), "YES", "Yes"),
        (("Yes", "No"), True, "Yes"),
        (("Yes", "No"), "No ", "No"),
        (("Cádiz", "Lyon"), "Cadiz", "Cádiz"),
        (("Month-to-month", "One year"), "one_year", "One year"),
        (("1", "2"), "02", "2"),
    ],
)
def test_one_respelled_level_is_reported(levels, value, nearest):
    message = f"'x' has a level unseen in training in 1 of 101 rows, such as {value!r}, .* is {nearest!r}"
    with pytest.warns(UserWarning, match=message) as caught:
        churn(levels).predict(frame([value, *levels * 50]))
    assert caught[0].filename == __file__


def test_many_unseen_levels_are_reported():
    with pytest.warns(UserWarning, match="in 30 of 100 rows, such as 'femenino', .* is 'female'"):
        churn(("male", "female")).predict(frame(["femenino"] * 30 + ["male"] * 70))


@pytest.mark.parametrize(
    ("levels", "values"),
    [
        (("A+", "B+"), ["A-", *["A+"] * 30]),
        (("a", "b"), ["c"]),
        (("a", "b"), ["", "?", None, "NA"]),
        (("a", "b"), pd.Categorical(["a"], ["a", "A"])),
        ([f"town {i}" for i in range(90)], [f"town {i}" for i in range(70, 100)]),
    ],
)
def test_ordinary_new_levels_are_not_reported(levels, values):
    assert len(churn(levels).predict(frame(values))) == len(values)


@pytest.mark.parametrize(
    ("levels", "values"),
    [
        (["False", "True"], ["FALSE", "true"]),
        (["F", "T"], [False, True]),
        ([False, True], ["F", "T"]),
        (["0", "1"], ["false", "TRUE"]),
        (["1", "100000"], ["1.0", "1e+05"]),
        ([1, 2], ["01", " 2.0"]),
        (["2024-01-01", "2024-01-02"], DAYS[:2].date),
        (DAYS[:2], ["2024-01-01T00:00:00", "2024-01-02"]),
    ],
)
def test_spellings_of_one_value_match(levels, values):
    assert read(fitted(pd.Categorical(np.resize(levels, 6))), values) == [0, 1]


def test_a_letter_is_not_a_boolean():
    assert read(fitted(list("ACGTAC")), [True]) == [-1]


def test_a_cross_validation_says_each_doubt_once():
    rng = np.random.RandomState(0)
    X = pd.DataFrame({"x": ["YES", "yes", "NO", *rng.choice(["Yes", "No"], 57)], "id": range(60)})
    with pytest.warns(UserWarning) as caught:
        snb.compare(
            X, rng.randint(2, size=60), {"a": NaiveBayes(), "b": NaiveBayes()}, baselines=False, runs=2
        )
    assert sorted(str(each.message).split()[1] for each in caught) == ["'id'", "'x'"]


@pytest.mark.parametrize(
    ("typed", "text"),
    [
        (DAYS, DAYS.strftime("%Y-%m-%d")),
        (DAYS, DAYS.strftime("%d/%m/%Y")),
        (DAYS, DAYS.strftime("%m/%d/%Y %H:%M")),
        (DAYS, DAYS.strftime("%d %B %Y")),
        (HOURS, HOURS.map(str)),
        (NUMBERS, [f"${value:,.2f}" for value in NUMBERS]),
        (NUMBERS, [f"{value:.2f} €".replace(".", ",") for value in NUMBERS]),
        ([*NUMBERS[:5], None], [*(f"£{value}" for value in NUMBERS[:5]), "-"]),
    ],
)
def test_text_that_holds_dates_or_amounts_is_read_as_those(typed, text, tmp_path):
    expected = fitted(typed).predict_proba(frame(typed))
    fitted(text).save(tmp_path / "model.json")
    for model in (fitted(typed), fitted(text), snb.load(tmp_path / "model.json")):
        for new in (typed, text, pd.Categorical(text)):
            np.testing.assert_array_equal(model.predict_proba(frame(new)), expected)


def test_text_stays_levels_where_that_is_asked_for():
    text = DAYS.strftime("%Y-%m-%d")
    assert fitted(text, categorical=["x"]).terms_[0].bins[0].levels == tuple(text)
    assert fitted(pd.Categorical(text)).terms_[0].bins[0].levels == tuple(text)
    assert r.naive_bayes(frame(text), Y).tables["x"].columns.tolist() == list(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (["01/02/2024", "03/04/2024"] * 3, "order of day and month is ambiguous"),
        ([*DAYS.strftime("%Y-%m-%d")[:5], "soon"], "has 'soon' among its dates"),
        (["$1", "$2", "€3"] * 2, "not all in one unit"),
        (["10%", "0.5", "20%"] * 2, "not all in one unit"),
        (["1.5", "2.5", "3"] * 2, "holds numbers as text"),
        (["1", "-", "3"] * 2, "holds numbers as text"),
    ],
)
def test_text_in_doubt_is_categorical_with_a_warning(text, message):
    with pytest.warns(UserWarning, match=f"column 'x' .*{message}"):
        assert fitted(text).terms_[0].bins[0].kind == "category"


@pytest.mark.parametrize(
    "text",
    [
        ["1", "2", "3"],
        ["01", "02", "10"],
        ["1.2.10", "1.3.1", "2.0.0"],
        ["1:2", "1:20", "1:40"],
        ["<$5", "$5-$9", "$10+"],
    ],
)
def test_codes_are_categorical_without_a_word(text):
    assert fitted(text * 2).terms_[0].bins[0].kind == "category"


def test_the_order_of_day_and_month_is_remembered():
    for pattern, meant in [("%d/%m/%Y", "2024-02-01"), ("%m/%d/%Y", "2024-01-02")]:
        assert read(fitted(DAYS.strftime(pattern)), ["01/02/2024"]) == [pd.Timestamp(meant).timestamp()]


@pytest.mark.parametrize(
    ("trained", "new", "message"),
    [
        (DAYS, ["01/02/2024"], "order of day and month is ambiguous"),
        (DAYS.strftime("%d/%m/%Y"), ["01/02/2024", "01/31/2024"], "holds '01/31/2024' at position 1"),
        (DAYS, ["12:30"], "had dates in training, but holds '12:30'"),
        (DAYS, HOURS, "had dates in training, but holds durations"),
        (NUMBERS, DAYS, "had numbers in training, but holds dates"),
        (NUMBERS, [1.0, DAYS[0]], "is numeric, but holds Timestamp"),
        ([f"${value}" for value in NUMBERS], ["€5"], r"has amounts in '€', but training had '\$'"),
    ],
)
def test_values_of_another_kind_are_refused(trained, new, message):
    with pytest.raises(ValueError, match=f"column 'x' .*{message}"):
        fitted(trained).predict(frame(new))


@pytest.mark.parametrize(
    ("trained", "new", "value", "message"),
    [
        (DAYS, [19000], 19000, "its numbers are taken as seconds since 1970"),
        (NUMBERS, ["10%"], 10, "10% is read as 10"),
        (NUMBERS, ["1,234"], 1234, "as 1234, not 1.234"),
        (DAYS.tz_localize("Asia/Tokyo"), DAYS[:1], DAYS[0].timestamp(), "had the time zone Asia/Tokyo"),
    ],
)
def test_values_in_doubt_get_a_warning(trained, new, value, message):
    with pytest.warns(UserWarning, match=f"column 'x' .*{message}"):
        assert read(fitted(trained), new) == [value]


def test_missing_codes_are_remembered(tmp_path):
    (tmp_path / "train.csv").write_text("x,y\n1,a\n2,a\n-999,a\n8,b\n9,b\n9,b\n")
    X = snb.read_table(tmp_path / "train.csv", na_values=[-999, -99.9], verbose=False).drop(columns="y")
    NaiveBayes().fit(X, Y).save(tmp_path / "model.json", diagnostics=False)
    model = snb.load(tmp_path / "model.json")
    for new in (
        [-999],
        ["-999"],
        ["-999.0"],
        np.float32([-99.9]),
        pd.array([-999], "Int64"),
        pd.Categorical([-999]),
    ):
        assert np.isnan(read(model, new)).all()
    assert model.explain([[-999]])["x"].tolist() == [0, 0]
    assert read(NaiveBayes().fit(X.fillna(-999), Y), [-999]) == [-999]  # put back on purpose


@pytest.mark.parametrize(
    ("values", "cut"),
    [(DAYS, "2024-04-07 12:00:00"), (HOURS, "1 days 01:30:00"), (-HOURS, "-2 days +22:30:00")],
)
def test_dates_and_durations_are_shown_as_such(values, cut, tmp_path):
    SparseNB(random_state=0).fit(frame(values.repeat(9)), np.repeat(Y, 9)).save(tmp_path / "model.json")
    model = snb.load(tmp_path / "model.json")
    assert model.terms_[0].bins[0].labels == [f"<= {cut}", f"> {cut}", "(missing)"]
    assert model.evidence()["bin"][1] == f"<= {cut}"
    assert f"<= {cut}" in model.summary()


def test_a_gaussian_date_shows_its_means():
    assert fitted(DAYS).evidence()["bin"][1] == "(mean) 2024-01-05 08:00:00; 2024-07-08 08:00:00"


@given(st.integers(-(10**15), 10**15))
def test_a_shown_time_reads_back_exactly(microseconds):
    assert pd.Timestamp(time_text(microseconds / 1e6, "date")) == pd.Timestamp(microseconds, unit="us")
    assert pd.Timedelta(time_text(microseconds / 1e6, "duration")) == pd.Timedelta(microseconds, unit="us")


@pytest.mark.parametrize(
    ("name", "values", "is_counter"),
    [
        ("V1", np.arange(1, 41), True),
        ("V1", np.arange(1000, 1050)[np.arange(50) % 5 > 0], True),
        ("V1", np.random.RandomState(0).permutation(40), True),
        ("customerID", np.random.RandomState(0).permutation(10**5)[:40], True),
        ("paid", np.random.RandomState(0).permutation(10**5)[:40], False),
        ("income", np.arange(40) ** 2, False),
        ("store_id", np.arange(40) % 30, False),
        ("day", pd.date_range("2024-01-01", periods=40, freq="s"), False),
    ],
)
def test_a_row_counter_is_warned_of(name, values, is_counter):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        NaiveBayes().fit(pd.DataFrame({name: values}), np.arange(40) < 20)
    assert [f"{name!r} looks like a row counter" in str(each.message) for each in caught] == [
        True
    ] * is_counter


@pytest.mark.parametrize("values", [DAYS.strftime("%F"), [f"${number:,.2f}" for number in NUMBERS]])
def test_a_word_in_a_column_that_was_text_counts_as_missing(values):
    model = fitted(values)
    with pytest.warns(UserWarning, match="'x' has a word such as 'unknown' .* 2 of 3 rows"):
        found = read(model, ["unknown", values[0], "unknown"])
    np.testing.assert_array_equal(found, [np.nan, read(model, values)[0], np.nan])
    with pytest.raises(ValueError, match="holds '1 or 2' at position 0"):
        read(model, ["1 or 2"])


def test_one_word_among_text_dates_does_not_end_a_cross_validation():
    days = ["unknown", *pd.date_range("2024-01-01", periods=5).strftime("%F")] + ["2024-07-01"] * 6
    with pytest.warns(UserWarning, match="'unknown'"):
        found = cross_val_predict(NaiveBayes(discretize=True), frame(days), list("aaaaaabbbbbb"), cv=2)
    assert found[1:3].tolist() == ["a", "a"]


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_numbers_for_dates_count_the_unit_that_gives_a_possible_year(unit):
    model = fitted(DAYS)
    name = {"s": "", "ms": "milli", "us": "micro", "ns": "nano"}[unit]
    with pytest.warns(UserWarning, match=f"taken as {name}seconds since 1970"):
        assert read(model, DAYS.as_unit(unit).asi8) == read(model, DAYS)


def test_fractions_for_percentages_are_warned_of():
    model = fitted(["0.5%", "10%", "12%", "40%", "45%", "50%"])
    with pytest.warns(UserWarning, match="'x' had amounts in '%' in training, so 0.45 is read as 0.45%"):
        assert read(model, [0.45, 0.1]) == [0.45, 0.1]
    assert read(model, [45, 0.5]) == [45, 0.5]
    assert read(model, ["0.5%"]) == [0.5]
    assert model.predict(snb.read_table(io.StringIO("x,z\n0.5%,1\n"), verbose=False)).tolist() == ["a"]


def test_a_point_that_may_mark_thousands_of_euros_is_warned_of():
    with pytest.warns(UserWarning, match="read '€1.200' in column 'x' as 1.2, not 1200"):
        fitted(["€1.200", "€900", "€950", "€3.000", "€2.800", "€2.900"])


@pytest.mark.parametrize(("then", "now"), [(np.float32, np.float64), (np.float64, np.float32)])
def test_a_level_matches_in_single_and_double_precision(then, now):
    model = fitted(np.array([0.1] * 3 + [0.2] * 3, dtype=then), categorical="x")
    assert read(model, np.array([0.2, 0.1], dtype=now)) == [1, 0]


def test_doubles_that_are_only_close_are_different_levels():
    assert read(fitted([0.1] * 3 + [0.2] * 3, categorical="x"), [0.1 + 1e-12, 0.2]) == [-1, 1]


def test_iso_durations_of_whole_days():
    assert read(fitted(HOURS), ["P0D", "P2D", "-P1D", "P1DT1S"]) == [0, 172800, -86400, 86401]


def test_a_dict_is_columns_or_one_record():
    model = NaiveBayes().fit({"x": NUMBERS, "z": list("uvuvuv")}, Y)
    assert model.predict({"z": ["u", "v"], "x": [2900, 950]}).tolist() == ["b", "a"]
    assert model.predict({"z": "u", "x": 2900}).tolist() == ["b"]
    with pytest.raises(ValueError, match="X is a dict, but not of columns of one length"):
        model.predict({"z": ["u"], "x": [1, 2]})
