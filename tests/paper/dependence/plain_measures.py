"""Slow versions of the raw-value measures, straight from their definitions and in exact arithmetic."""

import math
from collections import Counter
from fractions import Fraction
from functools import cache
from itertools import groupby, pairwise


def _centred(x):
    x = [Fraction(value) for value in x]
    mean = sum(x) / len(x)
    return [value - mean for value in x]


def _dot(a, b):
    return sum(u * v for u, v in zip(a, b, strict=True))


def _below(a, b):
    return Fraction(1, 2) if a == b else int(a < b)


def _midranks(x):
    return [Fraction(1, 2) + sum(_below(other, value) for other in x) for value in x]


def pearson(x, y):
    if len(set(x)) < 2 or len(set(y)) < 2 or not all(map(math.isfinite, x + y)):
        return math.nan
    a, b = _centred(x), _centred(y)
    return math.sqrt(_dot(a, b) ** 2 / (_dot(a, a) * _dot(b, b))) * (1 if _dot(a, b) > 0 else -1)


def spearman(x, y):
    return pearson(_midranks(x), _midranks(y))


def hoeffding(x, y):
    n = len(x)
    if n < 5:
        return math.nan
    r, s = _midranks(x), _midranks(y)
    q = [sum(_below(x[j], x[i]) * _below(y[j], y[i]) for j in range(n) if j != i) for i in range(n)]
    d1 = sum(q[i] * (q[i] - 1) for i in range(n))
    d2 = sum((r[i] - 1) * (r[i] - 2) * (s[i] - 1) * (s[i] - 2) for i in range(n))
    d3 = sum((r[i] - 2) * (s[i] - 2) * q[i] for i in range(n))
    return float(30 * ((n - 2) * (n - 3) * d1 + d2 - 2 * (n - 2) * d3) / math.perm(n, 5))


def _double_centred_distances(x):
    rows = [_centred([abs(Fraction(a) - Fraction(b)) for b in x]) for a in x]
    return [cell for column in zip(*rows, strict=True) for cell in _centred(column)]


def dcor(x, y):
    if not x or not all(map(math.isfinite, x + y)):
        return math.nan
    a, b = _double_centred_distances(x), _double_centred_distances(y)
    return float(_dot(a, b) ** 2 / (_dot(a, a) * _dot(b, b))) ** 0.25 if any(a) and any(b) else 0.0


def _equal_parts(runs, parts):
    """EquipartitionYAxis: lists of points, joined into lists of about equal length."""
    left = sum(map(len, runs))
    joined, wanted = [[]], left / parts
    for run in runs:
        size = len(joined[-1])
        if size and abs(size + len(run) - wanted) >= abs(size - wanted):
            wanted = left / (parts - len(joined))
            joined.append([])
        joined[-1] += run
        left -= len(run)
    return joined


def _ties(x):
    return [list(run) for _, run in groupby(sorted(range(len(x)), key=x.__getitem__), key=x.__getitem__)]


def _grid_scores(x, y, height, width):
    rows = _equal_parts(_ties(y), height)
    row_of = {point: row for row, points in enumerate(rows) for point in points}
    ties = [[row_of[point] for point in run] for run in _ties(x)]
    clumps = ties[:1]
    for before, run in pairwise(ties):
        if len(set(before + run)) == 1:
            clumps[-1] = clumps[-1] + run
        else:
            clumps.append(run)
    if len(clumps) > 15 * width:
        clumps = _equal_parts(clumps, 15 * width)

    @cache
    def entropy(start, stop):
        counts = Counter(row for clump in clumps[start:stop] for row in clump)
        return -sum(count * math.log(count / counts.total()) for count in counts.values()) / len(x)

    @cache
    def least(stop, columns):
        splits = [least(cut, columns - 1) + entropy(cut, stop) for cut in range(1, stop) if columns > 1]
        return min([entropy(0, stop), *splits])

    for columns in range(2, width + 1):
        if len(rows) > 1:
            yield (least(len(clumps), 1) - least(len(clumps), columns)) / math.log(min(columns, len(rows)))


def mic(x, y):
    cells = max(len(x) ** 0.6, 4)
    return max(
        (
            score
            for a, b in ((x, y), (y, x))
            for height in range(2, int(cells / 2) + 1)
            for score in _grid_scores(a, b, height, int(cells / height))
        ),
        default=0.0,
    )
