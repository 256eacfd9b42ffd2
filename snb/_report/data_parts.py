"""The parts of a report that need new rows: measures, the confusion table and shifts."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from snb._decision.goal import Floor
from snb._decision.intervals import Estimate, class_estimates, confusion, overall_estimates
from snb._model.fitted import Scored
from snb._model.model import Model
from snb._model.scores import Values, decide
from snb._model.shift import Shift, moves, shifts
from snb._model.text import printable
from snb._report.model_parts import class_headings, numbered_classes
from snb._report.parts import Table, class_texts, decimal, picture
from snb._runtime.arrays import Ints
from snb.plot._performance import SIZE, draw_calibration, draw_recalls, recall_class

_NAMES = {
    "accuracy": "Accuracy",
    "balanced_accuracy": "Balanced accuracy",
    "auc": "AUC",
    "log_loss": "Log loss",
}
_MODERATE, _LARGE = 0.1, 0.25  # the customary limits for the population stability index
_MOST_CLASSES = 30  # a wider confusion table does not fit on a page, so its largest errors are listed
_MOST_ERRORS = 40


def _interval(estimate: Estimate) -> str:
    return decimal(math.nan) if math.isnan(estimate.low) else f"{estimate.low:.3f} to {estimate.high:.3f}"


def _verdict(floor: Floor, estimate: Estimate) -> str:
    if math.isnan(estimate.value):
        return "Not measured"
    is_met = floor.met(estimate.value)
    is_clear = not math.isnan(estimate.low) and floor.met(estimate.low) == floor.met(estimate.high)
    return ("Met" if is_met else "Missed") + ("" if is_clear else ", within sampling error")


def _confusion_table(model: Model, counts: Ints) -> Table:
    names, (headings, is_numbered) = class_texts(model), class_headings(model)
    if len(names) > _MOST_CLASSES:
        errors = counts - np.diag(counts.diagonal())
        cells = (divmod(i, len(names)) for i in np.argsort(-errors, axis=None, kind="stable")[:_MOST_ERRORS])
        listed = [[names[k], names[c], f"{errors[k, c]:,}"] for k, c in cells if errors[k, c]]
        return Table(["True class", "Predicted", "Rows"], listed, "ttn", "The commonest errors")
    rows = [
        [headings[k] if is_numbered else names[k], *(f"{count:,}" if count else "·" for count in line)]
        for k, line in enumerate(counts.tolist())
    ]
    return Table(["", *headings], rows, "t" + "n" * len(names), "True class (down) and prediction (across)")


def performance(model: Model, rows: Scored, floors: list[Floor], k: int | None) -> dict[str, Any]:
    """The tables and pictures of labelled rows; `k` is the class that the user asked to see."""
    counts = confusion(rows.y, decide(model, rows.scores), len(model.classes))
    overall, by_class = overall_estimates(rows.y, counts, rows.scores), class_estimates(counts)
    checked = []
    for floor in floors:
        number = floor.measure.number
        estimate = (overall if number is None else by_class[number]).get(
            floor.measure.kind, Estimate(math.nan)
        )
        checked.append(
            [printable(floor), decimal(estimate.value), _interval(estimate), _verdict(floor, estimate)]
        )
    class_rows = [
        [
            name,
            f"{size:,}",
            *(text for each in own.values() for text in (decimal(each.value), _interval(each))),
        ]
        for name, size, own in zip(
            numbered_classes(model), counts.sum(axis=1).tolist(), by_class, strict=True
        )
    ]
    pictures = [picture(SIZE, "Calibration curve", draw_calibration, model, rows, k)]
    upright = recall_class(model, floors, k)
    if 0 < counts[upright].sum() < len(rows.y):
        pictures.append(picture(SIZE, "Recall against recall", draw_recalls, model, rows, floors, upright))
    measures = [[_NAMES[name], decimal(each.value), _interval(each)] for name, each in overall.items()]
    headings = ["Class", "Rows", "Recall", "Interval", "Precision", "Interval", "F1", "Interval"]
    return {
        "overall": Table(["Measure", "Value", "95% interval"], measures, "tnn"),
        "classes": Table(headings, class_rows, "tnnnnnnn"),
        "floors": Table(["Floor", "On these rows", "95% interval", "Verdict"], checked, "tnnt"),
        "confusion": _confusion_table(model, counts),
        "pictures": pictures,
    }


def _size(shift: Shift) -> str:
    if shift.stability_index < _MODERATE:
        return "small"
    if shift.stability_index <= shift.by_chance:
        return "may be chance"
    return "large" if shift.stability_index >= _LARGE else "moderate"


def shift_tables(model: Model, values: Values, mean_weight: float) -> dict[str, Any]:
    binned, gaussian = shifts(model, values, mean_weight), moves(model, values)
    known = {each.feature for each in binned} | {each.feature for each in gaussian}
    binned_rows = [
        [
            printable(each.feature),
            f"{each.stability_index:.3f}",
            f"{each.by_chance:.3f}",
            _size(each),
            each.bin,
            f"{each.before:.1%}",
            f"{each.after:.1%}",
        ]
        for each in binned
    ]
    gaussian_rows = [
        [printable(name), decimal(deviations, "+.2f"), decimal(before, ".1%"), f"{after:.1%}"]
        for name, deviations, before, after in gaussian
    ]
    return {
        "binned": Table(
            ["Feature", "PSI", "By chance", "Shift", "Bin that changed most", "Then", "Now"],
            binned_rows,
            "tnnttnn",
        ),
        "gaussian": Table(
            ["Feature", "Mean moved by (sd)", "Missing then", "Missing now"], gaussian_rows, "tnnn"
        ),
        "unknown": [printable(name) for name in values if name not in known],
    }
