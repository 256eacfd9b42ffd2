import sys
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from snb._cli import csv_text
from snb._cli.csv_text import CsvWriter


def written(write):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return "".join(write()), [str(warning.message) for warning in caught]


cells = st.none() | st.text('a1=+-@.,"\n\0 \ufeff', max_size=3)


@given(
    rows=st.lists(st.tuples(cells, cells, st.floats()), min_size=1, max_size=12),
    width=st.integers(1, 3),
    verbatim=st.booleans(),
)
def test_whole_columns_are_written_as_single_rows_are(monkeypatch, rows, width, verbatim):
    monkeypatch.setattr(csv_text, "_CELLS_AT_A_TIME", 10)
    first, second, numbers = map(list, zip(*rows, strict=True))
    by_columns = written(
        lambda: CsvWriter(verbatim=verbatim).lines([first, second, np.array(numbers)][:width])
    )
    assert by_columns == written(
        lambda: map(CsvWriter(verbatim=verbatim).line, (row[:width] for row in rows))
    )


@pytest.mark.parametrize("has_arrow", [True, False])
def test_many_floats_are_written_as_python_writes_them(monkeypatch, has_arrow):
    if not has_arrow:
        monkeypatch.setitem(sys.modules, "pyarrow", None)
    rng = np.random.default_rng(0)
    edges = np.concatenate([2.0 ** np.arange(-30, 3), 10.0 ** np.arange(-20, 20), [0, -0.0, np.inf]])
    drawn = [rng.random(30_000) ** 8, rng.random(999).round(3), np.arange(2**17) / 2**17]
    values = np.concatenate([*drawn, edges, np.nextafter(edges, 0), np.nextafter(edges, 9)])
    assert "".join(CsvWriter().lines([values])).split() == list(map(repr, values.tolist()))
