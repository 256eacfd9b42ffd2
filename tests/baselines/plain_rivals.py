"""Slow, plain versions of the rivals' criteria. Columns are lists, with None for a missing value."""

import itertools
import math
from collections import Counter
from statistics import mean


def entropy(values):
    return -sum(c / len(values) * math.log(c / len(values)) for c in Counter(values).values())


def uncertainty(a, b):
    return 2 - 2 * entropy(list(zip(a, b, strict=True))) / (entropy(a) + entropy(b))


def merit(columns, y, subset):
    k = len(subset)
    if not k:
        return 0.0
    relevance = mean(uncertainty(columns[j], y) for j in subset)
    pairs = [uncertainty(columns[i], columns[j]) for i, j in itertools.combinations(subset, 2)]
    return k * relevance / math.sqrt(k + k * (k - 1) * mean(pairs or [0]))


def best_first(features, score, patience):
    """Hall's search; of equal subsets, the one found first is taken."""
    best, waiting, seen, stale = (), [()], {()}, 0
    while waiting and stale < patience:
        parent = max(waiting, key=lambda subset: round(score(subset), 12))
        waiting.remove(parent)
        stale += 1
        for j in features:
            child = tuple(sorted({*parent, j}))
            if child not in seen:
                seen.add(child)
                waiting.append(child)
                if round(score(child), 12) > round(score(best), 12):
                    best, stale = child, 0
    return list(best)


def subsets(features):
    return [subset for k in range(len(features) + 1) for subset in itertools.combinations(features, k)]


def likelihood(column, y, value, label):
    if value is None:
        return 1.0
    known = [v for v, own in zip(column, y, strict=True) if own == label and v is not None]
    return (known.count(value) / len(known) or 0.001) if known else 1 / len(set(column) - {None})


def map_cost(columns, y, subset):
    """Boullé's cost: the prior of the subset's size and of its members, then the log loss."""
    p, k = len(columns), len(subset)
    cost = math.log(p + 1) + math.log(math.comb(p + k - 1, k))
    for row, own in enumerate(y):
        joint = {
            label: count * math.prod(likelihood(columns[j], y, columns[j][row], label) for j in subset)
            for label, count in Counter(y).items()
        }
        cost -= math.log(joint[own] / sum(joint.values()))
    return cost


def area(column, y, first, second):
    """The AUC between two classes in its better direction; a missing value ties with everything."""
    a, b = ([v for v, own in zip(column, y, strict=True) if own == label] for label in (first, second))
    wins = mean(0.5 if u is None or v is None or u == v else float(u > v) for u in a for v in b)
    return max(wins, 1 - wins)
