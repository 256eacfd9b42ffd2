"""Empirical mutual information between every pair of coded features, equal to infotheo's bit for bit.

I(i, j) = H(i) + H(j) - H(i, j), where H sums c log c over cells in sorted order, earlier feature first.
A cell of 0 or 1 rows adds exactly 0, so levels seen once are dropped first; that makes an identifier free.
The cells of a pair are counted in the cheapest of three ways: bit sets for few levels, a dense table for
more, and a radix sort where that table would be mostly empty.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from snb._data.levels import MISSING
from snb._paper.dependence.entropy import entropy_from_sum
from snb._runtime.arrays import Codes, Floats, Ints, Unsigned
from snb._runtime.compiling import inner, kernel
from snb._runtime.threads import spans, thread_map

_BIT_SET_LEVELS = 14  # past this, levels squared times n / 64 words cost more than counting n rows
_STEPS_A_TASK = 2**24


class _Features(NamedTuple):
    codes: Unsigned  # a row a feature: 0 missing, 1 a level seen once, from 2 the others in order
    levels: Ints  # how many levels are seen more than once
    missing: Ints
    entropy: Floats


class _BitSets(NamedTuple):
    words: NDArray[np.uint64]  # (word, set): a set of rows for each level of each feature with few levels
    first: Ints  # a feature's first set
    owner: Unsigned  # a set's feature


def _count_bits(typing_context: Any, word: Any) -> Any:
    return types.uint64(types.uint64), lambda context, builder, signature, args: builder.ctpop(args[0])


_popcount: Any = intrinsic(_count_bits)


@kernel
def _plogp_table(out: Floats) -> None:
    out[0] = 0.0
    for c in range(1, len(out)):
        out[c] = c * math.log(c)


@kernel
def _recode(codes: Codes, start: int, sizes: Ints, plogp: Floats, counts: Ints, out: _Features) -> None:
    n = out.codes.shape[1]
    for j in range(len(sizes)):
        column = codes[j, start : start + n]
        for level in range(sizes[j] + 1):
            counts[level] = 0
        for code in column:
            counts[np.uint64(code - MISSING)] += 1
        out.missing[j], counts[0] = counts[0], 0
        total, kept = 0.0, 0
        for level in range(1, sizes[j] + 1):
            total += plogp[counts[level]]
            kept += counts[level] > 1
            counts[level] = kept + 1 if counts[level] > 1 else 1
        out.levels[j] = kept
        out.entropy[j] = entropy_from_sum(total, n - out.missing[j])
        for i in range(n):
            out.codes[j, i] = counts[np.uint64(column[i] - MISSING)]


@kernel
def _fill_bit_sets(codes: Unsigned, sets: _BitSets) -> None:
    for j in range(len(codes)):
        first = sets.first[j]
        if sets.first[j + 1] > first:
            for i in range(codes.shape[1]):
                if codes[j, i] > 1:
                    sets.words[i >> 6, first + codes[j, i] - 2] |= np.uint64(1) << np.uint64(i & 63)


@inner
def _add_bit_set_sums(
    i: int, sets: _BitSets, plogp: Floats, counts: NDArray[np.uint64], sums: Floats
) -> None:
    """Add sum(c log c) of feature `i` with each later feature that has bit sets."""
    later = sets.first[i + 1]
    owner = sets.owner[later:]
    for level in range(sets.first[i], later):
        for cell in range(len(owner)):
            counts[cell] = 0
        for w in range(len(sets.words)):
            word, others = sets.words[w, level], sets.words[w, later:]
            for cell in range(len(others)):
                counts[cell] += _popcount(word & others[cell])
        for cell in range(len(owner)):
            sums[owner[cell]] += plogp[counts[cell]]


@inner
def _dense_sum(a: Unsigned, b: Unsigned, height: int, width: int, plogp: Floats, table: Unsigned) -> float:
    for cell in range(height * width):
        table[cell] = 0
    stride = np.uint64(width)
    for row in range(len(a)):
        table[a[row] * stride + b[row]] += 1
    total = 0.0
    for level in range(2, height):
        for count in table[level * width + 2 : (level + 1) * width]:
            total += plogp[count]
    return total


@inner
def _counting_sort(keys: Unsigned, size: int, rows: Unsigned, out: Unsigned, place: Unsigned) -> None:
    for key in range(size + 1):
        place[key] = 0
    for key in keys:
        place[key + 1] += 1
    for key in range(size):
        place[key + 1] += place[key]
    for row in rows:
        out[place[keys[row]]] = row
        place[keys[row]] += 1


@inner
def _sparse_sum(a: Unsigned, b: Unsigned, height: int, width: int, plogp: Floats, space: Unsigned) -> float:
    n = len(a)
    rows, by_b, place = space[:n], space[n : 2 * n], space[2 * n :]
    for row in range(n):
        rows[row] = row
    _counting_sort(b, width, rows, by_b, place)
    _counting_sort(a, height, by_b, rows, place)
    total, start = 0.0, 0
    for stop in range(1, n + 1):
        first = rows[start]
        if stop == n or a[rows[stop]] != a[first] or b[rows[stop]] != b[first]:
            if a[first] > 1 and b[first] > 1:
                total += plogp[stop - start]
            start = stop
    return total


@kernel
def _raise_rows(
    start: int, stop: int, data: _Features, sets: _BitSets, plogp: Floats, undefined: float, out: Floats
) -> None:
    p, n = data.codes.shape
    sums, counts = np.empty(p), np.empty(len(sets.owner), np.uint64)
    space = np.empty(4 * n + 64, np.uint32)
    log_n = math.log(n)
    for i in range(start, stop):
        for j in range(i, p):
            sums[j] = 0.0
        _add_bit_set_sums(i, sets, plogp, counts, sums)
        for j in range(i + 1, p):
            if max(data.levels[i], data.levels[j]) > _BIT_SET_LEVELS and data.levels[i] and data.levels[j]:
                height, width = data.levels[i] + 2, data.levels[j] + 2
                if height * width <= len(space):
                    sums[j] = _dense_sum(data.codes[i], data.codes[j], height, width, plogp, space)
                else:
                    sums[j] = _sparse_sum(data.codes[i], data.codes[j], height, width, plogp, space)
        out[i, i] = max(out[i, i], data.entropy[i] if data.missing[i] < n else undefined)
        for j in range(i + 1, p):
            complete = n - data.missing[i] - data.missing[j]
            if data.missing[i] and data.missing[j]:
                for row in range(n):
                    complete += (data.codes[i, row] | data.codes[j, row]) == 0
            joint = log_n - sums[j] / n if complete == n else entropy_from_sum(sums[j], complete)
            value = data.entropy[i] + data.entropy[j] - joint
            out[i, j] = max(out[i, j], value if complete else undefined)


@kernel
def _mirror(matrix: Floats) -> None:
    p = len(matrix)
    for top in range(0, p, 32):  # in bands, so that reading columns stays in cache
        for j in range(top, p):
            for i in range(top, min(top + 32, j)):
                matrix[j, i] = matrix[i, j]


def largest_information(
    codes: Codes, sizes: Ints, bounds: Ints, undefined: float = 0.0, threads: int = 1
) -> Floats:
    """The largest mutual information of each pair of features within any one group of rows.

    `codes` has a row a feature, with `sizes` levels. Group g is its columns `bounds[g]` to `bounds[g + 1]`.
    The diagonal holds entropies. A pair with no complete row counts as `undefined`.
    """
    p = len(codes)
    out = np.full((p, p), -np.inf)
    plogp = np.empty(int(np.diff(bounds).max()) + 1)
    _plogp_table(plogp)
    for start, stop in zip(bounds[:-1].tolist(), bounds[1:].tolist(), strict=True):
        _raise_to_group(codes, sizes, start, stop - start, plogp, undefined, out, threads)
    _mirror(out)
    return out


def _raise_to_group(
    codes: Codes,
    sizes: Ints,
    start: int,
    n: int,
    plogp: Floats,
    undefined: float,
    out: Floats,
    threads: int,
) -> None:
    p = len(codes)
    data = _Features(np.empty((p, n), np.uint32), np.empty(p, np.int64), np.empty(p, np.int64), np.empty(p))
    _recode(codes, start, sizes, plogp, np.empty(sizes.max() + 1, np.int64), data)
    widths = np.where(data.levels <= _BIT_SET_LEVELS, data.levels, 0)
    owner = np.repeat(np.arange(p, dtype=np.uint32), widths)
    first = np.concatenate([[0], np.cumsum(widths)])
    sets = _BitSets(np.zeros(((n + 63) // 64, len(owner)), np.uint64), first, owner)
    _fill_bit_sets(data.codes, sets)
    thread_map(
        lambda span: _raise_rows(*span, data, sets, plogp, undefined, out),
        spans(p, _STEPS_A_TASK // (p * (n + 64))),
        threads,
    )
