"""A few rows of a large column that stand for them all.

A digest is a `Column` with a `Tally`. Typing it gives the type, the notes and the errors of the whole column,
because it has the first rows of each sort of row, and counts the others. Rows are of one sort if their cells
are the same. Where that makes too many sorts, as with time stamps, later cells are sorted by their shape.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice, pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snb._data.dates import likely_formats, looks_like_time, parse_times
from snb._data.spelling import MISSING_WORDS, Spelling, is_number, is_placeholder, parse_numbers, split_amount
from snb._io.sheet import QUOTED_NA, ROWS_SHOWN, Cells, Column, Tally
from snb._runtime.arrays import Ints, Mask

MOST_CELLS = 5_000  # distinct cells that are counted one by one; the inference samples far fewer
_CELLS_A_SHAPE = 20  # further ones of each shape, so that a rare word or spelling is counted exactly
_MOST_SHAPES = 2_000  # numbers and dates have fewer; only free text has more
_SHAPES_TRIED = 20  # as dates, to find the formats that could tell cells of one shape apart
_SCREENED = 1_024  # rows in which to look first, as they mostly have what is sought
_AS_NINES = str.maketrans("012345678", "9" * 9)
_AS_RUNS = str.maketrans("12345678", "9" * 8)
_REST_OF_RUN = re.compile(r"(?<=9)[09]+|(?<=0)0+")
_MICROSECONDS = (86_400 * 10**6, 10**6, 10**3)  # in a day, a second and a millisecond


class Sorting(NamedTuple):
    """What tells the rows of a column apart, besides what always does."""

    missing: tuple[str, ...] = ()  # codes for a missing value
    date_formats: tuple[str, ...] = ()
    by_text: frozenset[int] = frozenset()  # the columns whose numbers or times also count as written
    most_cells: int = MOST_CELLS


def _turns(sorts: NDArray[Any]) -> Ints:
    """For each item, the number of earlier ones of its sort."""
    order = np.argsort(sorts, kind="stable")
    counts = np.bincount(sorts)
    turns = np.empty(len(sorts), dtype=np.int64)
    turns[order] = np.arange(len(sorts)) - np.repeat(np.cumsum(counts) - counts, counts)
    return turns


def _numbered(*traits: Any) -> Ints:
    """A number for each combination of traits, in the order in which they first come."""
    numbers = np.zeros(len(traits[0]), dtype=np.int64)
    for trait in traits:
        codes, distinct = pd.factorize(np.asarray(trait, dtype=object) if isinstance(trait, list) else trait)
        numbers = pd.factorize(numbers * len(distinct) + codes)[0]
    return numbers


def _shapes(column: Column, sorting: Sorting) -> Ints:
    """A number for each distinct cell, which it shares with the cells that any reading treats alike."""
    texts = column.tidied
    joined = "\0".join(text.replace("\0", " ") for text in texts)
    shapes = _numbered(
        joined.translate(_AS_NINES).split("\0"),
        _REST_OF_RUN.sub("", joined.translate(_AS_RUNS)).split("\0"),  # tells 007 from 700, and 1.0 from 1.5
    )
    examples = [texts[i] for i in np.unique(shapes, return_index=True)[1]]
    formats = {*sorting.date_formats, column.date_format} - {None}
    dated = filter(looks_like_time, examples[:_MOST_SHAPES])
    for example in islice(dated, _SHAPES_TRIED):
        formats.update(likely_formats([example]))
    if len(examples) > _MOST_SHAPES:
        late = examples[_MOST_SHAPES:]
        rough = [
            _MOST_SHAPES + is_number(split_amount(text).number) + 2 * is_placeholder(text) for text in late
        ]
        shapes = np.append(np.arange(_MOST_SHAPES), rough)[shapes]
    codes = {"", QUOTED_NA, *MISSING_WORDS, *sorting.missing}
    written = zip(column.cells.texts, texts, strict=True)
    traits: list[Any] = [[cell if cell in codes or text in codes else "-" for cell, text in written]]
    traits += [parse_times(texts, each).isna() for each in formats]
    if numbers := Spelling(missing=sorting.missing).missing_numbers:
        bare = [split_amount(text).number for text in texts]
        traits += [np.isin(parse_numbers(bare, mark), numbers) for mark in ".,"]
    return _numbered(shapes, *traits)


def _sorts_of_cells(column: Column, sorting: Sorting) -> NDArray[Any]:
    codes, texts = column.cells
    sorts = np.arange(len(texts))
    if len(texts) > sorting.most_cells:
        shapes = _shapes(column, sorting)
        is_pooled = (sorts >= sorting.most_cells) & (_turns(shapes) >= _CELLS_A_SHAPE)
        sorts[is_pooled] = len(texts) + shapes[is_pooled]
    sorts = np.append(sorts + 1, 0)
    return sorts.astype(np.min_scalar_type(sorts.max()))[codes]  # small integers are sorted in linear time


def _sorts_of_numbers(values: NDArray[Any], is_ordinary: Mask) -> NDArray[Any]:
    """Negative numbers, the others, missing values, infinities and codes."""
    sorts = (values < 0).view(np.uint8)
    if not is_ordinary.all():
        sorts[~is_ordinary] += 2
        sorts[np.isnan(values)] = 4
        sorts[np.isinf(values)] += 4
    return sorts


def _telling_numbers(values: NDArray[Any], is_ordinary: Mask) -> Iterator[int]:
    """The rows of the least and the greatest number, and of the first with a fraction."""
    rows: Any = range(len(values))
    if not is_ordinary.all():
        rows, values = np.flatnonzero(is_ordinary), values[is_ordinary]
    if len(values):
        yield from (rows[values.argmin()], rows[values.argmax()])
    for some in (values[:_SCREENED], values) if values.dtype.kind == "f" else ():
        if (is_fraction := some != np.floor(some)).any():
            yield rows[is_fraction.argmax()]
            return


def _telling_times(times: Any) -> Iterator[int]:
    """The first rows that need a time of day or a fraction of a second, which all are then written with."""
    for unit in _MICROSECONDS:
        if (is_finer := (times.asi8 % unit != 0) & times.notna()).any():
            yield int(is_finer.argmax())


def _first_rows(sorts: NDArray[Any], counts: Ints) -> Ints:
    """The first few rows of each sort."""
    rows = np.flatnonzero(_turns(sorts[:_SCREENED]) < ROWS_SHOWN)
    if len(rows) == np.minimum(counts, ROWS_SHOWN).sum():
        return rows
    return np.flatnonzero(_turns(sorts) < ROWS_SHOWN)


def _with_cells(column: Column, cells: Cells | None, **changes: Any) -> Column:
    """The column with other cells, which stand beside its numbers or times if it has those."""
    if column.text is not None:
        return replace(column, text=cells, **changes)
    return replace(column, reread=None if cells is None else partial(Cells, *cells), **changes)


def digest(column: Column, lines: Ints | None, sorting: Sorting) -> Column:
    """The digest of a piece of a column, whose rows stand in `lines`, or a shorter one of a digest."""
    if column.problem:
        return replace(column, tally=Tally(np.arange(0), None, np.arange(0)))
    by_text = column.text is not None or column.position in sorting.by_text
    telling: list[int] = []
    if column.numbers is not None:
        is_ordinary = np.isfinite(column.numbers)
        if codes := Spelling(missing=sorting.missing).missing_numbers:
            is_ordinary &= ~np.isin(column.numbers, codes)
        sorts = _sorts_of_numbers(column.numbers, is_ordinary)
        telling += _telling_numbers(column.numbers, is_ordinary)
    elif column.times is not None:
        sorts, by_text = column.times.isna().view(np.uint8), by_text or bool(sorting.missing)
        telling += _telling_times(column.times)
    if by_text:
        sorts = _sorts_of_cells(column, sorting)
    counts, old = np.bincount(sorts), column.tally
    kept = np.union1d(_first_rows(sorts, counts), telling).astype(np.int64)

    weights = np.ones(len(kept), dtype=np.int64) if old is None else old.weights[kept]
    totals = counts if old is None else np.bincount(sorts, old.weights)
    others = totals - np.bincount(sorts[kept], weights, minlength=len(totals))
    present, from_end = np.unique(sorts[kept][::-1], return_index=True)
    weights[len(kept) - 1 - from_end] += others[present].astype(np.int64)  # each sort's last stands for those

    cells, has_every_cell = None, old is None or old.has_every_cell
    if by_text:
        cells = Cells(column.cells.codes[kept], column.cells.texts)
        if len(cells.texts) > sorting.most_cells:
            used, own = np.unique(np.append(cells.codes, -1), return_inverse=True)
            cells, has_every_cell = Cells(own[:-1] - 1, [cells.texts[i] for i in used[1:]]), False
    return _with_cells(
        column,
        cells,
        numbers=None if column.numbers is None else column.numbers[kept],
        times=None if column.times is None else column.times[kept],
        tally=Tally(
            kept if old is None else old.rows[kept],
            None if lines is None else lines[kept],
            weights,
            has_every_cell,
        ),
    )


def _joined_cells(parts: Sequence[Cells]) -> Cells:
    positions, texts = Cells.of([text for part in parts for text in part.texts])
    starts = np.cumsum([0, *(len(part.texts) for part in parts)])
    recoded = (np.append(positions[start:stop], -1) for start, stop in pairwise(starts))
    return Cells(np.concatenate([own[part.codes] for own, part in zip(recoded, parts, strict=True)]), texts)


def joined(parts: Sequence[Column]) -> Column:
    """Digests of one column, one after the other."""
    if faulty := next((part for part in parts if part.problem), None):
        return faulty
    first, tallies = parts[0], [part.tally for part in parts if part.tally is not None]
    rows, lines, weights, have_every_cell = zip(*tallies, strict=True)
    has_cells = all(part.text is not None or part.reread is not None for part in parts)
    numbers: list[Any] = [part.numbers for part in parts]
    return _with_cells(
        first,
        _joined_cells([part.cells for part in parts]) if has_cells else None,
        numbers=None if first.numbers is None else np.concatenate(numbers),
        times=None if first.times is None else first.times.append([part.times for part in parts[1:]]),
        tally=Tally(
            np.concatenate(rows),
            None if lines[0] is None else np.concatenate(lines),
            np.concatenate(weights),
            all(have_every_cell),
        ),
    )
