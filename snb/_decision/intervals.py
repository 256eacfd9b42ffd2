"""Measures of a fixed model on labelled rows, with 95% confidence intervals.

References
----------
Wilson, E. B. (1927). Probable inference, the law of succession, and statistical inference. Journal of the
American Statistical Association 22.

DeLong, E. R., DeLong, D. M. and Clarke-Pearson, D. L. (1988). Comparing the areas under two or more
correlated receiver operating characteristic curves. Biometrics 44.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_softmax, logit, ndtri

from snb._decision.auc import auc
from snb._rcompat.probabilities import posteriors
from snb._runtime.arrays import Codes, Floats, Ints

_Z = float(ndtri(0.975))


class Estimate(NamedTuple):
    """A value and the ends of its interval; NaN for what the rows cannot tell."""

    value: float
    low: float = math.nan
    high: float = math.nan


def share(hits: int, n: int) -> Estimate:
    """A proportion with Wilson's interval."""
    if not n:
        return Estimate(math.nan)
    centre, half = hits + _Z**2 / 2, _Z * math.sqrt(hits / n * (n - hits) + _Z**2 / 4)
    value = hits / n
    return Estimate(
        value,
        min(max((centre - half) / (n + _Z**2), 0), value),
        max(min((centre + half) / (n + _Z**2), 1), value),
    )


def _f1(hits: int, actual: int, predicted: int) -> Estimate:
    """F1 is 2J / (1 + J), where J is the share of hits among the rows that are or are called the class."""
    return Estimate(*(2 * j / (1 + j) for j in share(hits, actual + predicted - hits)))


def _mean_of_shares(shares: list[Estimate]) -> Estimate:
    """The mean of independent proportions; on each side their distances to the ends add in squares."""
    values, lows, highs = np.array(shares).T
    mean, n = float(values.mean()), len(shares)
    return Estimate(mean, mean - math.hypot(*(values - lows)) / n, mean + math.hypot(*(highs - values)) / n)


def _mean_loss(losses: Floats) -> Estimate:
    mean = float(losses.mean())
    if len(losses) < 2 or not math.isfinite(mean):
        return Estimate(mean)
    half = _Z * float(losses.std(ddof=1)) / math.sqrt(len(losses))
    return Estimate(mean, max(mean - half, 0), mean + half)


def _share_below(others: Floats, scores: Floats) -> Floats:
    """For each of `scores`, the share of `others` below it, with ties counted as a half."""
    others = np.sort(others)
    return (others.searchsorted(scores, "left") + others.searchsorted(scores, "right")) / (2 * len(others))


def _auc(y: Codes, probabilities: Floats) -> Estimate:
    """DeLong's variance, from each row's part in the areas that are averaged; the interval is in logits."""
    area, present = auc(y, probabilities), np.unique(y).tolist()
    rows = {k: np.flatnonzero(y == k) for k in present}
    if not 0 < area < 1 or min(map(len, rows.values())) < 2:
        return Estimate(area)
    pairs = [(1, 0)] if probabilities.shape[1] == 2 else [(k, c) for k in present for c in present if c != k]
    parts = np.zeros(len(y))
    for k, c in pairs:
        own, other = probabilities[rows[k], k], probabilities[rows[c], k]
        parts[rows[k]] += _share_below(other, own)
        parts[rows[c]] -= _share_below(own, other)
    error = math.sqrt(sum(parts[each].var(ddof=1) / len(each) for each in rows.values())) / len(pairs)
    half = _Z * error / (area * (1 - area))
    return Estimate(area, float(expit(logit(area) - half)), float(expit(logit(area) + half)))


def confusion(y: Codes, predicted: Ints, n_classes: int) -> Ints:
    """Counts of shape (true classes, predicted classes)."""
    return np.bincount(y.astype(np.intp) * n_classes + predicted, minlength=n_classes**2).reshape(
        n_classes, -1
    )


def class_estimates(table: Ints) -> list[dict[str, Estimate]]:
    """Each class's recall, precision and F1, from a confusion table."""
    margins = zip(
        table.diagonal().tolist(), table.sum(axis=1).tolist(), table.sum(axis=0).tolist(), strict=True
    )
    return [
        {"recall": share(hits, actual), "precision": share(hits, called), "f1": _f1(hits, actual, called)}
        for hits, actual, called in margins
    ]


def overall_estimates(y: Codes, table: Ints, scores: Floats) -> dict[str, Estimate]:
    """Accuracy, balanced accuracy, AUC and log loss; `scores` are the model's, of shape (rows, classes)."""
    recalls = [each["recall"] for each in class_estimates(table) if not math.isnan(each["recall"].value)]
    return {
        "accuracy": share(int(table.trace()), len(y)),
        "balanced_accuracy": _mean_of_shares(recalls),
        "auc": _auc(y, posteriors(scores)),
        "log_loss": _mean_loss(-log_softmax(scores, axis=1)[np.arange(len(y)), y]),
    }
