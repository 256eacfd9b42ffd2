"""Sorting one class's groups by their keys, and counting how many of its rows outrank each other group.

Only the class's own groups are sorted. The range of their keys is cut into equal buckets, most of which hold
one group or none, so the place of any other key among them is found in a few steps.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from snb._paper.ranking.groups import Groups
from snb._runtime.arrays import Ints, Unsigned
from snb._runtime.compiling import inner

_BUCKETS_PER_GROUP = 6  # at most, and at least half as many; more take longer to fill than they save
_LAST_KEY = 2**63 - 1  # further from every key than twice any tolerance
_NO_PATTERN = 2**32 - 1
_SHELL_RATIO = 3  # between the steps of Shell's sort


class Order(NamedTuple):
    """The groups of one class, from the most likely to be of it. Two places past the last may be read."""

    key: Ints  # rising, and then _LAST_KEY
    group: Unsigned
    pattern: Unsigned
    above: Unsigned  # the class's rows in the places before this one
    starts: Unsigned  # the first place of each bucket


def empty_order(n: int) -> Order:
    """Space for a class of `n` rows."""
    group, pattern, above = np.empty((3, n + 2), np.uint32)
    starts = np.empty(_BUCKETS_PER_GROUP * n + 2, np.uint32)
    return Order(np.empty(n + 2, np.int64), group, pattern, above, starts)


@inner
def shell_sort(keys: Ints, items: Unsigned, start: np.uint32, stop: np.uint32, reach: np.uint32) -> None:
    """Sort `keys[start:stop]` and `items` with them. None is further than `reach` from its place.

    numba's own sort would double the time to compile, and gains nothing from keys that are nearly in order.
    """
    step = np.int64(reach) // _SHELL_RATIO + 2
    while step > 1:
        step = step // _SHELL_RATIO + 1
        first, back = np.uint64(start + step), np.uint64(step)
        for i in range(start + step, stop):
            place = np.uint64(i)
            key, item = keys[place], items[place]
            while place >= first and keys[place - back] > key:
                keys[place], items[place] = keys[place - back], items[place - back]
                place -= back
            keys[place], items[place] = key, item


@inner
def first_at_least(keys: Ints, key: int, start: np.uint32, stop: np.uint32) -> np.uint32:
    """The first place from `start` whose key is at least `key`, or `stop`. The keys rise."""
    while start < stop:
        middle = np.uint32((start + stop) >> 1)
        if keys[middle] < key:
            start = np.uint32(middle + 1)
        else:
            stop = middle
    return start


@inner
def sort_class(keys: Ints, groups: Groups, k: int, out: Order) -> tuple[int, int]:
    """Sort class k's groups by their `keys`. Return the number of buckets, and the log2 of their width."""
    (patterns, sizes, bounds), (own, own_group, own_pattern, above, starts) = groups, out
    first, stop, n = np.uint32(bounds[k]), np.uint32(bounds[k + 1]), bounds[k + 1] - bounds[k]
    lowest = highest = keys[first]
    for group in range(first, stop):
        key = keys[group]
        lowest, highest = key if key < lowest else lowest, key if key > highest else highest
    shift = 0
    while (highest - lowest) >> shift >= _BUCKETS_PER_GROUP * n:
        shift += 1
    n_buckets = ((highest - lowest) >> shift) + 1

    for i in range(n_buckets + 1):
        starts[i] = 0
    for group in range(first, stop):
        starts[np.uint32((keys[group] - lowest) >> shift)] += 1
    fullest = total = 0
    for i in range(n_buckets + 1):
        count = starts[i]
        fullest, total = count if count > fullest else fullest, total + count
        starts[i] = total
    for group in range(first, stop):  # each bucket is filled from its end
        bucket = np.uint32((keys[group] - lowest) >> shift)
        place = starts[bucket] = np.uint32(starts[bucket] - 1)
        own[place], own_group[place] = keys[group], group
    shell_sort(own, own_group, np.uint32(0), np.uint32(n), np.uint32(fullest))

    above[0] = 0
    for i in range(n):
        own_pattern[i], above[i + 1] = patterns[own_group[i]], above[i] + sizes[own_group[i]]
    own[n], own[n + 1], own_pattern[n] = _LAST_KEY, _LAST_KEY, _NO_PATTERN
    return n_buckets, shift


@inner
def count_clear_wins(
    keys: Ints,
    tolerance: int,
    groups: Groups,
    k: int,
    order: Order,
    buckets: tuple[int, int],
    near_ties: Unsigned,
    wins: Ints,
) -> int:
    """Set `wins[c]` to twice the pairs in which a row of class k outranks one of class c, plus tied pairs.

    `order` and `buckets` come from `sort_class`. A group is left out if it is within `tolerance` of one of
    class k that has another pattern. Its number, its class and the first place in `order` that it is near
    become a row of `near_ties`. The number of those rows is returned.
    """
    (patterns, sizes, bounds), (own, _, own_pattern, above, starts) = groups, order
    (n_buckets, shift), lowest, n_near = buckets, own[0], 0
    for c in range(len(wins)):
        if c == k:
            continue
        total = n_below_all = 0
        for group in range(np.uint32(bounds[c]), np.uint32(bounds[c + 1])):
            low = keys[group] - tolerance
            if low - lowest >= n_buckets << shift:
                n_below_all += sizes[group]
                continue
            bucket = np.uint32((low - lowest if low > lowest else 0) >> shift)
            start = starts[bucket]  # two steps from there are nearly always enough, and need no branch
            place = np.uint32(start + (1 if own[start] < low else 0) + (1 if own[start + 1] < low else 0))
            if own[place] < low:
                place = first_at_least(own, low, place, starts[bucket + 1])
            after = place + (1 if own_pattern[place] == patterns[group] else 0)
            if own[after] > keys[group] + tolerance:
                total += sizes[group] * (np.int64(above[place]) + above[after])
            else:
                near_ties[n_near, 0], near_ties[n_near, 1], near_ties[n_near, 2] = group, c, place
                n_near += 1
        wins[c] = total + 2 * n_below_all * above[starts[n_buckets]]
    return n_near
