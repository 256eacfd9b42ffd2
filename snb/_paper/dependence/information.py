"""Empirical mutual information between every pair of coded features, equal to infotheo's bit for bit.

I(i, j) = H(i) + H(j) - H(i, j), where H sums c log c over cells in sorted order, earlier feature first.
A cell of 0 or 1 rows adds exactly 0, so levels seen once are dropped first; that makes an identifier free.
The cells of a pair are counted in the cheapest of three ways: bit sets for few levels, a dense table for
more, and a radix sort where that table would be mostly empty.

References
----------
Warren, H. S. (2013). Hacker's Delight, 2nd edition, section 5-1. Addison-Wesley.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from snb._data.levels import MISSING
from snb._paper.dependence.entropy import entropy_from_sum
from snb._rcompat.probabilities import count_logs
from snb._runtime.arrays import Codes, Floats, Ints, Unsigned
from snb._runtime.compiling import ELEMENT, ONE_LOOP, STEP, expecting_calls, inner, inner_or, kernel_if_large
from snb._runtime.threads import spans, thread_map

_BIT_SET_LEVELS = 14  # past this, levels squared times n / 64 words cost more than counting n rows
_DENSE_CELLS_PER_ROW = 4  # past this, clearing and reading a pair's table costs more than sorting its rows
_SMALL_TABLE = 64  # cells allowed on top of that, so that small groups are not sorted
_STEPS_PER_TASK = 2**24  # pairs times rows: worth a thread, and Ctrl-C does not wait long
_STEPS_PER_PAIR = 64  # a pair's fixed cost, in rows; it only sizes the tasks
_MIRROR_BAND = 64  # rows copied to columns together, so that they stay in cache

# After `_recode`, 0 is a missing value, 1 any level seen once, and the other levels count from here.
_FIRST_REPEATED = 2


class _Features(NamedTuple):
    """The p features on the n rows of one group."""

    codes: Unsigned  # (p, n): 0 missing, 1 a level seen once, from 2 the others in order
    levels: Ints  # (p,): how many levels are seen more than once
    missing: Ints  # (p,): how many values are missing
    entropy: Floats  # (p,)


class _BitSets(NamedTuple):
    """A set of rows, a bit a row, for each repeated level of each feature with few levels."""

    words: NDArray[np.uint64]  # (ceil(n / 64), n_sets)
    first: Ints  # (p + 1,): each feature's first set
    owner: Unsigned  # (n_sets,): each set's feature


@inner
def _count_bits(word: np.uint64) -> np.uint64:
    """The number of bits set, summed in pairs, fours and bytes (Warren, 2013).

    The compiler knows this formula, and replaces it with the processor's own instructions.
    """
    pairs, fours = np.uint64(0x5555555555555555), np.uint64(0x3333333333333333)
    word -= (word >> np.uint64(1)) & pairs
    word = (word & fours) + ((word >> np.uint64(2)) & fours)
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return (word * np.uint64(0x0101010101010101)) >> np.uint64(56)


def _count_levels_plainly(column: Codes, counts: Ints) -> None:
    np.add.at(counts, column - MISSING, 1)


@inner_or(_count_levels_plainly)
def _count_levels(column: Codes, counts: Ints) -> None:
    for code in column:
        counts[np.uint64(code - MISSING)] += 1


def _look_up_plainly(column: Codes, new_codes: Ints, out: Unsigned) -> None:
    out[:] = new_codes[column - MISSING]


@inner_or(_look_up_plainly)
def _look_up(column: Codes, new_codes: Ints, out: Unsigned) -> None:
    for i in range(len(column)):
        out[i] = new_codes[np.uint64(column[i] - MISSING)]


def _recoding_seconds(codes: Codes, start: int, sizes: Ints, plogp: Floats, counts: Ints, out: Any) -> float:
    return 3 * out.codes.size * ELEMENT + (3 * sizes.sum() + 20 * len(sizes)) * STEP


@kernel_if_large(_recoding_seconds)
def _recode(codes: Codes, start: int, sizes: Ints, plogp: Floats, counts: Ints, out: _Features) -> None:
    """Fill `out` from the n rows of `codes` (p, n_rows) that begin at `start`.

    Feature j has `sizes[j]` levels. `counts` (max(sizes) + 1,) is scratch: it holds each level's count, and
    then its new code.
    """
    n = out.codes.shape[1]
    for j in range(len(sizes)):
        column = codes[j, start : start + n]
        for level in range(sizes[j] + 1):
            counts[level] = 0
        _count_levels(column, counts)
        out.missing[j], counts[0] = counts[0], 0
        total, n_repeated = 0.0, 0
        for level in range(1, sizes[j] + 1):
            total += plogp[counts[level]]
            if counts[level] > 1:
                counts[level] = _FIRST_REPEATED + n_repeated
                n_repeated += 1
            else:
                counts[level] = 1
        out.levels[j] = n_repeated
        out.entropy[j] = entropy_from_sum(total, n - out.missing[j])
        _look_up(column, counts, out.codes[j])


def _fill_bit_sets_plainly(codes: Unsigned, sets: _BitSets) -> None:
    for j in np.unique(sets.owner):
        own = sets.words[:, sets.first[j] : sets.first[j + 1]].T
        is_in = np.zeros((len(own), 64 * len(sets.words)), dtype=bool)
        is_in[:, : codes.shape[1]] = (
            codes[j] == _FIRST_REPEATED + np.arange(len(own), dtype=np.uint32)[:, None]
        )
        own[:] = np.packbits(is_in, axis=1, bitorder="little").view("<u8")


@kernel_if_large(
    lambda codes, sets: 40 * len(codes) * STEP + 20 * sets.words.size * ELEMENT,
    _fill_bit_sets_plainly,
    ONE_LOOP,
)
def _fill_bit_sets(codes: Unsigned, sets: _BitSets) -> None:
    """Set each row's bit in the set of its level, from `codes` (p, n). The sets start empty."""
    for j in range(len(codes)):
        first = sets.first[j]
        if sets.first[j + 1] > first:
            for i in range(codes.shape[1]):
                if codes[j, i] >= _FIRST_REPEATED:
                    level = first + codes[j, i] - _FIRST_REPEATED
                    sets.words[i >> 6, level] |= np.uint64(1) << np.uint64(i & 63)


def _add_bit_set_sums_plainly(start: int, sets: _BitSets, plogp: Floats, _: Any, sums: Floats) -> None:
    for i, own in enumerate(sums, start):
        later = sets.first[i + 1]
        for level in range(sets.first[i], later):
            counts = np.bitwise_count(sets.words[:, level, None] & sets.words[:, later:]).sum(axis=0)
            np.add.at(own, sets.owner[later:], plogp[counts])


def _intersecting_seconds(start: int, sets: _BitSets, plogp: Floats, _: Any, sums: Floats) -> float:
    n_sets = sets.first[start + len(sums)] - sets.first[start]
    return n_sets * (40 * STEP + (sets.words.size + 4 * len(sets.owner)) * ELEMENT / 2)


@kernel_if_large(_intersecting_seconds, _add_bit_set_sums_plainly)
def _add_bit_set_sums(
    start: int, sets: _BitSets, plogp: Floats, counts: NDArray[np.uint64], sums: Floats
) -> None:
    """Add to `sums[i - start, j]` the sum(c log c) of feature i with each later j, if both have bit sets.

    A cell's count c is the size of the intersection of two sets. One level of i meets all later sets at
    once, so that the inner loop is long and vectorises. `counts` (n_sets,) is scratch.
    """
    for i in range(start, start + len(sums)):
        later = sets.first[i + 1]
        owner = sets.owner[later:]
        for level in range(sets.first[i], later):
            for cell in range(len(owner)):
                counts[cell] = 0
            for w in range(len(sets.words)):
                word, others = sets.words[w, level], sets.words[w, later:]
                for cell in range(len(others)):
                    counts[cell] += _count_bits(word & others[cell])
            for cell in range(len(owner)):
                sums[i - start, owner[cell]] += plogp[counts[cell]]


def _cell_sum_plainly(a: Unsigned, b: Unsigned, height: int, width: int, plogp: Floats, _: Any) -> float:
    cells = (a.astype(np.int64) * width + b)[(a >= _FIRST_REPEATED) & (b >= _FIRST_REPEATED)]
    return np.cumsum(np.append(0.0, plogp[np.unique(cells, return_counts=True)[1]]))[-1]


def _cell_seconds(a: Unsigned, *_: Any) -> float:
    return 100 * STEP + 5 * len(a) * ELEMENT


@kernel_if_large(_cell_seconds, _cell_sum_plainly, ONE_LOOP)
def _dense_sum(a: Unsigned, b: Unsigned, height: int, width: int, plogp: Floats, table: Unsigned) -> float:
    """sum(c log c) over the cells of the codes `a` and `b` (n,), counted in the scratch `table`.

    The codes are below `height` and `width`. Missing values and single levels are counted too, which saves a
    test for each row, and left out of the sum.
    """
    for cell in range(height * width):
        table[cell] = 0
    stride = np.uint64(width)
    for row in range(len(a)):
        table[a[row] * stride + b[row]] += 1
    total = 0.0
    for level in range(_FIRST_REPEATED, height):
        for count in table[level * width + _FIRST_REPEATED : (level + 1) * width]:
            total += plogp[count]
    return total


@inner
def _counting_sort(keys: Unsigned, size: int, rows: Unsigned, out: Unsigned, place: Unsigned) -> None:
    """Sort `rows` (n,) stably into `out` by `keys[row]`, which are below `size`. `place` is scratch."""
    for key in range(size + 1):
        place[key] = 0
    for key in keys:
        place[key + 1] += 1
    for key in range(size):
        place[key + 1] += place[key]
    for row in rows:
        out[place[keys[row]]] = row
        place[keys[row]] += 1


@kernel_if_large(_cell_seconds, _cell_sum_plainly)
def _sparse_sum(a: Unsigned, b: Unsigned, height: int, width: int, plogp: Floats, space: Unsigned) -> float:
    """The same sum as `_dense_sum`, in O(n) time and space however many cells there are.

    Sorting the rows by `b` and then by `a` makes each occupied cell a run, in the order of the dense table.
    """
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
            if a[first] >= _FIRST_REPEATED and b[first] >= _FIRST_REPEATED:
                total += plogp[stop - start]
            start = stop
    return total


@kernel_if_large(lambda start, data, plogp, space, sums: 3 * sums.size * STEP)
def _set_cell_sums(start: int, data: _Features, plogp: Floats, space: Unsigned, sums: Floats) -> None:
    """Set `sums[i - start, j]` for the pairs i < j in which a feature has too many levels for bit sets."""
    for i in range(start, start + len(sums)):
        for j in range(i + 1, len(data.levels)):
            if max(data.levels[i], data.levels[j]) > _BIT_SET_LEVELS and data.levels[i] and data.levels[j]:
                a, b = data.codes[i], data.codes[j]
                height, width = data.levels[i] + _FIRST_REPEATED, data.levels[j] + _FIRST_REPEATED
                if height * width <= len(space):
                    sums[i - start, j] = _dense_sum(a, b, height, width, plogp, space)
                else:
                    sums[i - start, j] = _sparse_sum(a, b, height, width, plogp, space)


def _shared_gaps_plainly(a: Unsigned, b: Unsigned) -> int:
    return len(a) - int(np.count_nonzero(a | b))


@inner_or(_shared_gaps_plainly)
def _shared_gaps(a: Unsigned, b: Unsigned) -> int:
    """The number of rows in which both codes are missing."""
    count = 0
    for row in range(len(a)):
        if (a[row] | b[row]) == 0:
            count += 1
    return count


def _updating_seconds(start: int, data: _Features, sums: Floats, *_: Any) -> float:
    share_with_gaps = np.count_nonzero(data.missing) / len(data.missing)
    return sums.size * (4 * STEP + share_with_gaps**2 * data.codes.shape[1] * ELEMENT / 4)


@kernel_if_large(_updating_seconds)
def _update_rows(start: int, data: _Features, sums: Floats, undefined: float, out: Floats) -> None:
    """Set `out[i, j]` to max(out[i, j], I(i, j)) for j >= i, given sum(c log c) in `sums[i - start, j]`.

    As in infotheo, H(i) and H(j) each use all the rows that have that feature, and H(i, j) those that have
    both. Without any such row, I(i, j) is `undefined`.
    """
    p, n = data.codes.shape
    log_n = math.log(n)
    for i in range(start, start + len(sums)):
        out[i, i] = max(out[i, i], data.entropy[i] if data.missing[i] < n else undefined)
        for j in range(i + 1, p):
            complete = n - data.missing[i] - data.missing[j]
            if data.missing[i] and data.missing[j]:  # rows missing in both were taken off twice
                complete += _shared_gaps(data.codes[i], data.codes[j])
            total = sums[i - start, j]
            joint = log_n - total / n if complete == n else entropy_from_sum(total, complete)
            value = data.entropy[i] + data.entropy[j] - joint
            out[i, j] = max(out[i, j], value if complete else undefined)


def _mirror(matrix: Floats) -> None:
    """Copy the upper triangle of `matrix` (p, p) to the lower, without a second matrix."""
    for start, stop in spans(len(matrix), _MIRROR_BAND):
        matrix[stop:, start:stop] = matrix[start:stop, stop:].T
        square = matrix[start:stop, start:stop]
        square[:] = np.where(np.tri(len(square), dtype=bool), square.T, square)


def largest_information(
    codes: Codes, sizes: Ints, bounds: Ints, undefined: float = 0.0, threads: int = 1
) -> Floats:
    """The largest mutual information of each pair of features within any one group of rows.

    `codes` has a row a feature, with `sizes` levels. Group g is its columns `bounds[g]` to `bounds[g + 1]`.
    The diagonal holds entropies. A pair with no complete row counts as `undefined`.
    """
    p = len(codes)
    out = np.full((p, p), -np.inf)
    plogp = count_logs(int(np.diff(bounds).max()))
    for start, stop in zip(bounds[:-1].tolist(), bounds[1:].tolist(), strict=True):
        _update_with_group(codes, sizes, start, stop - start, plogp, undefined, out, threads)
    _mirror(out)
    return out


def _update_with_group(
    codes: Codes,
    sizes: Ints,
    start: int,
    n: int,
    plogp: Floats,
    undefined: float,
    out: Floats,
    threads: int,
) -> None:
    """Raise the upper triangle of `out` (p, p) to the information within the `n` rows from `start`."""
    p = len(codes)
    data = _Features(np.empty((p, n), np.uint32), np.empty(p, np.int64), np.empty(p, np.int64), np.empty(p))
    _recode(codes, start, sizes, plogp, np.empty(sizes.max() + 1, np.int64), data)
    widths = np.where(data.levels <= _BIT_SET_LEVELS, data.levels, 0)
    owner = np.repeat(np.arange(p, dtype=np.uint32), widths)
    first = np.concatenate([[0], np.cumsum(widths)])
    sets = _BitSets(np.zeros(((n + 63) // 64, len(owner)), np.uint64), first, owner)
    _fill_bit_sets(data.codes, sets)
    has_many_levels = data.levels.max() > _BIT_SET_LEVELS

    def update(span: tuple[int, int]) -> None:
        sums = np.zeros((span[1] - span[0], p))
        _add_bit_set_sums(span[0], sets, plogp, np.empty(len(owner), np.uint64), sums)
        if has_many_levels:
            space = np.empty(_DENSE_CELLS_PER_ROW * n + _SMALL_TABLE, np.uint32)
            _set_cell_sums(span[0], data, plogp, space, sums)
        _update_rows(span[0], data, sums, undefined, out)

    tasks = spans(p, _STEPS_PER_TASK // (p * (n + _STEPS_PER_PAIR)))
    with expecting_calls(len(tasks) * codes.shape[1] / n):  # the other groups are like this one
        thread_map(update, tasks, threads)
