import numpy as np
import pandas as pd
import pytest

from snb._large import constants


@pytest.fixture(autouse=True)
def small_samples(monkeypatch):
    """A table of over 4,000 rows and two classes is long."""
    monkeypatch.setattr(constants, "SAMPLE_ROWS_PER_CLASS", 1000)
    monkeypatch.setattr(constants, "ROWS_PER_PART", 7000)
    monkeypatch.setattr(constants, "HEAD_ROWS", 50)


@pytest.fixture
def claims():
    """A maker of mixed tables, with each row's true probability of "yes"."""

    def make(n, seed=0, intercept=0.0):
        rng = np.random.default_rng(seed)
        a, b, c, noise = rng.normal(size=(4, n))
        b = 0.6 * a + 0.8 * b
        region = rng.integers(8, size=n)
        log_odds = intercept + a + np.sin(2 * b) + (region % 3 - 1) * 0.7 + 1.5 * (a > 0) * (c > 0) - 0.4
        X = pd.DataFrame(
            {
                "a": a,
                "b": b,
                "c": np.where(rng.random(n) < 0.03, np.nan, c),
                "region": np.array(list("stuvwxyz"), dtype=object)[region],
                "noise": noise,
                "flag": rng.random(n) < 0.5,
            }
        )
        p = 1 / (1 + np.exp(-log_odds))
        return X, pd.Series(np.where(rng.random(n) < p, "yes", "no"), name="claim"), p

    return make
