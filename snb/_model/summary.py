"""A fitted model in words."""

from __future__ import annotations

import textwrap

import numpy as np
import pandas as pd

from snb._model.evidence_text import abridgements, evidence_text
from snb._model.model import Model
from snb._model.search_record import SearchRecord, chosen_measures
from snb._model.text import counted, printable

# An abridged summary should fit on a screen or two.
_MOST_NAMES = 60
_MOST_MEASURES = 16
_WIDTH = 100


class Summary(str):
    """Text that a prompt or a notebook shows as it is, without quotes."""

    def __repr__(self) -> str:
        return str(self)


def _selection(model: Model, full: bool) -> list[str]:
    selected = [printable(model.schema.names[j]) for j in model.columns]
    text = ", ".join(selected if full else selected[:_MOST_NAMES]) or "(none)"
    if not full and len(selected) > _MOST_NAMES:
        text += f" and {len(selected) - _MOST_NAMES:,} more"
    wrapped = textwrap.wrap(
        text,
        _WIDTH,
        initial_indent="  ",
        subsequent_indent="  ",
        break_long_words=False,
        break_on_hyphens=False,
    )
    return [f"Selected {len(selected)} of {len(model.schema.names)} features:", *wrapped]


def _feasible(record: SearchRecord) -> str:
    return f", of which {record.feasible.sum()} meet {' and '.join(record.floors)}" if record.floors else ""


def _measures(scores: pd.DataFrame, record: SearchRecord, full: bool) -> str:
    """With many classes, each class's own measures are left out unless the search was about them."""
    if not full and len(scores) > _MOST_MEASURES:
        asked = {record.objective, *(floor.rpartition(" >")[0] for floor in record.floors)}
        scores = scores.loc[[name for name in scores.index if ":" not in name or name in asked]]
    return scores.rename(printable).to_string(float_format="{:.3f}".format, header=scores.shape[1] > 1)


def _subset_search(record: SearchRecord, full: bool) -> list[str]:
    compared = [record.best, int(np.argmax(record.sizes))]
    scores = pd.DataFrame(
        {name: values[compared] for name, values in record.measures.items()}, ["selected", "all features"]
    )
    return [
        f"Best {record.objective} among {counted(len(record.masks), 'subset')}{_feasible(record)}",
        "",
        f"On the {len(record.held_out_rows)} validation rows (optimistic, as they chose the subset):",
        _measures(scores.T, record, full),
    ]


def _size_search(record: SearchRecord, full: bool) -> list[str]:
    lines = [f"Chosen by log loss among {counted(len(record.masks), 'size')}{_feasible(record)}"]
    if record.confidence is not None and record.held_out_groups is not None:
        lines += [
            f"Recall floors hold on average over new groups with confidence {record.confidence:g}, "
            f"from {record.held_out_groups:,} held-out groups,",
            "  if the groups are independent draws; each counts once, and a row with its copies is one group",
        ]
    elif record.confidence is not None:
        lines += [
            f"Recall floors hold on new rows with confidence {record.confidence:g}, "
            f"from {len(record.held_out_rows):,} held-out rows,",
            "  if the rows are independent draws: not grouped, in time order, resampled or synthetic",
        ]
    return [
        *lines,
        "",
        "Out of fold (optimistic, as these rows chose the features and weights):",
        _measures(pd.Series(chosen_measures(record)).to_frame(), record, full),
    ]


def summarise(model: Model, record: SearchRecord | None, full: bool) -> Summary:
    """The selected features, how they were chosen if `record` is there to tell, and the evidence."""
    if record is None:
        search = ["The model was saved without the record of its search."]
    elif record.log_loss is None:
        search = _subset_search(record, full)
    else:
        search = _size_search(record, full)
    warning = []
    if not full and (ways := abridgements(model)):
        warning = textwrap.wrap(
            f"Abridged: {', '.join(ways)}; summary(full=True) is the whole model.", _WIDTH
        )
    return Summary("\n".join([*warning, *_selection(model, full), *search, "", *evidence_text(model, full)]))
