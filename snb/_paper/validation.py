"""Every measure of every subset on the validation rows."""

from __future__ import annotations

import numpy as np

from snb._data.weights import at
from snb._decision.measures import Measure
from snb._paper.subset_auc import is_worth_compiling, subset_aucs
from snb._paper.sums import LogTables, exact_scores
from snb._paper.tally import tally_subsets
from snb._rcompat.probabilities import posteriors
from snb._runtime.arrays import Codes, Floats, Mask
from snb._runtime.threads import spans, thread_map

_TERMS_PER_TASK = 2**25  # at most: worth a thread, and Ctrl-C does not wait long


def measure_subsets(
    masks: Mask,
    measures: list[Measure],
    tables: LogTables,
    codes: Codes,
    y: Codes,
    n_train: int,
    threads: int,
    weights: Floats | None = None,
) -> dict[str, Floats]:
    """Each measure's values (n_subsets,), by name, on the rows after the first `n_train`.

    `masks` is (n_subsets, n_features), `codes` (n_features, n_rows) and `y` and `weights` (n_rows,).
    """
    costed = {measure.name: measure.costs for measure in measures if measure.costs is not None}
    tally, costs = tally_subsets(masks, tables, codes, y, n_train, list(costed.values()), threads, weights)
    values = {measure.name: measure.of_tally(tally) for measure in measures if measure.is_counted}
    values.update(zip(costed, 1.0 - costs, strict=True))
    # With weights the AUC's own sums are rounded, in a way that depends on every tie.
    needs_ranks = weights is None and any(measure.kind == "auc" for measure in measures)
    if needs_ranks and is_worth_compiling(masks, len(y) - n_train, len(tables.log_prior)):
        areas = subset_aucs(masks, tables, codes[:, n_train:], y[n_train:], threads)
        values.update({measure.name: areas for measure in measures if measure.kind == "auc"})
    if rest := [measure for measure in measures if measure.name not in values]:
        own = at(weights, slice(n_train, None))
        found = _from_probabilities(masks, rest, tables, codes[:, n_train:], y[n_train:], threads, own)
        values.update(zip([measure.name for measure in rest], found.T, strict=True))
    return {measure.name: values[measure.name] for measure in measures}


def _from_probabilities(
    masks: Mask,
    measures: list[Measure],
    tables: LogTables,
    codes: Codes,
    y: Codes,
    threads: int,
    weights: Floats | None,
) -> Floats:
    """The values (n_subsets, n_measures) of measures that need each row's probabilities, such as a callable.

    Every score is summed in R's order and precision, which is much slower than a tally of predictions.
    """
    out = np.empty((len(masks), len(measures)))

    def score(span: tuple[int, int]) -> None:
        for s in range(*span):
            scores = exact_scores(tables, codes, np.flatnonzero(masks[s]))
            predicted, probabilities = scores.argmax(axis=1), posteriors(scores)
            out[s] = [measure.of_rows(y, predicted, probabilities, weights) for measure in measures]

    has_callable = any(measure.function is not None for measure in measures)  # it may not be thread-safe
    tasks = spans(len(masks), _TERMS_PER_TASK // (codes.size * len(tables.log_prior)))
    thread_map(score, tasks, 1 if has_callable else threads)
    return out
