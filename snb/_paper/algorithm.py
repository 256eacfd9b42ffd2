"""Algorithm 1 of the paper, from typed columns and a split to the best subset."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from snb._binning.discretize import discretize
from snb._data.labels import Classes
from snb._data.table import Table
from snb._data.weights import at, repeated_rows
from snb._decision.goal import Goal
from snb._model.counting import count_tables
from snb._model.model import Model
from snb._model.search_record import SearchRecord
from snb._paper.clustering import Tree, cluster
from snb._paper.dependence import matrix
from snb._paper.dependence.information import largest_information
from snb._paper.split import arrange
from snb._paper.subsets import draw_subsets
from snb._paper.sums import LogTables
from snb._paper.validation import measure_subsets
from snb._rcompat.random import RandomStream
from snb._runtime.arrays import Codes, Floats, Mask

STAGES = ("cut points", "dependence", "clustering", "search")


@dataclass(frozen=True)
class Settings:
    """Checked options. A `keep_probability` of None is chosen from the dependence matrix."""

    goal: Goal
    dependence: matrix.Measure
    linkage: str
    cuts: int | Floats
    n_draws: int
    keep_probability: float | None
    laplace: float
    threads: int
    required: tuple[int, ...] = ()  # the features of the `keep` option


class Outcome(NamedTuple):
    model: Model
    dependence: Floats
    tree: Tree
    keep_probability: float
    record: SearchRecord


def search(
    table: Table,
    y: Codes,
    classes: Classes,
    held: Mask,
    settings: Settings,
    stream: RandomStream,
    begin: Callable[[str], None],
    weights: Floats | None = None,
) -> Outcome:
    """Train on the rows that are not `held`, validate on the rest; `begin` is told of each stage."""
    goal, threads, n_classes = settings.goal, settings.threads, len(classes)
    goal.require_rows(np.bincount(y[held], at(weights, held), n_classes))
    rows = arrange(y, held, n_classes)
    n_train, arranged = len(rows) - int(held.sum()), y[rows]

    begin("cut points")
    binned = discretize(table, y, n_classes, rows, n_train, threads, weights)
    tables = count_tables(
        binned, arranged[:n_train], n_classes, settings.laplace, at(weights, rows[:n_train])
    )

    begin("dependence")
    codes, training = binned.codes, rows[:n_train]
    if weights is not None:
        repeats = repeated_rows(weights[training], arranged[:n_train])
        codes, training = np.ascontiguousarray(codes[:, repeats]), training[repeats]
    bounds = np.concatenate([[0], np.cumsum(np.bincount(y[training], minlength=n_classes))])
    if settings.dependence == "mi":
        dependence = largest_information(codes, binned.sizes, bounds, threads=threads)
    else:
        groups = np.split(training, bounds[1:-1])
        dependence = matrix.largest_raw_dependence(table, groups, settings.dependence, threads)

    begin("clustering")
    names = table.schema.names
    tree = cluster(matrix.dissimilarities(dependence), len(names), settings.linkage, names)

    begin("search")
    keep = settings.keep_probability or matrix.keep_probability_for(dependence)
    masks, heights = draw_subsets(
        tree, settings.cuts, settings.n_draws, keep, tables.informative(), stream, settings.required
    )
    logs = LogTables(tables.logs(), tables.first, tables.log_prior())
    values = measure_subsets(
        masks, goal.reported(), logs, binned.codes, arranged, n_train, threads, at(weights, rows)
    )
    best = goal.best(values, np.count_nonzero(masks, axis=1))
    record = SearchRecord(
        masks=masks,
        measures=values,
        feasible=goal.feasible(values),
        best=best,
        objective=goal.objective.name,
        floors=[str(floor) for floor in goal.floors],
        held_out_rows=np.flatnonzero(held),
        heights=heights,
    )
    model = tables.model(table.schema, classes, binned, np.flatnonzero(masks[best]).tolist())
    return Outcome(model, dependence, tree, keep, record)
