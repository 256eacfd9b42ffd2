"""The parts of a report that need only the model: the choice, the floors and the card."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from snb._data.numbers import DURATION, TIMES
from snb._decision.goal import Floor
from snb._model.importance import class_shares, term_importance
from snb._model.model import Model
from snb._model.scorecard import rows_text
from snb._model.search_record import SearchRecord, chosen_measures
from snb._model.terms import Term, cut_text, term_names
from snb._model.text import printable, signed
from snb._report.parts import Table, class_texts, decimal
from snb._runtime.arrays import Floats
from snb.plot._style import class_names

_CLASSES_A_TABLE = 13  # as many columns of scores as fit on a printed page
_WIDEST_GRID = 10  # a pair with more bins than this both ways is listed line by line
_WIDEST_HEADING = 6  # characters; among many classes, longer labels are replaced by numbers
_FEW_CLASSES = 5
_MOST_RIVALS = 4  # sizes on each side of the chosen one


def ranked_terms(model: Model) -> list[tuple[str, Term, float]]:
    """Each term's name, the term and its importance, strongest first."""
    shares = class_shares(model)
    named = zip(term_names(model.terms), model.terms, strict=True)
    return sorted(
        ((name, term, term_importance(term, shares)) for name, term in named), key=lambda each: -each[2]
    )


def class_headings(model: Model) -> tuple[list[str], bool]:
    """A heading for each class's column, and whether those are numbers in place of the labels."""
    texts = class_texts(model)
    if len(texts) <= _FEW_CLASSES or max(map(len, texts)) <= _WIDEST_HEADING:
        return texts, False
    return [f"#{k}" for k in range(1, len(texts) + 1)], True


def numbered_classes(model: Model) -> list[str]:
    """The labels, after their numbers if a table or a picture uses those."""
    texts = class_texts(model)
    if class_headings(model)[1] or class_names(model) != texts:
        return [f"#{k} {text}" for k, text in enumerate(texts, 1)]
    return texts


def mean_weight(estimator: Any, record: SearchRecord | None) -> float:
    """How many times the model's counts exceed its real rows; 1 without `sample_weight`, or if unknown."""
    n_rows = estimator.model_.schema.n_rows
    if n_rows and getattr(estimator, "refit", False):  # the counts include any rows of X_val
        if record is None:
            return 1.0
        if record.held_out_rows.min() >= n_rows:
            n_rows += len(record.held_out_rows)
    return max(int(estimator.model_.class_counts.sum()) / n_rows, 1.0) if n_rows else 1.0


def class_table(model: Model, weight: float) -> Table:
    columns = {
        "Class": numbered_classes(model),
        "Training rows" if weight == 1 else "Training weight": [
            rows_text(count) for count in model.class_counts.tolist()
        ],
        "Share": [f"{share:.1%}" for share in class_shares(model)],
    }
    if model.offsets.any():
        columns["Decision offset"] = [f"{offset:+.3f}" for offset in model.offsets]
    return Table(list(columns), list(zip(*columns.values(), strict=True)), "tnnn")


def term_table(model: Model) -> Table:
    rows = [
        [
            printable(name),
            " and ".join(bins.kind for bins in term.bins),
            "Gaussian"
            if term.mean is not None
            else " \N{MULTIPLICATION SIGN} ".join(str(len(b)) for b in term.bins),
            f"{importance:.3f}",
        ]
        for name, term, importance in ranked_terms(model)
    ]
    return Table(["Term", "Kind", "Bins", "Importance"], rows, "ttnn")


def options(estimator: Any) -> list[str]:
    """The estimator's options that differ from their defaults and bear on the model."""
    if not hasattr(estimator, "get_params"):
        return []
    defaults, given = type(estimator)().get_params(), estimator.get_params(deep=False)
    texts = {name: getattr(value, "__name__", None) or repr(value) for name, value in given.items()}
    return [
        f"{name}={text if len(text) <= 200 else text[:200] + '…'}"
        for name, text in texts.items()
        if text != repr(defaults[name]) and name not in ("n_jobs", "verbose")
    ]


def why_chosen(estimator: Any, record: SearchRecord | None) -> str:
    """How the features were chosen, in a sentence or two."""
    if record is None:
        if hasattr(type(estimator), "search_"):
            return "The model was saved without the record of its search."
        if hasattr(estimator, "selected_features_"):
            return f"{type(estimator).__name__} selected the features, and keeps no record of its search."
        return "No features were selected: the model takes all that it can use."
    n = len(record.masks)
    if n == 1:
        return f"The options left one set of features to try. The aim was the best {record.objective}."
    feasible = f" {int(record.feasible.sum()):,} of them met the floors." if record.floors else ""
    if record.log_loss is None:
        return (
            f"The search tried {n:,} subsets of features that depend little on each other.{feasible} "
            f"This one had the best {record.objective} on {len(record.held_out_rows):,} validation rows."
        )
    return (
        f"The search compared the best models of {n:,} sizes by their log loss out of fold, and took "
        f"further features only where they paid.{feasible} The decision offsets were then set for "
        f"{record.objective}."
    )


def rival_table(record: SearchRecord) -> Table:
    """The chosen candidate among the best of the sizes near it, and the largest."""
    scores, sizes = record.measures[record.objective], record.sizes
    merit = scores if record.log_loss is None else -record.log_loss
    best = {sizes[i]: i for i in np.lexsort((merit, record.feasible))} | {sizes[record.best]: record.best}
    order = [best[size] for size in sorted(best)]
    place = order.index(record.best)
    shown = list(dict.fromkeys([*order[max(place - _MOST_RIVALS, 0) : place + _MOST_RIVALS + 1], order[-1]]))
    columns = [("Features", [f"{sizes[i]:,}" for i in shown], "n")]
    if record.log_loss is not None:
        columns.append(("Log loss", [decimal(record.log_loss[i], ".4f") for i in shown], "n"))
    columns.append((printable(record.objective), [decimal(scores[i]) for i in shown], "n"))
    if record.floors:
        columns.append(("Floors", ["met" if record.feasible[i] else "missed" for i in shown], "t"))
    columns.append(("", ["chosen" if i == record.best else "" for i in shown], "t"))
    headings, cells, kinds = zip(*columns, strict=True)
    return Table(headings, list(zip(*cells, strict=True)), "".join(kinds))


def floor_table(floors: list[Floor], record: SearchRecord | None, confidence: float | None) -> Table:
    measured = {} if record is None else chosen_measures(record)
    rows = []
    for floor in floors:
        is_promised = confidence is not None and floor.measure.kind == "recall"
        promise = f"Holds with confidence {confidence:g}" if is_promised else "None"
        rows.append([printable(floor), decimal(measured.get(floor.measure.name, np.nan)), promise])
    return Table(["Floor", "In the search", "Promise for new rows"], rows, "tnt")


def _rows(term: Term, n_lines: int) -> list[str]:
    return [""] * n_lines if term.rows is None else [rows_text(count) for count in term.rows.ravel().tolist()]


def _labels(term: Term) -> list[str]:
    return [" & ".join(map(printable, cell)) for cell in product(*(bins.labels for bins in term.bins))]


def _grid(term: Term, cells: list[str]) -> Table:
    """A pair's cells, with the feature of more bins down the side."""
    down, across = (0, 1) if len(term.bins[0]) >= len(term.bins[1]) else (1, 0)
    grid = np.array(cells, dtype=object).reshape(len(term.bins[0]), -1).transpose(down, across)
    side, top = ([printable(label) for label in term.bins[axis].labels] for axis in (down, across))
    caption = f"{printable(term.features[down])} (down) & {printable(term.features[across])} (across)"
    rows = [[label, *row] for label, row in zip(side, grid, strict=True)]
    return Table(["", *top], rows, "t" + "n" * len(top), caption)


def card_tables(model: Model, card: pd.DataFrame) -> tuple[list[Table], list[Table]]:
    """The points of each term: lists of bins, and the grids of pairs."""
    lists, grids = [], []
    for name, term, _ in ranked_terms(model):
        points = [f"{each:+d}" if each else "0" for each in card.loc[card["term"] == name, "points"].tolist()]
        if len(term.bins) == 2 and min(map(len, term.bins)) <= _WIDEST_GRID:
            grids.append(_grid(term, points))
        else:
            rows = list(zip(_labels(term), _rows(term, len(points)), points, strict=True))
            lists.append(Table(["Bin", "Rows", "Points"], rows, "tnn", printable(name)))
    return lists, grids


def _centred(scores: Floats) -> list[str]:
    return [signed(value) for value in (scores - scores[np.isfinite(scores)].mean()).tolist()]


def _score_lines(term: Term) -> list[list[str]]:
    if term.mean is None or term.sd is None:
        labels = _labels(term)
        lines = zip(labels, _rows(term, len(labels)), term.scores.reshape(len(labels), -1), strict=True)
        return [[label, rows, *_centred(scores)] for label, rows, scores in lines]

    def texts(values: Floats, kind: str, zone: str | None = None) -> list[str]:
        is_time = term.bins[0].kind in TIMES
        return [
            cut_text(round(each, 3), kind, zone) if is_time else decimal(each, ".5g")
            for each in values.tolist()
        ]

    return [
        ["mean", _rows(term, 2)[0], *texts(term.mean, term.bins[0].kind, term.bins[0].zone)],
        ["sd", "", *texts(term.sd, DURATION)],
    ]


def score_tables(model: Model) -> Iterator[Table]:
    """The card of a model without points: the prior and each term, a few classes at a time."""
    headings, _ = class_headings(model)
    parts = [("Prior", [["every row", "", *_centred(model.prior)]])]
    parts += [(printable(name), _score_lines(term)) for name, term, _ in ranked_terms(model)]
    for caption, lines in parts:
        for start in range(0, len(headings), _CLASSES_A_TABLE):
            shown = headings[start : start + _CLASSES_A_TABLE]
            rows = [[*line[:2], *line[2 + start :][: len(shown)]] for line in lines]
            title = f"{caption}, continued" if start else caption
            yield Table(["Bin", "Rows", *shown], rows, "tn" + "n" * len(shown), title)
