"""Settling near-ties between rows of two classes by their probabilities, computed as R computes them.

A *run* is a stretch of the ranked class's `Order` with no step wider than twice the tolerance, so a group of
another class can be near only one run. That run is sorted by R's probabilities, and the group placed in it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from snb._paper.ranking.odds import rounded_total
from snb._paper.ranking.order import Order, first_at_least, shell_sort
from snb._paper.ranking.scores import Wholes
from snb._paper.sums import LogTables, exact_row_scores
from snb._rcompat.probabilities import LARGEST_EXPONENT, posterior
from snb._runtime.arrays import Codes, Floats, Ints, Unsigned
from snb._runtime.compiling import inner


class NearTies(NamedTuple):
    """The near-ties of n rows, for one class and subset."""

    found: Unsigned  # (n, 3), as `count_clear_wins` lists them
    runs: Unsigned  # (n, 2): the start and stop of each place's run, if a group is near that
    involved: Unsigned  # (n,): the groups that were found, and those of their runs


class ExactScores(NamedTuple):
    """R's scores for those of n rows that have needed them. They serve every class."""

    scores: Floats  # (n + 1, n_classes); the last row is scratch
    subset: Ints  # (n,): the subset that a row's scores are for


def empty_near_ties(n: int) -> NearTies:
    return NearTies(np.empty((n, 3), np.uint32), np.empty((n, 2), np.uint32), np.empty(n, np.uint32))


def empty_exact_scores(n: int, n_classes: int) -> ExactScores:
    return ExactScores(np.empty((n + 1, n_classes)), np.full(n, -1, np.int64))


@inner
def find_runs(n_found: int, tolerance: int, n_own: int, key: Ints, group: Unsigned, ties: NearTies) -> int:
    """Complete `ties` from the `key` and `group` of an order of `n_own`. Return how many are involved."""
    found, runs, involved = ties
    for place in range(n_own):
        runs[place, 1] = 0
    n_involved = n_found
    for i in range(n_found):
        involved[i], start = found[i, 0], np.int64(found[i, 2])
        if runs[start, 1] == 0:
            stop = start + 1
            while start > 0 and key[start] - key[start - 1] <= 2 * tolerance:
                start -= 1
            while key[stop] - key[stop - 1] <= 2 * tolerance:
                stop += 1
            for place in range(start, stop):
                runs[place, 0], runs[place, 1], involved[n_involved] = start, stop, group[place]
                n_involved += 1
    return n_involved


@inner
def make_keys_exact(
    keys: Ints,
    involved: Unsigned,
    pattern: Unsigned,
    offset: float,
    tolerance: int,
    scores: Wholes,
    best: Floats,
    unit: float,
    subset: int,
    members: Unsigned,
    k: int,
    tables: LogTables,
    codes: Codes,
    exact: ExactScores,
) -> None:
    """Replace the `keys` of the `involved` groups by minus the bits of R's probability of class k.

    Most near-ties are at probabilities of about 1 or 0. There the key is often enough, or the class's quick
    score and the group's `best` one. For the rest, the scores are summed again as R sums them.
    """
    exact_scores, scored_for = exact
    for group in involved:
        row, total = pattern[group], rounded_total(keys[group], offset, tolerance, len(scores))
        if total > 0.0:
            probability = 1.0 / total
        elif (best[group] - scores[k, row] - (len(members) + 1)) * unit > LARGEST_EXPONENT + 1:
            probability = 0.0
        else:
            own, top = exact_scores[row], -np.inf
            if scored_for[row] != subset:
                exact_row_scores(tables, codes[:, row], members, own, exact_scores[-1])
                scored_for[row] = subset
            for c in range(len(own)):
                top = own[c] if own[c] > top else top
            probability = posterior(own, top, k)
        keys[group] = -np.float64(probability).view(np.int64)


@inner
def count_near_wins(
    found: Unsigned, runs: Unsigned, keys: Ints, size: Unsigned, order: Order, wins: Ints
) -> None:
    """Add the groups that `count_clear_wins` `found` to its `wins`, now that their `keys` are exact."""
    own, own_group, above = order.key, order.group, order.above
    for i in range(len(found)):
        group, start, stop = found[i, 0], runs[found[i, 2], 0], runs[found[i, 2], 1]
        if own[start] > 0:  # the run is not sorted yet, since no exact key is positive
            for place in range(start, stop):
                own[place] = keys[own_group[place]]
            shell_sort(own, own_group, start, stop, np.uint32(stop - start))
            for place in range(start, stop):
                above[place + 1] = above[place] + size[own_group[place]]
        tied = first_at_least(own, keys[group], start, stop)
        after = first_at_least(own, keys[group] + 1, tied, stop)
        wins[found[i, 1]] += size[group] * (np.int64(above[tied]) + above[after])
