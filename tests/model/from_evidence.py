"""Predictions worked out from `evidence()` alone, as a reader of that table would."""

import re

import numpy as np
import pandas as pd
from scipy.special import softmax
from scipy.stats import norm

from snb._data.levels import level_text


def holds(label, value):
    """Whether the bin that `label` names holds `value`, which is not missing."""
    if not isinstance(value, float):
        return label == level_text(value)
    if found := re.fullmatch(r"<= (\S+)|\((\S+), (\S+)\]|> (\S+)", label):
        return float(found[2] or found[4] or "-inf") < value <= float(found[1] or found[3] or "inf")
    return label == "any value"


def bin_of(labels, value):
    return next((label for label in labels if pd.notna(value) and holds(label, value)), "(missing)")


def added(lines, values):
    """What a term adds to each class; `lines` has its numbers by bin, and `values` a value a feature."""
    if "(mean)" in lines.index and pd.notna(values[0]):
        density = norm.pdf(values[0], lines.loc["(mean)"], lines.loc["(sd)"].replace(0, 0.001))
        return np.log(np.where(density > 0, density, 0.001))
    sides = zip(*(label.split(" & ") for label in lines.index), strict=True)
    return lines.loc[" & ".join(map(bin_of, sides, values))].to_numpy()


def probabilities(evidence, X):
    X = X.astype(dict.fromkeys(X.select_dtypes("number"), float))
    tables = dict(iter(evidence.drop(columns="rows").set_index("bin").groupby("term", sort=False)))
    scores = np.tile(tables.pop("(prior)").iloc[0, 1:].to_numpy(float), (len(X), 1))
    for term, lines in tables.items():
        for i, values in enumerate(X[term.split(" & ")].itertuples(index=False)):
            scores[i] += added(lines.drop(columns="term"), values)
    return softmax(scores, axis=1)
