"""The Dask cluster that --scheduler names."""

from __future__ import annotations

from functools import partial
from typing import Any

from snb._cli.sampling import Rows
from snb._runtime.optional import require

_CONNECTING_SECONDS = 10


def connected(address: str) -> Any:
    """A client, which is Dask's scheduler within its `with` block."""
    distributed = require("distributed", "--scheduler")
    try:
        return distributed.Client(address, timeout=_CONNECTING_SECONDS)
    except (OSError, ValueError) as error:
        raise ValueError(f"--scheduler {address}: cannot connect ({error})") from None


def _held(piece: Any, names: Any) -> Any:
    return piece


def sent_to_workers(rows: Rows, streaming: Any) -> Rows:
    """A table that had to be read here, as pieces that carry their own rows."""
    from snb._data.frames import take_rows
    from snb._data.pieces import Piece, Pieces

    whole, size = Piece(rows.X, rows.y, **rows.keywords), streaming.piece_rows(rows.X.shape[1])
    spans = (list(range(start, min(start + size, rows.n_rows))) for start in range(0, rows.n_rows, size))
    pieces = (
        Piece._make(None if each is None else take_rows(each, span) for each in whole) for span in spans
    )
    return rows._replace(pieces=Pieces([partial(_held, piece) for piece in pieces], on_dask=True))
