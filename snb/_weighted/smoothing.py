"""Smoothed estimates of P(bin | class), in which a bin of few rows is weak evidence.

Let N[b, k] count the rows of bin b and class k. A *start* Q[b, k] is a first guess at the share of class k in
bin b, so that E[b, k] = N[b] Q[b, k] rows are expected there. The estimated share is in proportion to

    Q[b, k] * (N[b, k] + a) / (E[b, k] + a),  where a = `PSEUDO_ROWS`.

This is the posterior mean of a Poisson rate under a gamma prior. A bin with few rows stays near the start,
and a large bin gets its observed shares, however pure.

Unordered bins start from the class shares of all rows. Ordered bins start from a logistic trend, and N and E
are summed over neighbouring bins under a normal kernel. The trend alone has one parameter a class, which is
all that a few hundred rows can tell of a weak feature. It is averaged with the estimates at each bandwidth,
in proportion to how well each predicts left-out rows.

References
----------
Hjort, N. L. and Glad, I. K. (1995). Nonparametric density estimation with a parametric start. The Annals of
Statistics 23, 882-904.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from snb._runtime.arrays import Floats
from snb._weighted import constants

# Below, counts have the shape (tables, classes, bins): NumPy is fastest along a long last axis.


def normal_scores(bin_rows: Floats) -> Floats:
    """The normal quantile of each bin's mid-rank, ndtri(rank / (n + 1)), from its size; both are (bins,).

    Smoothing on this scale does not depend on the feature's units or skewness.
    """
    mid_ranks = np.cumsum(bin_rows) - bin_rows / 2 + 0.5
    return ndtri(mid_ranks / (bin_rows.sum() + 1))


def borrowing(bin_rows: Floats) -> Floats:
    """The share of its neighbours' evidence that an ordered bin of so many rows may take, from 0 to 1.

    A value that hardly any row has may be an error or a code, for which its neighbours do not speak.
    """
    return np.square(np.minimum(bin_rows / constants.ROWS_TO_BORROW, 1.0))


def _as_shares(values: Floats) -> Floats:
    return values / values.sum(axis=-2, keepdims=True)


def _class_shares(counts: Floats) -> Floats:
    """Of shape (tables, classes, 1). Half a row is added, as a training set can lack a class."""
    return _as_shares(counts.sum(axis=2, keepdims=True) + 0.5)


def _trend(counts: Floats, positions: Floats, prior: Floats) -> Floats:
    """Each bin's class shares if `positions` were normal within each class, with one variance for all.

    These are the posteriors of linear discriminant analysis, whose log odds are linear in the position.
    """
    class_rows, bin_rows = counts.sum(axis=2, keepdims=True), counts.sum(axis=1, keepdims=True)
    n_rows, extra = class_rows.sum(axis=1, keepdims=True), constants.TREND_PSEUDO_ROWS
    centred = positions - (bin_rows * positions).sum(axis=2, keepdims=True) / np.maximum(n_rows, 1)
    means = (counts * centred).sum(axis=2, keepdims=True) / (class_rows + extra)
    squares = (counts * np.square(centred - means)).sum(axis=(1, 2), keepdims=True)
    log_ratios = means * (centred - means / 2) * (n_rows + extra) / (squares + extra)
    shares = _as_shares(prior * np.exp(log_ratios - log_ratios.max(axis=1, keepdims=True)))
    return (1 - constants.TREND_FLOOR) * shares + constants.TREND_FLOOR * prior


def _ordered_shares(counts: Floats, positions: Floats, prior: Floats) -> tuple[Floats, float]:
    """The averaged class shares in each bin, and the best bandwidth of the last table (inf for the trend).

    The kernel is not normalised: a row counts as exactly 1 in its own bin. So it is left out by taking 1 from
    N and its own start from E, and the likelihood of the left-out rows needs no pass over the rows.
    """
    bandwidths, pseudo = np.array(constants.BANDWIDTHS), constants.PSEUDO_ROWS
    kernels = np.exp(-0.5 * np.square((positions[:, None] - positions) / bandwidths[:, None, None]))[:, None]
    start = _trend(counts, positions, prior)
    observed = counts @ kernels + pseudo  # (bandwidths, tables, classes, bins)
    expected = (start * counts.sum(axis=1, keepdims=True)) @ kernels + pseudo
    shares = np.concatenate([start[None], _as_shares(start * observed / expected)])

    per_row = start / np.maximum(expected - start, pseudo)
    left_out = per_row * (observed - 1) / ((per_row * observed).sum(axis=2, keepdims=True) - per_row)
    own_class = np.where(counts > constants.NUMERICAL_ZERO, np.concatenate([start[None], left_out]), 1.0)
    likelihoods = (counts * np.log(own_class)).sum(axis=(2, 3))
    likelihoods -= constants.ROUGHNESS_COST * np.arange(len(likelihoods))[:, None]
    weights = np.exp(likelihoods - likelihoods.max(axis=0))
    averaged = np.einsum("st,stkb->tkb", weights / weights.sum(axis=0), shares)
    return averaged, [np.inf, *bandwidths][likelihoods[:, -1].argmax()]


def smoothed_probabilities(tables: Floats, ordered: bool = False) -> tuple[Floats, float]:
    """P(bin | class) for `tables` of counts, both (tables, bins, classes), and the last table's bandwidth.

    Each table is smoothed by itself, so that a fold's labels have no say in the table that scores it. Only
    the sizes of the bins are taken from the last table, which is that of all rows. Unordered bins have a
    bandwidth of 0, and one without rows gets the probability 0 in every class.
    """
    counts = np.ascontiguousarray(tables.transpose(0, 2, 1))
    prior, bin_rows = _class_shares(counts), counts.sum(axis=1, keepdims=True)
    if ordered:
        shares, bandwidth = _ordered_shares(counts, normal_scores(bin_rows[-1, 0]), prior)
        lift = (shares / prior) ** borrowing(bin_rows[-1, 0])
        bin_rows = np.maximum(bin_rows, constants.EMPTY_BIN_ROWS)
    else:
        ratios = (counts + constants.PSEUDO_ROWS) / (bin_rows * prior + constants.PSEUDO_ROWS)
        lift, bandwidth = _as_shares(prior * ratios) / prior, 0.0
    masses = bin_rows * lift
    totals = masses.sum(axis=2, keepdims=True)
    return (masses / np.where(totals > 0, totals, 1.0)).transpose(0, 2, 1), bandwidth
