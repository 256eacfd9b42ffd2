"""The entropy and information functions of R's infotheo package, in nats."""

from __future__ import annotations

import math
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from snb._data.frames import native
from snb._data.levels import factor
from snb._paper.dependence.entropy import ESTIMATORS, joint_entropy
from snb._paper.dependence.information import largest_information
from snb._runtime.arrays import Codes
from snb._runtime.limits import require_pairwise_room
from snb._runtime.options import one_of
from snb.r._arguments import as_frame, scalar

Columns = list[Codes]

_BITS_A_NAT = 1.442695  # infotheo's constant, which is 1 / log(2) to seven digits
_MOST_INTERACTING = 24


def _coded(frame: pd.DataFrame) -> Columns:
    if not frame.shape[1]:
        raise ValueError("there must be at least one column")
    columns = []
    for name, column in frame.items():
        codes, levels = factor(column, f"column {name!r}")
        if not isinstance(column.dtype, pd.CategoricalDtype):
            for level in levels:
                if isinstance(level, float) and not level.is_integer():
                    raise ValueError(
                        f"column {name!r} has the non-integer value {level}; discretise it first"
                    )
        columns.append(codes)
    return columns


def _variables(method: str, **arguments: Any) -> list[Columns]:
    """Each argument as columns of level codes, all of one length."""
    one_of("method", method, ESTIMATORS)
    frames = {name: as_frame(data, name) for name, data in arguments.items()}
    if len({len(frame) for frame in frames.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(frame)}" for name, frame in frames.items())
        raise ValueError(f"the arguments must have the same number of rows, but {lengths}")
    return [_coded(frame) for frame in frames.values()]


def entropy(X: Any, method: str = "emp") -> float:
    """The joint entropy of the columns of `X`, over the rows that are complete.

    Parameters
    ----------
    X : vector, matrix or frame of discrete values
    method : {"emp", "mm", "sg", "shrink"}
        Empirical, Miller-Madow, Schurmann-Grassberger or shrinkage.

    Examples
    --------
    >>> from snb import r
    >>> round(r.entropy([1, 1, 2, 2, 3, 3, 3, 1], method="mm"), 6)
    1.207196
    """
    method = scalar(method)
    (x,) = _variables(method, X=X)
    return joint_entropy(x, method)


def mutinformation(X: Any, Y: Any = None, method: str = "emp") -> Any:
    """The mutual information of `X` and `Y`, or without `Y` that of every pair of columns of `X`.

    Returns
    -------
    float or DataFrame
        As in R, the number is clipped at 0; the matrix is not, and has entropies on its diagonal.

    Examples
    --------
    >>> from snb import r
    >>> round(r.mutinformation([1, 1, 2, 2], ["a", "a", "b", "b"]), 6)
    0.693147
    """
    X, Y, method = native(X), native(Y), scalar(method)
    if Y is not None:
        x, y = _variables(method, X=X, Y=Y)
        information = joint_entropy(y, method) + joint_entropy(x, method) - joint_entropy(y + x, method)
        return 0.0 if information < 0 else information
    frame = as_frame(X, "X")
    if frame.shape[1] == 1 and np.ndim(X) == 1:
        raise ValueError("X is a single variable, so there is no pair to measure; add Y, or more columns")
    require_pairwise_room(frame.shape[1])
    (x,) = _variables(method, X=frame)
    if method == "emp":
        codes = np.array(x)
        sizes = codes.max(axis=1).astype(np.int64) + 1
        matrix = largest_information(codes, sizes, np.array([0, len(frame)]), undefined=-np.inf)
        matrix[np.isinf(matrix)] = np.nan
    else:
        matrix = np.diag([joint_entropy([column], method) for column in x])
        for i, j in combinations(range(len(x)), 2):
            matrix[i, j] = matrix[j, i] = matrix[i, i] + matrix[j, j] - joint_entropy([x[i], x[j]], method)
    return pd.DataFrame(matrix, index=frame.columns, columns=frame.columns)


def condentropy(X: Any, Y: Any = None, method: str = "emp") -> float:
    """The conditional entropy H(X | Y) = H(X, Y) - H(Y); without `Y`, the entropy of `X`.

    Examples
    --------
    >>> from snb import r
    >>> round(r.condentropy([1, 2, 3, 4], ["a", "a", "b", "b"]), 6)
    0.693147
    """
    Y, method = native(Y), scalar(method)
    if Y is None:
        return entropy(X, method)
    x, y = _variables(method, X=X, Y=Y)
    return joint_entropy(y + x, method) - joint_entropy(y, method)


def condinformation(X: Any, Y: Any, S: Any = None, method: str = "emp") -> float:
    """The mutual information of `X` and `Y` given `S`; without `S`, their mutual information.

    Each argument may have several columns, where R's answer is wrong. As in R, it is not clipped at 0.

    Examples
    --------
    >>> from snb import r
    >>> round(r.condinformation([0, 0, 1, 1], [0, 1, 0, 1], [0, 1, 1, 0]), 6)
    0.693147
    """
    Y, S, method = native(Y), native(S), scalar(method)
    if Y is None:
        raise ValueError("Y is None, but conditional information is between two variables")
    if S is None:
        return mutinformation(X, Y, method)
    x, y, s = _variables(method, X=X, Y=Y, S=S)
    sy, given, sxy, sx = (joint_entropy(columns, method) for columns in (s + y, s, s + x + y, s + x))
    return sy - given - sxy + sx


def multiinformation(X: Any, method: str = "emp") -> float:
    """The total correlation of the columns of `X`: the sum of their entropies less their joint entropy.

    Examples
    --------
    >>> from snb import r
    >>> round(r.multiinformation({"a": [1, 1, 2, 2], "b": [1, 1, 2, 2], "c": [1, 1, 2, 2]}), 6)
    1.386294
    """
    method = scalar(method)
    (x,) = _variables(method, X=X)
    return math.fsum(joint_entropy([column], method) for column in x) - joint_entropy(x, method)


def interinformation(X: Any, method: str = "emp") -> float:
    """The interaction information of the columns of `X`, with R's sign: synergy among three is negative.

    It adds the entropy of every odd-sized set of columns and subtracts that of every even-sized one, so
    each further column doubles the time.

    Examples
    --------
    >>> from snb import r
    >>> round(r.interinformation({"a": [0, 0, 1, 1], "b": [0, 1, 0, 1], "xor": [0, 1, 1, 0]}), 6)
    -0.693147
    """
    method = scalar(method)
    (x,) = _variables(method, X=X)
    if len(x) > _MOST_INTERACTING:
        raise ValueError(
            f"X has {len(x)} columns, which needs 2^{len(x)} entropies; give at most {_MOST_INTERACTING}"
        )
    sets = (columns for size in range(1, len(x) + 1) for columns in combinations(x, size))
    return math.fsum((-1) ** (len(columns) + 1) * joint_entropy(columns, method) for columns in sets)


def natstobits(H: Any) -> Any:
    """Nats as bits, for a number, an array or a frame, by R's factor of 1.442695.

    Examples
    --------
    >>> from snb import r
    >>> r.natstobits(2)
    2.88539
    """
    H = scalar(H)
    return (np.asarray(H) if isinstance(H, list | tuple) else H) * _BITS_A_NAT
