"""Folders of Parquet files, and Parquet that is read in pieces."""

import datetime
import decimal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from snb._io import read_table
from snb._io.readers import read_sampled
from snb._io.streaming import Streaming
from tests.io.in_pieces import assert_same_training, tiny_pieces

pa = pytest.importorskip("pyarrow")
pq = pytest.importorskip("pyarrow.parquet")

N = 60
KINDS = {
    "floats": (lambda i: i / 3 - 5, pa.float32()),
    "late fraction": (lambda i: 0.5 if i == 50 else float(i), pa.float64()),
    "infinite": (lambda i: np.inf if i % 8 == 7 else 1.0, pa.float64()),
    "whole": (lambda i: i % 7, pa.int16()),
    "long": (lambda i: 2**60 + i if i > 40 else i, pa.int64()),
    "decimal": (lambda i: decimal.Decimal(i) / 4, pa.decimal128(8, 2)),
    "truth": (lambda i: i % 2 == 0, pa.bool_()),
    "text": (lambda i: "zyxw"[i // 15], pa.string()),
    "amounts": (lambda i: f"${i}", pa.string()),
    "factor": (lambda i: "zyxw"[i // 15], pa.dictionary(pa.int8(), pa.string())),
    "days": (lambda i: datetime.date(2020, 1, 1 + i % 28), pa.date32()),
    "stamps": (lambda i: datetime.datetime(2020, 1, 1, i // 50), pa.timestamp("ns", "Europe/Paris")),
    "clock": (lambda i: datetime.time(10, i), pa.time64("us")),
    "spans": (lambda i: datetime.timedelta(days=i), pa.duration("s")),
    "struct": (lambda i: {"p": i, "q": "ab"[i % 2]}, pa.struct([("p", pa.int64()), ("q", pa.string())])),
    "lists": (lambda i: [i], pa.list_(pa.int64())),
}


def save(path, columns, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.table(columns), path, **options)
    return path


@st.composite
def columns(draw):
    value, kind = KINDS[draw(st.sampled_from(list(KINDS)))]
    gap = draw(st.sampled_from([(), (), range(25), range(50, N), [33]]))
    return pa.array([None if i in gap else value(i) for i in range(N)], kind)


@given(
    a=columns(),
    b=columns(),
    group_rows=st.sampled_from([3, 20, N]),
    options=st.sampled_from(
        [
            {},
            {"na_values": ["3", "2020-01-02"]},
            {"categorical": ["a"]},
            {"numeric": ["a"]},
            {"target": "a", "drop_unlabelled": True},
            {"roles": {"--groups": "b"}},
            {"roles": {"--weights": "b"}},
        ]
    ),
)
def test_any_table_is_read_alike(tmp_path, a, b, group_rows, options):
    path = save(tmp_path / "t.parquet", {"a": a, "b": b, "y": np.arange(N) // 25}, row_group_size=group_rows)
    assert_same_training(path, **options)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("gap", [(), range(25)])
def test_one_row_group_is_read_in_slices(tmp_path, kind, gap):
    value, dtype = KINDS[kind]
    values = pa.array([None if i in gap else value(i) for i in range(N)], dtype)
    pieces = assert_same_training(save(tmp_path / "t", {"x": values, "y": np.arange(N) // 25}), most_cells=12)
    if kind == "lists":
        assert "column 'x' holds lists" in pieces
    else:
        assert max(len(piece.y) for piece in pieces) == 7


def test_slices_can_be_loaded_in_any_order_on_threads(tmp_path):
    path = save(tmp_path / "t", {"x": np.arange(700), "z": np.arange(700), "y": np.arange(700) % 2})
    with tiny_pieces():
        loaders = read_sampled(path, None, {}, streaming=Streaming(threads=3)).pieces.loaders
    order = [*range(100), *np.random.default_rng(0).integers(0, 100, 60)]
    with ThreadPoolExecutor(3) as pool:
        firsts = pool.map(lambda i: loaders[i](["x"] if i % 9 else None).X["x"][0], order)
    assert list(firsts) == [7 * i for i in order]


def test_a_folder_is_read_in_the_natural_order_of_its_names(tmp_path, plain, capsys):
    for i in (10, 2, 1):
        save(tmp_path / f"part-{i}.parquet", {"x": [i]})
    save(tmp_path / "part-3" / "inner", {"x": [3]})
    for hidden in (".part-0.parquet", "_temporary/part-0.parquet", ".old/part-0.parquet"):
        save(tmp_path / hidden, {"x": [0]})
    (tmp_path / "_SUCCESS").touch()
    (tmp_path / "README.md").write_text("A table")
    (tmp_path / "part-3" / "up").symlink_to(tmp_path)
    assert plain(read_table(tmp_path)) == {"x": [1, 2, 3, 10]}
    assert "skipped what is not Parquet: 'README.md'" in capsys.readouterr().err


def test_the_names_of_folders_are_columns(tmp_path, plain):
    for i, name in enumerate(
        ["n=9/zip=01/land=NA", "n=10/zip=20/land=a%2Fb", "n=__HIVE_DEFAULT_PARTITION__/zip=20/land=NA"]
    ):
        save(tmp_path / name / "part.parquet", {"x": [i] * 9})
    table = plain(read_table(tmp_path)[::9])
    assert table == {
        "x": [0, 1, 2],
        "n": [9, 10, None],
        "zip": ["01", "20", "20"],
        "land": ["NA", "a/b", "NA"],
    }
    assert assert_same_training(tmp_path)[0].y.name == "land"


def test_what_pandas_partitions_by_class_is_read_back(tmp_path, loans):
    X, y = loans
    X.assign(label=y).to_parquet(tmp_path / "loans", partition_cols=["label"])
    X.assign(label=y).sort_values("label", kind="stable").to_parquet(tmp_path / "one", index=False)
    pd.testing.assert_frame_equal(read_table(tmp_path / "loans"), read_table(tmp_path / "one"))
    assert len(assert_same_training(tmp_path / "loans", rows=50)) > 4


def test_the_index_that_dask_stores_is_no_feature(tmp_path, loans):
    X, y = loans
    frame = X.assign(label=y).sort_values("label").reset_index(drop=True)
    pytest.importorskip("dask.dataframe").from_pandas(frame, npartitions=3).to_parquet(tmp_path / "loans")
    assert list(read_table(tmp_path / "loans")) == list(frame)
    assert len(assert_same_training(tmp_path / "loans", rows=50)) > 4


@pytest.mark.parametrize("index", ["__index_level_0__", "__null_dask_index__"])
def test_a_stored_index_is_known_without_pandas_notes(tmp_path, index):
    pq.write_table(pa.table({"x": [1.5, 2.5], "y": ["a", "b"], index: [7, 8]}), tmp_path / "copy")
    assert list(read_table(tmp_path / "copy")) == ["x", "y"]
    assert list(read_table(tmp_path / "copy", row_names=False)) == ["x", "y", index]
    assert_same_training(tmp_path / "copy")


@pytest.mark.parametrize("name", ["file", "folder/part"])
def test_a_named_index_is_pointed_out(tmp_path, capsys, name):
    (tmp_path / "folder").mkdir()
    pd.DataFrame({"key": [3, 8, 20], "x": [1.5, 2.5, 1.0]}).set_index("key").to_parquet(tmp_path / name)
    assert list(read_table(tmp_path / name.split("/")[0])) == ["key", "x"]
    assert "column 'key' was the frame's index" in capsys.readouterr().err


def factor(values, ordered=False):
    return pa.array(pd.Categorical(values, ordered=ordered))


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        (pa.array([1], pa.int8()), [2**40], [1, 2**40]),
        ([2**24 + 1], pa.array([0.5], pa.float32()), [2**24 + 1, 0.5]),
        (pa.nulls(1), ["a"], [None, "a"]),
        (pa.array([None], pa.float64()), ["a"], [None, "a"]),
        (factor(["b"]), ["a"], ["b", "a"]),
        (factor(["b"]), factor(["a"]), ["b", "a"]),
        (factor(["b"], True), factor(["a"], True), ["b", "a"]),
        (factor(["b"], True), factor(["a"]), ["b", "a"]),
        (pa.nulls(1), factor(["a"]), [None, "a"]),
        ([1.5], ["2.5"], [1.5, 2.5]),
        ([7], ["007"], ["7", "007"]),
        (
            [datetime.date(2020, 1, 1)],
            [datetime.datetime(2020, 1, 2, 3)],
            [pd.Timestamp("2020-01-01"), pd.Timestamp("2020-01-02 03:00")],
        ),
    ],
)
def test_files_may_differ_in_the_order_and_types_of_columns(tmp_path, plain, first, second, expected):
    save(tmp_path / "1.parquet", {"x": first, "y": ["p"]})
    save(tmp_path / "2.parquet", {"y": ["q"], "x": second})
    assert plain(read_table(tmp_path)) == {"x": expected, "y": ["p", "q"]}
    assert len(assert_same_training(tmp_path, rows=1)) == 2


def test_a_column_that_a_file_lacks_is_missing_there(tmp_path, plain, capsys):
    save(tmp_path / "1.parquet", {"x": [1]})
    save(tmp_path / "2.parquet", {"x": [2], "z": ["a"]})
    save(tmp_path / "3.parquet", {"x": pa.array([], pa.int64())})
    assert plain(read_table(tmp_path)) == {"x": [1, 2], "z": [None, "a"]}
    assert "column 'z' is missing in the rows of '1.parquet'\n" in capsys.readouterr().err


def test_a_damaged_file_of_a_folder_is_named(tmp_path):
    whole = save(tmp_path / "1.parquet", {"x": [1]}).read_bytes()
    (tmp_path / "2.parquet").write_bytes(whole[:-9])
    with pytest.raises(ValueError, match=r"2\.parquet is truncated or damaged"):
        read_table(tmp_path)


def test_columns_that_cannot_be_joined_are_named(tmp_path):
    save(tmp_path / "1.parquet", {"x": [1]})
    save(tmp_path / "2.parquet", {"x": [[1]]})
    with pytest.raises(ValueError, match=r"column 'x' of 2\.parquet holds list"):
        read_table(tmp_path)
