import pandas as pd
import pytest

from snb._io import read_table


@pytest.fixture
def write(tmp_path):
    def write(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def plain():
    """A frame as lists by name, with None where missing."""
    return lambda frame: {name: [None if pd.isna(x) else x for x in frame[name].tolist()] for name in frame}


@pytest.fixture
def read(write, plain):
    return lambda content, **options: plain(read_table(write(content), **options))
