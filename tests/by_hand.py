"""Models built from terms, with bins of every sort."""

from dataclasses import replace

import numpy as np
import pandas as pd

import snb


def with_terms(X, y, bins, seed=0, **changes):
    """A NaiveBayes of `X` whose terms have the `bins` of each dict, random tables and fractional rows."""
    rng, estimator = np.random.default_rng(seed), snb.NaiveBayes().fit(X, y)
    terms = []
    for each in bins:
        shape = tuple(map(len, each.values()))
        table = rng.uniform(0.02, 1, (*shape, len(estimator.classes_)))
        terms.append(snb.Term(tuple(each), tuple(each.values()), rng.uniform(0, 50, shape), table, 0.7))
    estimator.model_ = replace(estimator.model_, terms=tuple(terms), **changes)
    return estimator


def every_sort(n_classes=2, seed=0, n_rows=200):
    """A model with special codes, groups of levels, dates, a pair and offsets; and rows for it."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(
        {
            "Income": rng.choice([-999, -8, 12.5, 30.1, 45, 60, 60.5, 200, np.nan], n_rows),
            "region": np.resize(np.array(["east", "north", "south", "west", None], dtype=object), n_rows),
            "opened": pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 4, n_rows), unit="D"),
            "owner": rng.random(n_rows) < 0.5,
        }
    )
    y = rng.permutation(np.resize(["bad", "good", *"cdefghijklmnopqrstuvwxyz"][:n_classes], n_rows))
    income = snb.Bins(np.array([30.1, 60.0]), special=(-999.0, -8.0))
    region = snb.Bins(levels=("east", "north", "south", "west"), groups=(1, 0, 0, -1))
    opened = snb.Bins(np.array([pd.Timestamp("2020-01-02").timestamp()]))
    bins = [
        {"Income": income},
        {"region": region},
        {"opened": opened},
        {"owner": snb.Bins(levels=(False, True))},
        {"Income": income, "region": region},
    ]
    return with_terms(X, y, bins, seed, offsets=rng.normal(0, 0.4, n_classes)), X, y
