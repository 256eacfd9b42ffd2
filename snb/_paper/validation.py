"""Every measure of every subset on the validation rows."""

from __future__ import annotations

import numpy as np

from snb._decision.measures import Measure
from snb._model.counting import CountTables
from snb._paper.tally import tally_subsets
from snb._rcompat.probabilities import add_term, posteriors
from snb._runtime.arrays import Codes, Floats, Mask
from snb._runtime.threads import spans, thread_map


def measure_subsets(
    masks: Mask,
    measures: list[Measure],
    tables: CountTables,
    codes: Codes,
    y: Codes,
    n_train: int,
    threads: int,
) -> dict[str, Floats]:
    """One value a subset for each measure, on the rows after the first `n_train`."""
    costed = {measure.name: measure.costs for measure in measures if measure.costs is not None}
    tally, costs = tally_subsets(masks, tables, codes, y, n_train, list(costed.values()), threads)
    values = {measure.name: measure.of_tally(tally) for measure in measures if measure.is_counted}
    values.update(zip(costed, 1.0 - costs, strict=True))
    if rest := [measure for measure in measures if measure.name not in values]:
        found = _from_probabilities(masks, rest, tables, codes[:, n_train:], y[n_train:], threads)
        values.update(zip([measure.name for measure in rest], found.T, strict=True))
    return {measure.name: values[measure.name] for measure in measures}


def _from_probabilities(
    masks: Mask,
    measures: list[Measure],
    tables: CountTables,
    codes: Codes,
    y: Codes,
    threads: int,
) -> Floats:
    logs, prior = tables.logs(), tables.log_prior()
    cells = codes + tables.first[:, None].astype(np.int32)
    out = np.empty((len(masks), len(measures)))

    def score(span: tuple[int, int]) -> None:
        for s in range(*span):
            high, low = np.zeros((2, len(y), len(prior)))
            for j in np.flatnonzero(masks[s]).tolist():
                add_term(logs, cells[j], high, low)
            scores = prior + (high + low)
            predicted, probabilities = scores.argmax(axis=1), posteriors(scores)
            out[s] = [measure.of_rows(y, predicted, probabilities) for measure in measures]

    has_callable = any(measure.function is not None for measure in measures)  # it may not be thread-safe
    thread_map(score, spans(len(masks), 2**25 // (cells.size * len(prior))), 1 if has_callable else threads)
    return out
