"""A table in memory, the pieces of a file or a Dask frame, as parts that each load one `Piece`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from snb._data.dask_input import is_dask, partitions_of, template_of, warn_if_shuffled
from snb._data.frames import native, take_rows
from snb._data.groups import check_groups, group_labels
from snb._data.labels import as_labels, learn_labels
from snb._data.pieces import Loader, Piece, Pieces
from snb._data.weights import check_weights
from snb._large import constants
from snb._runtime.partitions import LocalPartitions, Partitions
from snb._runtime.threads import spans


class MisalignedError(ValueError):
    """A partition of X and that of its labels, weights or groups differ in length."""


@dataclass(frozen=True)
class Source:
    """The `parts`, each a `Loader`, and a `template`: a frame or array with the columns and no rows."""

    parts: Partitions
    template: Any


def _given(piece: Piece, names: Sequence[str] | None) -> Piece:
    return piece


def _loader(X: Any, *vectors: Any) -> Loader:
    if any(each is not None and len(each) != len(X) for each in vectors):
        raise MisalignedError
    return partial(_given, Piece(X, *vectors))


def _vectors(n_rows: int, y: Any, sample_weight: Any, groups: Any) -> tuple[Any, Any, Any]:
    """Checked whole, so that an error gives a position in the table and not in a part."""
    weights, labels = check_weights(sample_weight, n_rows), as_labels(y, n_rows)
    check_groups(groups, n_rows)
    kept = labels if weights is None else take_rows(labels, np.flatnonzero(weights))
    learn_labels(kept, len(kept))
    return labels, weights, group_labels(groups, n_rows)


def _sliced(data: Any, start: int, stop: int) -> Any:
    return None if data is None else take_rows(data, slice(start, stop))


def memory_source(
    grid: Any, y: Any, sample_weight: Any, groups: Any, threads: int, verbose: bool | None
) -> Source:
    columns = grid, *_vectors(len(grid), y, sample_weight, groups)
    loaders = [
        _loader(*(_sliced(each, start, stop) for each in columns))
        for start, stop in spans(len(grid), constants.ROWS_PER_PART)
    ]
    return Source(LocalPartitions.of(loaders, threads, verbose), _sliced(grid, 0, 0))


def pieces_source(pieces: Pieces, threads: int, verbose: bool | None) -> Source:
    template = pieces.loaders[0](None).X.iloc[:0].copy()
    if not pieces.on_dask:
        return Source(LocalPartitions.of(pieces.loaders, threads, verbose, on_disk=True), template)
    from snb._runtime.dask_partitions import DaskPartitions, literal

    return Source(DaskPartitions([[literal(loader)] for loader in pieces.loaders]), template)


def dask_source(X: Any, y: Any, sample_weight: Any, groups: Any, *, realign: bool = False) -> Source:
    """Labels, weights and groups stay on the workers if they are divided as X is.

    Otherwise, or with `realign`, those columns are brought here and cut to the partitions of X.
    """
    import dask

    from snb._runtime.dask_partitions import DaskPartitions, literal

    template = template_of(X)
    if not realign:
        warn_if_shuffled(X)
    parts, given = partitions_of(X), (y, sample_weight, groups)
    lazy = [partitions_of(each) if is_dask(each) else [None] * len(parts) for each in given]
    is_lazy = y is not None and all(each is None or is_dask(each) for each in given)
    if realign or not is_lazy or any(len(each) != len(parts) for each in lazy):
        ends = list(accumulate(dask.compute(*map(dask.delayed(len), parts)), initial=0))
        whole = _vectors(ends[-1], *map(native, given))
        lazy = [[literal(_sliced(each, start, stop)) for start, stop in pairwise(ends)] for each in whole]
    return Source(DaskPartitions(list(zip(parts, *lazy, strict=True)), _loader), template)
