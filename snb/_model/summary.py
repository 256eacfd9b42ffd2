"""A fitted model in words."""

from __future__ import annotations

import textwrap

import numpy as np
import pandas as pd

from snb._model.evidence_text import printable
from snb._model.path_record import PathRecord
from snb._model.search_record import SearchRecord

_MOST_NAMES = 60
_MOST_MEASURES = 16


class Summary(str):
    """Text that a prompt or a notebook shows as it is, without quotes."""

    def __repr__(self) -> str:
        return str(self)


def _selection(selected: list[str], n_features: int, full: bool) -> list[str]:
    names = [printable(name) for name in (selected if full else selected[:_MOST_NAMES])]
    more = f" and {len(selected) - len(names):,} more" * (len(names) < len(selected))
    wrapped = textwrap.wrap(
        ", ".join(names) + more or "(none)",
        100,
        initial_indent="  ",
        subsequent_indent="  ",
        break_long_words=False,
        break_on_hyphens=False,
    )
    return [f"Selected {len(selected)} of {n_features} features:", *wrapped]


def _measures(scores: pd.DataFrame, record: SearchRecord | PathRecord, full: bool) -> str:
    """With many classes, each class's own measures are left out unless the search was about them."""
    if not full and len(scores) > _MOST_MEASURES:
        asked = {record.objective, *(floor.rpartition(" >")[0] for floor in record.floors)}
        scores = scores.loc[[name for name in scores.index if ":" not in name or name in asked]]
    return scores.rename(printable).to_string(float_format="{:.3f}".format, header=scores.shape[1] > 1)


def search_summary(
    record: SearchRecord, selected: list[str], n_features: int, evidence: list[str], full: bool
) -> Summary:
    everything = int(np.argmax(record.sizes))
    scores = pd.DataFrame(
        {name: values[[record.best, everything]] for name, values in record.values.items()},
        index=["selected", "all features"],
    )
    lines = [
        *_selection(selected, n_features, full),
        f"Best {record.objective} among {len(record.masks)} subsets"
        + (f", of which {record.feasible.sum()} meet {' and '.join(record.floors)}" if record.floors else ""),
        "",
        f"On the {len(record.validation_rows)} validation rows (optimistic, as they chose the subset):",
        _measures(scores.T, record, full),
    ]
    return Summary("\n".join([*lines, "", *evidence]))


def path_summary(
    record: PathRecord, selected: list[str], n_features: int, evidence: list[str], full: bool
) -> Summary:
    lines = [
        *_selection(selected, n_features, full),
        f"Chosen by log loss among {len(record.masks)} sizes"
        + (f", of which {record.feasible.sum()} meet {' and '.join(record.floors)}" if record.floors else ""),
    ]
    if record.confidence is not None:
        lines.append(
            f"Recall floors hold on new rows with confidence {record.confidence:g}, "
            f"from {len(record.held_rows):,} held-out rows"
        )
    lines += [
        "",
        "Out of fold (optimistic, as these rows chose the features and weights):",
        _measures(pd.Series(record.chosen()).to_frame(), record, full),
    ]
    return Summary("\n".join([*lines, "", *evidence]))
