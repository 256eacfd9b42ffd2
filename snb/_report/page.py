"""The report's parts, put into its template."""

from __future__ import annotations

from collections.abc import Hashable
from importlib import resources
from typing import Any

import jinja2

from snb._data.inputs import LabelsLike, TableLike
from snb._decision.stated_floors import stated_floors
from snb._model.directions import directions
from snb._model.fitted import read_rows, score_rows
from snb._model.scorecard import card_notes, class_number, scorecard, why_no_scorecard
from snb._model.search_record import SearchRecord
from snb._model.text import printable
from snb._report import model_parts
from snb._report.data_parts import performance, shift_tables
from snb._report.parts import picture
from snb._version import __version__
from snb.plot._effects import draw_effect, effect_size


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string(resources.files("snb._report").joinpath("page.html").read_text("utf-8"))


def render(
    estimator: Any,
    X: TableLike | None,
    y: LabelsLike | None,
    title: str,
    label: Hashable | None,
    scale: dict[str, float],
) -> str:
    """The page of a fitted naive Bayes. `scale` holds the scorecard's points, odds and doubling."""
    model, record, floors = estimator.model_, getattr(estimator, "search_", None), stated_floors(estimator)
    if not isinstance(record, SearchRecord):
        record = None
    weight = model_parts.mean_weight(estimator, record)
    k = None if label is None else class_number(model, label)
    confidence = getattr(estimator, "confidence", None) if record is None else record.confidence
    parts: dict[str, Any] = dict.fromkeys(("card", "scores", "performance", "shift", "n_rows"))
    if why_no_scorecard(model):
        parts["scores"] = list(model_parts.score_tables(model))
    else:
        card = scorecard(model, label=label, **scale)
        lists, grids = model_parts.card_tables(model, card)
        parts["card"] = {
            "notes": card_notes(card),
            "base": card["points"].iloc[0],
            "lists": lists,
            "grids": grids,
        }
    if X is not None:
        values, n_rows = read_rows(model, X)
        parts |= {"shift": shift_tables(model, values, weight), "n_rows": f"{n_rows:,}"}
        if y is not None:
            parts["performance"] = performance(model, score_rows(model, values, n_rows, y), floors, k)
    favoured = k if len(model.classes) == 2 else None
    effects = [
        picture(
            effect_size(model, term), f"The effect of {printable(name)}", draw_effect, model, term, favoured
        )
        for name, term, _ in model_parts.ranked_terms(model)
    ]
    return _template().render(
        title=title,
        kind=type(estimator).__name__,
        version=__version__,
        model=model,
        has_gaussian=any(term.mean is not None for term in model.terms),
        record=record,
        directions=directions(model)
        if getattr(estimator, "monotone", None) and len(model.classes) == 2
        else [],
        weighted_rows=f"{model.class_counts.sum() / weight:,.0f}" if weight > 1 else None,
        options=model_parts.options(estimator),
        why=model_parts.why_chosen(estimator, record),
        classes=model_parts.class_table(model, weight),
        terms=model_parts.term_table(model),
        rivals=None if record is None or len(set(record.sizes)) == 1 else model_parts.rival_table(record),
        floors=model_parts.floor_table(floors, record, confidence),
        confidence=confidence if any(floor.measure.kind == "recall" for floor in floors) else None,
        effects=effects,
        **parts,
    )
