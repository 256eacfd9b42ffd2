"""Slow, plain versions of the kernels. They import nothing from snb."""

import itertools
import math
from collections import Counter

import numpy as np


def entropy(*columns):
    rows = [row for row in zip(*columns, strict=True) if -1 not in row]
    return -sum(c / len(rows) * math.log(c / len(rows)) for c in Counter(rows).values()) if rows else math.nan


def information(a, b):
    return entropy(a) + entropy(b) - entropy(a, b)


def mdlp(x, y):
    """Sorted cuts, or None if two cuts tie somewhere, which only R's rounding settles."""
    points = sorted(set(x))
    options = []
    for low, high in itertools.pairwise(points):
        left, right = y[x <= low], y[x > low]
        options.append(((len(left) * entropy(left) + len(right) * entropy(right)) / len(y), low, high))
    if not options:
        return []
    (best, low, high), *others = sorted(options)
    left, right, n = y[x <= low], y[x > low], len(y)
    whole, parts = len(set(y)) * entropy(y), len(set(left)) * entropy(left) + len(set(right)) * entropy(right)
    if len(set(y)) > 1 and others and others[0][0] - best < 1e-9:
        return None
    if entropy(y) - best < (math.log(n - 1) + math.log(3 ** len(set(y)) - 2) - (whole - parts)) / n:
        return []
    below, above = mdlp(x[x <= low], left), mdlp(x[x > low], right)
    return None if below is None or above is None else [*below, (low + high) / 2, *above]


def auc(y, probabilities):
    def area(k, other):
        pairs = itertools.product(probabilities[y == k, k], probabilities[y == other, k])
        return np.mean([(a > b) + (a == b) / 2 for a, b in pairs])

    if probabilities.shape[1] == 2:
        return area(1, 0)
    return np.mean([area(k, other) for k, other in itertools.permutations(set(y), 2)])
