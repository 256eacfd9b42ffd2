"""Dask's frames, series and arrays: their partitions, and gathering them with their rows still matched.

A shuffle, which `merge`, `set_index` and `sort_values` also make, can order the rows differently each time
that it runs. So X and y belong together only if one run of it gives both.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from snb._data.doubts import warn


def is_dask(data: Any) -> bool:
    """Dask's collections need no narwhals, as they compute to pandas' and NumPy's own."""
    return hasattr(type(data), "__dask_graph__")


def template_of(X: Any) -> Any:
    """A frame or array with the columns of X and no rows."""
    if X.ndim != 2:
        raise ValueError(f"X must have rows and columns, but is a Dask {type(X).__name__} of one dimension")
    return pd.DataFrame(columns=X.columns) if hasattr(X, "columns") else np.empty((0, X.shape[1]))


def in_whole_rows(array: Any) -> Any:
    """A Dask array whose chunks divide only its rows."""
    return array.rechunk(dict.fromkeys(range(1, array.ndim), -1)) if array.numblocks[1:] > (1,) else array


def partitions_of(data: Any) -> list[Any]:
    """Delayed runs of whole rows. The graph is not optimised, which would give X and y separate copies."""
    if not hasattr(data, "rechunk"):
        return data.to_delayed(optimize_graph=False)
    return in_whole_rows(data).to_delayed(optimize_graph=False).ravel().tolist()


def _named_shuffles(data: Any) -> set[str]:
    """A persisted result may keep the name of its shuffle, but no longer draws on several steps."""
    from dask.optimization import cull

    first = partitions_of(data)[0]
    _, inputs = cull(dict(first.dask), [first.key])
    names = {str(key[0] if isinstance(key, tuple) else key) for key, own in inputs.items() if len(own) > 1}
    return {name for name in names if "shuffle" in name.lower() or "p2p" in name}


def _shuffles(data: Any) -> set[str]:
    """The steps that shuffle rows on the way to `data`, but for inner ones that are named anew each time."""
    if not is_dask(data) or not hasattr(data, "to_delayed") or not (names := _named_shuffles(data)):
        return set()
    return names & _named_shuffles(data)


def warn_if_shuffled(data: Any) -> None:
    if _shuffles(data):
        warn(
            "this Dask data comes from a shuffle, as by merge or set_index, so its rows may come in another "
            "order each time, and not match labels or results that are computed apart; call persist() on the "
            "frame first, or write it to Parquet"
        )


def _joined(parts: list[Any]) -> Any:
    if isinstance(parts[0], np.ndarray):
        return np.concatenate(parts)
    import dask.dataframe as dd

    return dd.dispatch.concat(parts, uniform=True)  # which, unlike pandas, joins unequal categories


def gathered(X: Any, *vectors: Any) -> tuple[Any, ...]:
    """X and its labels, weights or groups, computed in one run if they share a shuffle; else as they are."""
    given = [each for each in (X, *vectors) if each is not None]
    if not (shuffles := _shuffles(X)) or any(_shuffles(each) != shuffles for each in given):
        return X, *vectors
    import dask

    computed = iter(dask.compute(*map(partitions_of, given)))
    return tuple(None if each is None else _joined(next(computed)) for each in (X, *vectors))
