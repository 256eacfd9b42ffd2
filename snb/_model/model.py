"""The fitted models that estimators produce and everything else reads."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snb._data.labels import Classes
from snb._data.numbers import TIMES, ColumnType
from snb._data.schema import Schema
from snb._data.weights import whole_rows
from snb._model.terms import Term, read_only
from snb._rcompat.probabilities import exact_log
from snb._runtime.arrays import Floats, Ints


def _with_kinds(term: Term, times: dict[str, ColumnType]) -> Term:
    """A term whose bins know which features are dates or durations, so that training need not."""
    typed = (
        replace(bins, kind=times[name].kind, zone=times[name].zone) if name in times else bins
        for name, bins in zip(term.features, term.bins, strict=True)
    )
    return replace(term, bins=tuple(typed))


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A fitted naive Bayes: a prior plus terms.

    A class's score is its `prior` plus what each term adds for the row's bin. Probabilities are the softmax
    of the scores, and the predicted class has the highest score plus offset.

    Attributes
    ----------
    schema : object
        The training columns: their `names`, and their `levels` (None for a numeric column).
    classes : ndarray of shape (n_classes,)
        The sorted labels. Every axis of classes follows them.
    factor_order : ndarray of int, shape (n_classes,)
        Positions in `classes`, in the order of the levels of R's factor. Of tied classes the earlier wins.
    class_counts : ndarray of int, shape (n_classes,)
        The rows of each class that the prior was counted on; with weights, their sum to the nearest row.
    intercepts : ndarray of shape (n_classes,)
        0, except in `SparseNBCV`, under `priors` or fractional weights, and in a model from R whose prior
        was set by hand.
    offsets : ndarray of shape (n_classes,)
        They move the predicted class and not the probabilities. 0, except in `SparseNBCV`.
    terms : tuple of Term
    """

    schema: Schema
    classes: NDArray[Any]
    factor_order: Ints
    class_counts: Ints
    intercepts: Floats
    offsets: Floats
    terms: tuple[Term, ...]

    def __post_init__(self) -> None:
        read_only(self.classes, self.factor_order, self.class_counts, self.intercepts, self.offsets)
        if times := {name: each for name, each in self.schema.types.items() if each.kind in TIMES}:
            object.__setattr__(self, "terms", tuple(_with_kinds(term, times) for term in self.terms))

    @property
    def prior(self) -> Floats:
        """Each class's score before any term: the log of its count, plus its intercept."""
        return exact_log(self.class_counts) + self.intercepts

    @cached_property
    def columns(self) -> tuple[int, ...]:
        """The positions of the training columns that the terms use, ascending."""
        return tuple(sorted({self.schema.positions[name] for term in self.terms for name in term.features}))

    def __repr__(self) -> str:
        return f"<Model of {len(self.classes)} classes and {len(self.terms)} terms>"


@dataclass(frozen=True, eq=False)
class Discretization:
    """The cut points of each training column; None for a categorical one.

    A frame holds levels and an array their numbers, so the step after a discretizer must always get the one
    that it was fitted on. `gives_frame` says which, and is None if there are no levels to disagree on.
    """

    schema: Schema
    cuts: list[Floats | None]
    gives_frame: bool | None = None

    @property
    def columns(self) -> tuple[int, ...]:
        return tuple(range(len(self.cuts)))


def _with_classes(term: Term, order: list[int]) -> Term:
    mean, sd = (None if vector is None else vector[order] for vector in (term.mean, term.sd))
    return replace(term, probabilities=term.probabilities.take(order, axis=-1), mean=mean, sd=sd)


def prior_parts(totals: NDArray[Any], priors: Floats | None = None) -> tuple[Ints, Floats]:
    """The `class_counts` for classes of these total weights, and the intercepts that then give the prior.

    The prior is `priors` if they are given, and otherwise in proportion to `totals`. A class without rows
    has none.
    """
    counts = whole_rows(totals)
    wanted = totals if priors is None else priors * counts.sum()
    return counts, np.log(np.divide(wanted, counts, out=np.ones(len(counts)), where=counts > 0))


def assemble(
    schema: Schema,
    classes: Classes,
    class_counts: Ints,
    terms: Iterable[Term],
    intercepts: Floats | None = None,
    offsets: Floats | None = None,
) -> Model:
    """The model of parts whose classes are in factor order, which is how training numbers them."""
    order, zeros = classes.shown, np.zeros(len(classes))
    if order != list(range(len(classes))):
        terms = [_with_classes(term, order) for term in terms]
    return Model(
        schema=schema,
        classes=classes.labels[order],
        factor_order=np.argsort(order),
        class_counts=class_counts[order],
        intercepts=zeros if intercepts is None else intercepts[order],
        offsets=zeros if offsets is None else offsets[order],
        terms=tuple(terms),
    )
