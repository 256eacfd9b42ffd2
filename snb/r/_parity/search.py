"""The whole method: `SparseNB` against sparse_nb.R, from the raw table and one seed."""

from __future__ import annotations

import warnings
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from snb._data.frames import native
from snb._decision.constraints import Constraint, InfeasibleError
from snb._decision.goal import Goal
from snb._decision.measures import Measure
from snb._estimators.sparse import SparseNB
from snb._runtime.arrays import Floats
from snb.r._parity.report import CLOSE, NOT_CHECKED, Stage, class_difference, first_difference, judged, timed
from snb.r._parity.session import RStoppedError
from snb.r._parity.stages import Check, tree_difference


@dataclass(frozen=True)
class Options:
    scoring: Any
    constraints: Any
    goal: Goal
    laplace: float
    seed: int


def r_name(measure: Measure) -> str:
    """The measure's name with its class as a number, which is the label that R sees."""
    if measure.kind in ("cost", "callable"):
        raise ValueError("the R script has no cost matrix or callable; give scoring and constraints by name")
    return measure.kind if measure.number is None else f"{measure.kind}:{measure.number + 1}"


def _prepare_in_r(check: Check, seed: int) -> Any:
    """R's split, cuts and subsets. A column on whose training rows R fails leaves the check."""
    call, y = check.session.call, check.session.send(check.y)
    validation, cuts, reasons = call("search_split", y, seed), {}, defaultdict(list)
    with check.progress(check.X.shape[1], "the search's cut points", "column") as progress:
        for name, column in check.X.items():
            try:
                cuts[name] = call("search_cuts", column, y, validation)
            except RStoppedError as error:
                reasons[f"left out of the search, as R's mdlp fails on its training rows ({error})"].append(
                    name
                )
            progress.update()
    check.note_columns(reasons)
    check.X = check.X[list(cuts)]
    return call("search_prepare", check.X, y, seed, *cuts.values())


def _score_in_r(check: Check, prepared: Any, n_subsets: int, measures: list[str], laplace: float) -> Floats:
    scores, y = [], check.session.send(check.y)
    with check.progress(n_subsets, "the search", "subset") as progress:
        for i in range(n_subsets):
            scores.append(native(check.session.call("search_score", prepared, i + 1, measures, y, laplace)))
            progress.update()
            if check.budget.spent:
                break
    return np.array(scores, dtype=np.float64).reshape(-1, len(measures))


def _fit(check: Check, options: Options) -> tuple[SparseNB, bool]:
    """The model, and whether it meets the constraints; if not, its candidates are those under floors of 0."""
    model = SparseNB(
        scoring=options.scoring,
        constraints=options.constraints,
        laplace=options.laplace,
        random_state=options.seed,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # they concern the data, and were given on reading it
        try:
            return model.fit(check.X, check.y), True
        except InfeasibleError:
            labels, measures = (
                check.y.cat.categories.tolist(),
                [floor.measure for floor in options.goal.floors],
            )
            floors = [
                Constraint(m.kind, 0, label=None if m.number is None else labels[m.number]) for m in measures
            ]
            return model.set_params(constraints=floors).fit(check.X, check.y), False


def _plan_difference(check: Check, plan: dict[str, Any], model: SparseNB) -> str | None:
    names = check.X.columns
    subsets = [names.get_indexer(features) + 1 for features in model.candidates_["features"] if features]
    in_subsets = (
        first_difference(theirs, ours, f"subset {i + 1}, column number of feature {{}}".format)
        for i, (theirs, ours) in enumerate(zip(plan["subsets"], subsets, strict=False))
    )
    return (
        first_difference(plan["validation"], model.validation_rows_ + 1, "validation row {}".format)
        or first_difference(
            plan["M"], model.dependence_, lambda i, j: f"M of {names[i - 1]!r} and {names[j - 1]!r}"
        )
        or (plan["tree"] and tree_difference(plan["tree"], model.tree_))
        or first_difference(plan["q"], model.keep_probability_, lambda _: "q")
        or next(filter(None, in_subsets), None)
        or first_difference(len(plan["subsets"]), len(subsets), lambda _: "number of subsets")
    )


def _choice_difference(check: Check, choice: dict[str, Any] | None, model: SparseNB | None) -> str | None:
    """A side is None where it found no subset that meets the constraints."""
    theirs = None if choice is None else check.X.columns[choice["selected"] - 1].tolist()
    ours = None if model is None else model.selected_features_
    if theirs != ours:
        return f"selected features: R has {theirs or 'none feasible'}, snb {ours or 'none feasible'}"
    if choice is None or model is None:
        return None
    labels = check.y.cat.categories
    return first_difference(
        choice["feasible"], model.candidates_["feasible"], "feasibility of subset {}".format
    ) or class_difference(
        choice["class"], labels.get_indexer(model.predict(check.X)) + 1, labels.tolist(), check.X.index
    )


def _choose_in_r(check: Check, prepared: Any, scores: Floats, options: Options) -> Any:
    goal = options.goal
    floors = [f"{r_name(f.measure)} {'>' if f.strict else '>='} {f.threshold!r}" for f in goal.floors]
    measures = [r_name(measure) for measure in goal.measures.values()]
    arguments = (r_name(goal.objective), floors, options.laplace, measures, scores.ravel())
    try:
        return native(check.session.call("search_choose", prepared, check.X, check.y, *arguments))
    except RStoppedError as error:
        if str(error) != "no subset meets the constraints":
            raise
        return None


def search(check: Check, options: Options) -> Stage:
    try:
        _fit(check, options)
    except ValueError as error:  # such as too few rows to split: said before R spends its time
        return Stage("search", NOT_CHECKED, str(error))
    prepared = _prepare_in_r(check, options.seed)
    plan, measures = native(check.session.call("search_plan", prepared)), options.goal.measures
    (model, feasible), seconds = timed(lambda: _fit(check, options))
    n_subsets = len(plan["subsets"])
    compared = f"split, tree and {n_subsets:,} subsets"
    found = _plan_difference(check, plan, model)
    if found or not n_subsets:
        return judged("search", found, compared, check.session.lap(), seconds)

    scores = _score_in_r(check, prepared, n_subsets, [r_name(m) for m in measures.values()], options.laplace)
    names = list(measures)
    ours = model.candidates_[names].head(len(scores))
    found = first_difference(scores, ours, lambda i, j: f"{names[j - 1]} of subset {i}", CLOSE)
    if len(scores) < n_subsets:
        compared += f"; the scores of {len(scores):,}"
        check.notes.append(
            f"the time limit left out the scores of the last {n_subsets - len(scores):,} of {n_subsets:,} "
            "subsets, and so the choice among them"
        )
    elif not found:
        choice = _choose_in_r(check, prepared, scores, options)
        found = _choice_difference(check, choice, model if feasible else None)
        outcome = f"the same {len(model.selected_features_)} features" if feasible else "none is feasible"
        compared += f", their scores; {outcome}"
    return judged("search", found, compared, check.session.lap(), seconds)
