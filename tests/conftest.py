import os

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

# The tests' tables are small, and would otherwise seldom reach compiled code.
os.environ.setdefault("SNB_COMPILE", "always")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture
def loans():
    """A mixed frame with gaps, a constant column and text labels."""
    rng = np.random.RandomState(0)
    good = rng.rand(240) < 0.6
    X = pd.DataFrame(
        {
            "income": np.where(rng.rand(240) < 0.05, np.nan, np.round(2 * good + rng.randn(240), 2)),
            "age": rng.randint(18, 70, 240) + 15 * good,
            "region": pd.Series(rng.choice(["Cádiz", "north", "None"], 240)).mask(rng.rand(240) < 0.1),
            "grade": pd.Categorical(np.where(good ^ (rng.rand(240) < 0.2), "high", "low"), ["low", "high"]),
            "owner": good ^ (rng.rand(240) < 0.3),
            "constant": 1.0,
        }
    )
    return X, pd.Series(np.where(good, "good", "bad"), name="class")
