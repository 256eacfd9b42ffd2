"""The exported SELECT, run in real databases. SNB_POSTGRES names a PostgreSQL server, as .ci/run does."""

import contextlib
import datetime
import os
import sqlite3
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import snb
from snb.export import to_sql
from tests.by_hand import every_sort, with_terms

pytest.importorskip("sqlglot")

AWKWARD = [
    "it's",
    'a "b"',
    "back\\slash\\",
    "x; -- y /* z",
    "two\nlines\r\n",
    " pad ",
    "Cádiz 東京",
    "%s ? :a $1",
    "select",
]
TYPES = {"f": "DOUBLE PRECISION", "i": "BIGINT", "b": "BOOLEAN", "M": "TIMESTAMP", "m": "INTERVAL"}


def quoted(name):
    return '"' + name.replace('"', '""') + '"'


class Database:
    def __init__(self, dialect, connection, error):
        self.dialect, self.connection, self.error = dialect, connection, error

    def cell(self, value):
        if isinstance(value, float):
            return value  # NaN goes in as it is
        if pd.isna(value):
            return None
        if isinstance(value, pd.Timestamp):
            return str(value) if self.dialect == "sqlite" else value.to_pydatetime()
        if isinstance(value, pd.Timedelta):
            return value.total_seconds() if self.dialect == "sqlite" else value.to_pytimedelta()
        return str(value) if self.dialect == "sqlite" and isinstance(value, datetime.date) else value

    def run(self, model, X, types=None, table="data"):
        """The query's result on the rows of X, in their order."""
        X = X.assign(row=range(len(X)))
        types = {name: TYPES.get(dtype.kind, "TEXT") for name, dtype in X.dtypes.items()} | (types or {})
        execute = self.connection.execute
        execute(f"DROP TABLE IF EXISTS {quoted(table)}")
        execute(
            f"CREATE TEMP TABLE {quoted(table)} ({', '.join(f'{quoted(n)} {t}' for n, t in types.items())})"
        )
        marks = ", ".join(["%s" if self.dialect == "postgres" else "?"] * X.shape[1])
        cells = []
        for name, values in X.items():
            is_text = values.dtype.kind == "O" and types[name] == "TEXT"
            cells.append([None if is_text and pd.isna(v) else self.cell(v) for v in values.tolist()])
        execute(
            f"INSERT INTO {quoted(table)} VALUES {', '.join([f'({marks})'] * len(X))}",
            [cell for row in zip(*cells, strict=True) for cell in row],
        )
        cursor = execute(to_sql(model, table, self.dialect, copy="row"))
        result = pd.DataFrame(cursor.fetchall(), columns=[column[0] for column in cursor.description])
        return result.sort_values("row").drop(columns="row")

    def check(self, model, X, types=None, table="data"):
        result = self.run(model, X, types, table)
        np.testing.assert_allclose(
            result.iloc[:, 1:].astype(float), model.predict_proba(X), rtol=0, atol=1e-9
        )
        assert result["prediction"].tolist() == model.predict(X).tolist()
        return result


@pytest.fixture(scope="module", params=["sqlite", "duckdb", "postgres"])
def database(request):
    if request.param == "sqlite":
        connection, error = sqlite3.connect(":memory:"), sqlite3.Error
    elif request.param == "duckdb":
        duckdb = pytest.importorskip("duckdb")
        options = {"threads": 1, "autoinstall_known_extensions": False}
        connection, error = duckdb.connect(config=options), duckdb.Error
    else:
        if not os.environ.get("SNB_POSTGRES"):
            pytest.skip("PostgreSQL is not tested: SNB_POSTGRES names no server; .ci/run starts one")
        import psycopg

        connection, error = psycopg.connect(os.environ["SNB_POSTGRES"], autocommit=True), psycopg.Error
        connection.execute("SET TIME ZONE INTERVAL '+09:00' HOUR TO MINUTE")
    with contextlib.closing(connection):
        yield Database(request.param, connection, error)


pytestmark = pytest.mark.filterwarnings("ignore:.*unseen in training")


@pytest.mark.parametrize(
    "estimator",
    [
        snb.NaiveBayes(),
        snb.NaiveBayes(discretize=True),
        snb.SparseNB(random_state=0),
        snb.SparseNBCV(max_bins=3, special_values={"age": [40]}, priors=[0.9, 0.1], random_state=0),
        snb.SparseNBCV(constraints=["recall:bad >= 0.97"], pairs=[("age", "region")], random_state=0),
    ],
    ids=["gaussian", "binned", "paper", "few bins", "cv"],
)
def test_fitted_models_with_gaps_and_unseen_levels(database, loans, estimator):
    X, y = loans
    new = X.assign(region=X["region"].replace("north", "North"))
    result = database.check(estimator.fit(X, y), pd.concat([X, new.head(30)]))
    assert result.columns.tolist() == ["prediction", "prob_bad", "prob_good"]


@pytest.mark.parametrize("n_classes", [2, 26])
def test_special_values_groups_dates_pairs_and_offsets(database, n_classes):
    model, X, _ = every_sort(n_classes)
    database.check(model, X)


def test_awkward_names_levels_and_labels_stay_text(database):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({name: rng.choice([*AWKWARD, ""], 120) for name in [*AWKWARD, "x", "source", "value_0"]})
    model = snb.NaiveBayes(laplace=1).fit(X, rng.choice(AWKWARD, 120))
    result = database.check(model, X, table="my \"table\"; a.b 'c'")
    assert result.columns.tolist()[1:] == [f"prob_{label}" for label in sorted(AWKWARD)]


@settings(max_examples=10)
@given(
    st.lists(st.floats(allow_nan=False) | st.decimals(-99, 99, places=3).map(float), min_size=5, max_size=30)
)
def test_a_value_on_a_cut_or_next_to_it_falls_on_the_same_side(database, cuts):
    cuts = np.unique(cuts)
    with np.errstate(over="ignore"):
        X = pd.DataFrame({"x": [*cuts, *np.nextafter(cuts, np.inf), *np.nextafter(cuts, -np.inf), np.nan]})
    plain = pd.DataFrame({"x": [1.0, 2, 3, 4]})
    database.check(with_terms(plain, [0, 1, 0, 1], [{"x": snb.Bins(cuts)}]), X)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e7])
def test_gaussian_tails_neither_underflow_nor_differ(database, scale):
    X = pd.DataFrame({"x": np.array([-1, 0, 1, -1, 0.003, 1.003, 5]) * scale})
    model = snb.NaiveBayes().fit(X, [*"aaabbbc"])
    z = [*np.linspace(37, 39, 150), 0, 1e-200, -40, 1e30, np.inf, -np.inf, np.nan, 5]
    database.check(model, pd.DataFrame({"x": np.array(z) * scale}))


def test_many_terms_and_scores_far_apart(database):
    rng = np.random.default_rng(0)
    y = np.arange(12) % 2
    X = pd.DataFrame(rng.normal(size=(12, 40)) + 9 * y[:, None]).add_prefix("f")
    assert database.check(snb.NaiveBayes().fit(X, y), X)["prob_0"].min() == 0


@pytest.mark.parametrize("order", [["a", "b", "c"], ["c", "a", "b"]])
def test_ties_go_as_in_predict(database, order):
    rng = np.random.default_rng(1)
    y = pd.Categorical(np.repeat([*"abc"], 5), order)
    model = snb.NaiveBayes(laplace=1).fit(pd.DataFrame(rng.choice([*"uv"], (15, 6))).add_prefix("f"), y)
    X = pd.DataFrame(rng.choice([*"uvw"], (300, 6))).add_prefix("f")
    top = np.sort(model.predict_joint_log_proba(X), axis=1)
    assert (top[:, -1] - top[:, -2] < 1e-12).sum() > 10
    database.check(model, X)


@pytest.mark.parametrize(
    "levels",
    [
        [0, 1, 2],
        [0.5, 1.0, -2.0],
        [False, True],
        ["F", "T"],
        ["01", "02"],
        ["1", "01", "1.0", "a"],
        [2**53, 2**53 + 1],
    ],
    ids=str,
)
def test_levels_match_whatever_the_columns_type(database, levels):
    X = pd.DataFrame({"x": pd.Categorical(levels * 4)})
    model = with_terms(
        X, np.arange(len(X)) % 2, [{"x": snb.Bins(levels=tuple(X["x"].cat.categories.tolist()))}]
    )
    texts = [
        "1",
        "01",
        "001",
        "1.0",
        " 2",
        "2e0",
        "0.50",
        "-2",
        "a",
        "A",
        "TRUE",
        "false",
        "T",
        "f",
        "",
        None,
    ]
    booleans = [1, 0] if database.dialect == "sqlite" else [True, False]  # SQLite has no others
    for values in ([0, 1, 2, 7, 2**53, 2**53 + 1], [0.5, 1.0, -2.0, 0.1, np.nan], booleans, texts):
        database.check(model, pd.DataFrame({"x": values}))


def test_dates_and_durations_to_the_microsecond(database):
    cut, tick = pd.Timestamp("2021-03-04 05:06:07.999999"), pd.Timedelta(1, "us")
    X = pd.DataFrame(
        {
            "at": [cut - tick, cut, cut + tick, pd.Timestamp("1931-01-01 00:00:00.5"), pd.NaT],
            "took": [pd.Timedelta("1 days 00:00:00.1") + n * tick for n in (-1, 0, 1, -(10**12))] + [pd.NaT],
            "day": pd.Categorical(
                pd.to_datetime(["2020-01-01", "2020-01-02", None, "2020-01-02", "2020-01-01"])
            ),
        }
    )
    bins = [
        {"at": snb.Bins(np.array([cut.value // 1000 / 1e6]))},
        {"took": snb.Bins(np.array([86400.1]))},
        {"day": snb.Bins(levels=tuple(X["day"].cat.categories))},
    ]
    model, X = with_terms(X, [0, 1, 0, 1, 1], bins), X.astype({"day": "datetime64[us]"})
    database.check(model, X)
    database.check(model, X.assign(at=X["at"].dt.date), {"at": "DATE"})
    zoned = X["at"].dt.tz_localize("UTC").dt.tz_convert(datetime.timezone(datetime.timedelta(hours=-5)))
    with pytest.warns(UserWarning, match="time zone"):
        database.check(model, X.assign(at=zoned), {"at": "TIMESTAMPTZ"})
    times = X.assign(took=[datetime.time(2, 30)] * 5)
    if database.dialect == "sqlite":
        times = times.astype({"took": str})
    database.check(model, times, {"took": "TIME"})


def test_missing_codes_and_words(database, tmp_path):
    (tmp_path / "a.csv").write_text("x,y\n1,a\n2,a\n-999,a\n-99.9,b\n5,b\n7,b\n")
    frame = snb.read_table(tmp_path / "a.csv", na_values=["-999", "-99.9"], verbose=False)
    model = snb.NaiveBayes().fit(frame[["x"]], frame["y"])
    assert database.check(model, pd.DataFrame({"x": [-999, -99.9, 2]}))["prob_a"].tolist()[:2] == [0.5, 0.5]
    database.check(model, pd.DataFrame({"x": np.float32([-99.9, 2.1])}), {"x": "REAL"})
    database.check(model, pd.DataFrame({"x": ["2", " 6.5 ", "NA", "", "-999.0", "n/a", None]}))


def test_text_that_cannot_be_read_stops_the_query(database, tmp_path):
    (tmp_path / "a.csv").write_text("x;y\n1,5;a\n2,5;a\n5,5;b\n7,5;b\n")
    frame = snb.read_table(tmp_path / "a.csv", verbose=False)
    model = snb.NaiveBayes().fit(frame[["x"]], frame["y"])
    database.check(model, pd.DataFrame({"x": [1.234]}))
    for value in ("12 apples", "1.234"):
        with pytest.raises(database.error, match=value):
            database.run(model, pd.DataFrame({"x": [value]}))
    with pytest.raises(database.error, match="x"):
        database.run(model, pd.DataFrame({"other": [1.0]}))
    model, X, _ = every_sort()
    with pytest.raises(database.error):
        database.run(model, X.assign(opened="01/02/2020"))


@pytest.mark.parametrize("labels", [[False, True], [3, -1], [1.0, 2.0]], ids=str)
def test_labels_keep_their_type_and_a_model_may_have_no_terms(database, labels):
    X = pd.DataFrame({"x": [1.0, 2, 3]})
    database.check(with_terms(X, [*labels, labels[1]], []), X)


@pytest.mark.parametrize(
    ("names", "options", "message"),
    [
        (["a", "A"], {}, "cannot tell the column 'a' from 'A'"),
        (["n" * 63 + "1", "n" * 63 + "2"], {"dialect": "postgres"}, "cannot tell"),
        (["a", "b\0"], {}, "cannot be a name"),
        (["a", "b"], {"dialect": "oracle"}, "dialect must be one of"),
        (["a", "b"], {"table": ""}, "table must be given by name"),
        (["a", "b"], {"copy": ["prediction"]}, "'prediction' twice"),
    ],
)
def test_what_cannot_be_exported_is_named(names, options, message):
    model = snb.NaiveBayes().fit(pd.DataFrame(np.eye(4)[:, :2], columns=names), [0, 1, 0, 1])
    with pytest.raises(ValueError, match=message):
        to_sql(model, **options)


def test_only_a_fitted_naive_bayes_is_exported(loans):
    with pytest.raises(ValueError, match="not fitted"):
        to_sql(snb.NaiveBayes())
    with pytest.raises(ValueError, match="not a MDLPDiscretizer"):
        to_sql(snb.MDLPDiscretizer().fit(*loans))


def test_saving_needs_no_extra(tmp_path):
    code = (
        "import sys; sys.modules.update(sqlglot=None, jinja2=None, matplotlib=None); import snb, snb.export\n"
        "model = snb.NaiveBayes().fit([['a'], ['b']], [0, 1]); model.save('m.json'); snb.export.to_sql(model)"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert (tmp_path / "m.json").exists()
    assert "exporting to SQL needs sqlglot" in done.stderr
