"""Tables for the rivals' tests."""

import numpy as np
import pandas as pd
from hypothesis import strategies as st


@st.composite
def coded_tables(draw):
    """Up to six short columns of levels with gaps, the frame that holds them, and labels."""
    n = draw(st.integers(4, 18))
    y = [0, 1, *draw(st.lists(st.integers(0, 2), min_size=n - 2, max_size=n - 2))]
    column = st.lists(st.sampled_from([0, 1, 0, 1, 2, None]), min_size=n, max_size=n)
    columns = draw(st.lists(column | st.just(y), min_size=1, max_size=6))
    return columns, as_frame(columns), y


def as_frame(columns):
    return pd.DataFrame({f"v{j}": pd.Categorical(column) for j, column in enumerate(columns)})


def varying(columns):
    return [j for j, column in enumerate(columns) if len(set(column) - {None}) > 1]


def mixed(n=240, seed=0):
    """`size` and `colour` tell the class; the other columns are noise, constant or empty."""
    rng = np.random.default_rng(seed)
    y = rng.integers(2, size=n)
    X = pd.DataFrame(
        {
            "noise": rng.normal(size=n),
            "size": np.where(rng.random(n) < 0.1, np.nan, rng.normal(size=n) + 2.2 * y),
            "same": 0.1,
            "colour": np.where(
                rng.random(n) < 0.05, None, np.where(y ^ (rng.random(n) < 0.12), "red", "tan")
            ),
            "word": "always",
            "empty": np.nan,
            "no_level": pd.Categorical([None] * n),
            "flag": rng.random(n) < 0.5,
            "day": pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(99, size=n), unit="D"),
        }
    )
    return X, np.array(["no", "yes"], dtype=object)[y]
