"""A term of a fitted model, and its bins."""

from __future__ import annotations

from collections.abc import Container, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snb._data.levels import distinct_texts
from snb._data.numbers import CATEGORY, NUMBER, TIMES
from snb._data.seconds import time_text
from snb._rcompat.probabilities import floored_log
from snb._runtime.arrays import Floats, Ints


def bracketed(word: str, taken: Container[str]) -> str:
    """`word` in as many brackets as it takes to differ from the user's own names, which are `taken`."""
    word = f"({word})"
    return bracketed(word, taken) if word in taken else word


def cut_text(cut: float, kind: str, zone: str | None = None) -> str:
    """A number, or the date or duration that it stands for, with all its digits.

    A date is in UTC, and says so if its column has a `zone`.
    """
    if kind in TIMES:
        return time_text(cut, kind) + (" UTC" if zone else "")
    return repr(cut).removesuffix(".0")


def interval_labels(cuts: Sequence[str]) -> list[str]:
    """The names of the bins between cut points, which are given as text."""
    if not cuts:
        return ["any value"]
    return [f"<= {cuts[0]}", *(f"({low}, {high}]" for low, high in pairwise(cuts)), f"> {cuts[-1]}"]


def group_labels(texts: Sequence[str], groups: Sequence[int]) -> list[str]:
    """The names of bins of levels, such as "red, blue".

    A level is quoted if it could be read as two, or as the missing value.
    """
    if len(texts) > 1 and not any(groups):
        return ["any level"]
    members: list[list[str]] = [[] for _ in range(max(groups, default=-1) + 1)]
    for text, group in zip(texts, groups, strict=True):
        if group >= 0:
            members[group].append(
                repr(text) if "," in text or text.startswith(("'", '"', "(missing)")) else text
            )
    return [", ".join(each) for each in members]


def weighted_logs(probabilities: Floats, weight: float | Floats) -> Floats:
    """The scores of a table."""
    return np.where(np.isnan(probabilities), np.nan, weight * floored_log(probabilities))


def read_only(*arrays: NDArray[Any] | None) -> None:
    """Guard a model's arrays: an edit would reach some of its uses and not others."""
    for array in arrays:
        if array is not None:
            array.setflags(write=False)


@dataclass(frozen=True, eq=False)
class Bins:
    """How a term divides the values of one feature.

    The last bin is for missing values and for levels that training never saw. `len(bins)` counts it too.

    Attributes
    ----------
    cuts : ndarray or None
        The ascending cut points of a numeric feature. A value equal to a cut is in the bin below it, and the
        two outer bins are unbounded.
    levels : tuple or None
        All the levels of a categorical feature. Each is a bin, unless there are `groups`.
    kind : {"number", "date", "duration", "category"}
        The cuts of a date count seconds from 1970 in UTC, and those of a duration seconds.
    special : tuple of float
        Codes of a numeric feature, such as -999, ascending. Each has a bin of its own, after the intervals.
        A code's rounding to single precision counts as the code.
    groups : tuple of int, or None
        The bin of each of `levels`, from 0, where levels share bins. A level that no training row had may
        have -1, the last bin.
    as_missing : tuple of float
        Codes that no training row had, ascending. They are in the last bin.
    zone : str or None
        The time zone of a training column of dates. If it had one, the labels say that they are in UTC.
    """

    cuts: Floats | None = None
    levels: tuple[Any, ...] | None = None
    kind: str = NUMBER
    special: tuple[float, ...] = ()
    groups: tuple[int, ...] | None = None
    as_missing: tuple[float, ...] = ()
    zone: str | None = None

    def __post_init__(self) -> None:
        read_only(self.cuts)
        if self.cuts is None:
            object.__setattr__(self, "kind", CATEGORY)

    def __len__(self) -> int:
        if self.cuts is not None:
            return len(self.cuts) + len(self.special) + 2
        return len(self.levels or ()) + 1 if self.groups is None else max(self.groups, default=-1) + 2

    @property
    def labels(self) -> list[str]:
        """A different text for each bin, such as "(2.45, 4.75]", "= -999" or "a, b", with all digits."""
        if self.cuts is None:
            texts = distinct_texts(self.levels or ())
            if self.groups is not None:
                texts = group_labels(texts, self.groups)
        else:
            texts = interval_labels([cut_text(cut, self.kind, self.zone) for cut in self.cuts.tolist()])
            if not len(self.cuts) and (self.special or self.as_missing):
                texts = ["any ordinary value"]
            texts += [f"= {cut_text(float(code), self.kind)}" for code in self.special]
        codes = (cut_text(float(code), self.kind) for code in self.as_missing)
        return [*texts, ", ".join([bracketed("missing", texts), *codes])]


@dataclass(frozen=True, eq=False, repr=False)
class Term:
    """What one feature, or a pair of features, adds to each class's score.

    Its arrays are read-only. They have an axis of bins for each feature and then, but for `rows`, an axis of
    classes in the order of `classes_`.

    Attributes
    ----------
    features : tuple of str
        One or two names.
    bins : tuple of Bins
        One for each feature.
    rows : ndarray of int, or None
        The number of training rows in each bin. None if that is not known: in a model from R, or from a file
        of format version 1.
    probabilities : ndarray
        P(bin | class). A bin that is skipped, as that of missing values usually is, has 1 in every class.
    weight : float
        1, except in `SparseNBCV`.
    mean, sd : ndarray of shape (n_classes,), or None
        Of a Gaussian term, which adds the log of the normal density of the value. Its bins are "any value",
        whose probabilities and scores are NaN, and "(missing)".

    Examples
    --------
    >>> import snb
    >>> model = snb.NaiveBayes(discretize=True).fit(*snb.datasets.load_example("iris"))
    >>> term = model.terms_[2]
    >>> term.features, term.bins[0].cuts, term.rows
    (('petal_length_(cm)',), array([2.45, 4.75]), array([50, 45, 55,  0]))
    """

    features: tuple[str, ...]
    bins: tuple[Bins, ...]
    rows: Ints | None
    probabilities: Floats
    weight: float = 1.0
    mean: Floats | None = None
    sd: Floats | None = None

    def __post_init__(self) -> None:
        read_only(self.rows, self.probabilities, self.mean, self.sd)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copied or unpickled array is writable, so the guard is set again."""
        vars(self).update(state)
        read_only(*(value for value in state.values() if isinstance(value, np.ndarray)))

    @cached_property
    def scores(self) -> Floats:
        """What each bin adds to each class: `weight * log(probabilities)`, with 0.001 in place of a zero."""
        scores = weighted_logs(self.probabilities, self.weight)
        read_only(scores)
        return scores

    def __repr__(self) -> str:
        shape = (
            "Gaussian"
            if self.mean is not None
            else " x ".join(str(len(each)) for each in self.bins) + " bins"
        )
        return f"<Term of {' and '.join(map(repr, self.features))}: {shape}>"


def gaussian_term(feature: str, mean: Floats, sd: Floats, rows: Ints | None = None) -> Term:
    """A feature that is normal within each class. `rows` counts those with a value, and those without."""
    probabilities = np.ones((2, len(mean)))
    probabilities[0] = np.nan
    return Term((feature,), (Bins(np.empty(0)),), rows, probabilities, mean=mean, sd=sd)


def gaussian_terms(features: Sequence[str], mean: Floats, sd: Floats, rows: Ints) -> list[Term]:
    """A `gaussian_term` for each line of the arrays. They share what they can, as text has very many."""
    shared = gaussian_term("", np.zeros(mean.shape[1]), np.zeros(mean.shape[1]))
    return [
        Term((name,), shared.bins, own_rows, shared.probabilities, 1.0, own_mean, own_sd)
        for name, own_mean, own_sd, own_rows in zip(features, mean, sd, rows, strict=True)
    ]


def skipping_missing(probabilities: Floats) -> Floats:
    """A table of shape (bins, classes) with a last bin added, under which a missing value is skipped."""
    return np.vstack([probabilities, np.ones(probabilities.shape[1])])


def term_names(terms: Sequence[Term]) -> list[str]:
    """A different name for each term: its feature's, or for a pair "a & b"."""
    taken = {feature for term in terms for feature in term.features}
    names = []
    for term in terms:
        name = " & ".join(term.features)
        if len(term.features) > 1 and name in taken:
            name = bracketed(name, taken)
        taken.add(name)
        names.append(name)
    return names
