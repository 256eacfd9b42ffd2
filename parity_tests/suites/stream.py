"""The random stream against set.seed, runif and sample."""

import numpy as np

from parity_tests.suite import Suite
from snb import r


def seeds():
    rng = np.random.RandomState(8)
    chosen = [0, 1, 42, -1, 2**31 - 1, -(2**31) + 1, *rng.randint(2**31 - 1, size=194).tolist()]
    sizes = [1, 2, 3, 10, 16, 17, 1000, 2**15, 2**15 + 1, 2**16, 2**16 + 1, 10**7 + 1, 2**31 - 1]
    return [
        {"seed": seed, "n": sizes[i % len(sizes)], "size": min(sizes[i % len(sizes)], 20)}
        for i, seed in enumerate(chosen)
    ]


def stream(seed, n, size):
    generator = r.set_seed(seed)
    return {
        "first": generator.runif(3),
        "sample": generator.sample(n, size),
        "replaced": generator.sample(n, 4, replace=True),
        "later": generator.runif(700, -1, 3)[-2:],
    }


SUITES = [Suite("random_stream", (), seeds, "stages:stream", stream)]
