"""A function under test, a listed difference, and the verdict on one case."""

import functools
import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from parity_tests.suite import difference

AGREES = "agrees"
BOTH_REFUSE = "both refuse"
UNEXPLAINED, TOO_WIDE = FAILURES = "UNEXPLAINED", "A PLANTED WRONG ANSWER WAS EXCUSED"
REFUSED = {"error": True}


@dataclass(frozen=True)
class AnyOf:
    """An expected vector with a choice of right values in each place, as where classes tie."""

    choices: list

    def nearest(self, values):
        return [
            value if value in right else right[0] for value, right in zip(values, self.choices, strict=True)
        ]


@dataclass(frozen=True)
class Difference:
    """A row of the migration guide's differences, and the narrow rule for the mismatches that it explains.

    `applies(case, theirs)` asks for the row's input and for R's symptom. `expected(case, theirs)` is the
    answer that the row promises, worked out without snb. It never sees snb's answer, which must equal it.
    """

    row: str  # words that stand in that row
    applies: Callable[[dict, dict], bool]
    expected: Callable[[dict, dict], dict]


@dataclass(frozen=True)
class Subject:
    """`draw(rng)` makes the arguments of `ours`, and of the function `oracle` in oracles/differential.R.

    R's answer may have "mended": its answer to the same question, put so as to avoid its fault.
    """

    name: str
    packages: tuple[str, ...]
    share: int  # of 1,000 cases
    draw: Callable[[np.random.RandomState], dict]
    ours: Callable[..., dict]
    oracle: str
    differences: tuple[Difference, ...] = ()
    tolerances: dict[str, float] = field(default_factory=dict)

    def case(self, seed, number):
        return self.draw(np.random.RandomState([seed, zlib.crc32(self.name.encode()), number]))

    def answer(self, case):
        """snb's answer. Only a ValueError is a refusal; any other exception ends the run."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            try:
                return self.ours(**case)
            except ValueError as error:
                return {"error": str(error)}

    def gap(self, ours, other):
        """The first difference, in words, or None."""
        if "error" in ours and "error" in other:
            return None
        other = {key: other[key] for key in other if key != "mended"}
        for key, value in other.items():
            if isinstance(value, AnyOf) and key in ours:
                other[key] = value.nearest(ours[key])
        return difference(ours, other, self.tolerances)

    def judge(self, case, ours, theirs):
        """The verdict, and how many wrong answers were planted to test the rule behind it.

        The verdict is AGREES, BOTH_REFUSE, the row that explains the mismatch, or one of FAILURES.
        """
        if not self.gap(ours, theirs):
            return BOTH_REFUSE if "error" in ours else AGREES, 0
        expected = functools.cache(lambda formula: formula(case, theirs))
        allowed = {
            each.row: expected(each.expected) for each in self.differences if each.applies(case, theirs)
        }

        def explanation(answer):
            return next((row for row, right in allowed.items() if not self.gap(answer, right)), None)

        if not (row := explanation(ours)):
            return UNEXPLAINED, 0
        planted = list(_wrong_answers(ours))
        return TOO_WIDE if any(map(explanation, planted)) else row, len(planted)


def refused(case, theirs):
    return REFUSED


def pick(rng, *choices):
    return choices[rng.randint(len(choices))]


def numbers(rng, shape, *, extreme=True):
    """Rounded, whole, continuous or nearly constant values; at times huge or tiny."""
    normal = np.round(rng.standard_normal(shape), 10)  # so that recordings outlast a C library's last bit
    values = pick(
        rng, normal, np.round(normal, 1), np.round(2 * normal), np.round(5 + normal, 1), normal + 1e6
    )
    return values * (pick(rng, 1e-160, 1e-8, 1e9, 1e160) if extreme and rng.rand() < 0.1 else 1) + 0.0


def with_some(rng, values, *awkward, share=0.2):
    """A copy in which about `share` of the values are from `awkward`."""
    return np.where(rng.random_sample(values.shape) < share, rng.choice(awkward, values.shape), values)


def codes(values):
    """A Categorical as R's `as.integer` of the factor."""
    values = pd.Categorical(values)
    return np.where(values.codes < 0, np.nan, values.codes + 1.0)


def _wrong_answers(ours):
    """`ours` with each of its parts spoilt in turn; no rule may excuse any of them."""
    if "error" in ours:
        yield {"value": [0.0]}
        return
    yield REFUSED
    for key, value in ours.items():
        yield ours | {key: _spoilt(value)}


def _spoilt(value):
    if isinstance(value, list) and value and np.ndim(value[0]):
        return [_spoilt(value[0]), *value[1:]]
    array = np.array(value, ndmin=1)
    if not array.size:
        return [1.0]
    if array.dtype.kind not in "biuf":
        return ["spoilt", *array[1:]]
    array = array.astype(float)
    array.flat[0] = array.flat[0] + 1e-4 * max(1, abs(array.flat[0])) if np.isfinite(array.flat[0]) else 0.123
    return array
