"""The terms that add most to the lead of each row's predicted class."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from snb._data.sparse_rows import SparseValues
from snb._model.explanation import leads, top_two
from snb._model.model import Model
from snb._model.scores import Values, predictor
from snb._runtime.arrays import Codes, Floats, Ints, Mask
from snb._runtime.compiling import STEP, as_argument, inner, kernel_if_large

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_LEAST_LEAD = 1e-12  # in nats; less is the rounding of two equal scores


@inner
def _offer(term: int, lead: float, row: int, best: Ints, best_leads: Floats) -> None:
    """Put a term in its place among a row's `best`, if it has one. Of equal leads the earlier is first."""
    for rank in range(best.shape[1]):
        if lead > best_leads[row, rank] or (lead == best_leads[row, rank] and term < best[row, rank]):
            term, best[row, rank] = best[row, rank], term
            lead, best_leads[row, rank] = best_leads[row, rank], lead


@kernel_if_large(lambda rows, starts, *_: 10 * STEP * (starts[rows + 1] - starts[rows] + 3).sum())
def _rank_terms(
    rows: Ints,
    starts: Ints,
    terms: Codes,
    stored: Floats,
    order: Ints,
    of_zeros: Floats,
    is_stored: Mask,
    best: Ints,
    best_leads: Floats,
) -> None:
    """Fill `best` and `best_leads` (all rows, n) for some `rows` that have the same two classes on top.

    A row's `stored` leads and their `terms` run from `starts[row]` to `starts[row + 1]`. Any other term has
    its lead in `of_zeros`, and `order` lists those from the largest. `is_stored` (terms,) is scratch.
    """
    for row in rows:
        for i in range(starts[row], starts[row + 1]):
            is_stored[terms[i]] = True
            _offer(terms[i], stored[i], row, best, best_leads)
        n_offered = 0
        for term in order:
            if n_offered == best.shape[1]:
                break
            if not is_stored[term]:
                _offer(term, of_zeros[term], row, best, best_leads)
                n_offered += 1
        for i in range(starts[row], starts[row + 1]):
            is_stored[terms[i]] = False


def _stored_leads(model: Model, values: SparseValues, predicted: Ints, runner_up: Ints) -> csr_array:
    """The lead of each row and term that has a stored value."""
    from scipy.sparse import csr_array

    scorer = predictor(model).sparse_scorer(values)
    most, end = scorer.most_stored(values), 0
    own, places = np.empty(most), np.empty((2, most), dtype=np.int32)
    for rows, terms, cells, scores in scorer.stored(values):
        start, end = end, end + len(rows)
        own[start:end] = scores[cells, predicted[rows]] - scores[cells, runner_up[rows]]
        places[:, start:end] = rows, terms
    return csr_array((own[:end], tuple(places[:, :end])), shape=(len(predicted), len(model.terms)))


def _strongest_of_sparse(
    model: Model, values: SparseValues, predicted: Ints, runner_up: Ints, n: int
) -> Ints:
    stored = _stored_leads(model, values, predicted, runner_up)
    starts, terms = as_argument(stored.indptr, np.int64), as_argument(stored.indices, np.int32)
    zeros, sizes = predictor(model).sparse_scorer(values).zero_scores(values), np.diff(starts)
    best, best_leads = (
        np.full((len(predicted), n), -1, dtype=np.int64),
        np.full((len(predicted), n), _LEAST_LEAD),
    )
    is_stored = np.zeros(len(model.terms), dtype=bool)
    contests = predicted * len(model.classes) + runner_up
    by_contest = np.argsort(contests).astype(np.int64)
    for rows in np.split(by_contest, np.flatnonzero(np.diff(contests[by_contest])) + 1):
        of_zeros = zeros[:, predicted[rows[0]]] - zeros[:, runner_up[rows[0]]]
        order = np.flatnonzero(of_zeros > _LEAST_LEAD).astype(np.int64)
        if len(order) > (most := n + sizes[rows].max()):  # no row looks further down than this
            order = order[of_zeros[order] >= np.partition(of_zeros[order], -most)[-most]]
        order = order[np.argsort(-of_zeros[order], kind="stable")]
        _rank_terms(rows, starts, terms, stored.data, order, of_zeros, is_stored, best, best_leads)
    return best


def strongest_terms(model: Model, values: Values, n_rows: int, n: int) -> Ints:
    """Each row's terms from the strongest, of shape (rows, at most n); -1 where fewer add to its lead."""
    predicted, runner_up = top_two(model, values, n_rows)
    if isinstance(values, SparseValues):
        return _strongest_of_sparse(model, values, predicted, runner_up, min(n, len(model.terms)))
    table = leads(model, values, predicted, runner_up).T
    strongest = np.argsort(-table, axis=1, kind="stable")[:, :n]
    strongest[~(np.take_along_axis(table, strongest, axis=1) > _LEAST_LEAD)] = -1
    return strongest
