"""Reading a small file as if it were large, and comparing that with reading it whole."""

import contextlib
import io
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

from snb._cli import main
from snb._io import delimited, digest, streaming
from snb._io.readers import read_sampled


@contextlib.contextmanager
def tiny_pieces(rows=7, most_cells=None):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(streaming, "LARGE_BYTES", 0)
        patch.setattr(streaming, "FEW_ROWS", 0)
        patch.setattr(streaming, "PIECE_ROWS", rows)
        patch.setattr(delimited, "_BLOCK_BYTES", 12 * rows)
        patch.setattr(delimited, "_BYTES_A_COLUMN", 1)
        patch.setattr(delimited, "_SAMPLE_CELLS", 20)
        if most_cells is not None:
            patch.setattr(digest, "MOST_CELLS", most_cells)
            patch.setattr(digest, "_CELLS_A_SHAPE", 6)
        yield patch


def _outcome(read):
    """What is read, or the error's message, and what is said."""
    with contextlib.redirect_stderr(io.StringIO()) as said:
        try:
            return read(), said.getvalue()
        except ValueError as error:
            return str(error), said.getvalue()


def _streamed(path, target, roles, options):
    how = streaming.Streaming()
    with how.cleanup:
        read = read_sampled(path, target, roles, streaming=how, **options)
        return read, [pickle.loads(pickle.dumps(load))(None) for load in read.pieces.loaders]


def assert_same_training(path, target=None, roles=None, *, rows=7, most_cells=None, **options):
    """Returns the pieces, or the message of the error that both ways raise."""
    roles = roles or {}
    with tiny_pieces(rows, most_cells):
        whole, said = _outcome(lambda: read_sampled(path, target, roles, **options))
        found, said_in_pieces = _outcome(lambda: _streamed(path, target, roles, options))
    assert said_in_pieces == said, (said_in_pieces, said)
    if isinstance(whole, str) or isinstance(found, str):
        assert found == whole, (found, whole)
        return found
    read, pieces = found
    assert read.n_rows == len(whole.X)
    start = 0
    for piece in pieces:
        span = slice(start, start := start + len(piece.y))
        pd.testing.assert_frame_equal(piece.X, whole.X[span].reset_index(drop=True), check_exact=True)
        pd.testing.assert_series_equal(piece.y, whole.y[span].reset_index(drop=True), check_exact=True)
        assert piece.X.attrs == whole.X.attrs
        for flag, values in {"--weights": piece.sample_weight, "--groups": piece.groups}.items():
            np.testing.assert_array_equal(values, whole.columns[flag][span] if flag in roles else None)
    assert start == len(whole.X)
    return pieces


def command(*arguments):
    """The status, stdout and the lines of stderr."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err), warnings.catch_warnings():
        warnings.simplefilter("always")
        status = main(list(map(str, arguments)))
    return (
        status,
        out.getvalue(),
        sorted(line for line in err.getvalue().splitlines() if "compil" not in line),
    )


def assert_same_command(*arguments, rows=7, most_cells=None):
    with tiny_pieces(rows, most_cells) as patch:
        in_pieces = command(*arguments)
        patch.setattr(streaming, "LARGE_BYTES", 2**40)
        whole = command(*arguments)
    assert in_pieces == whole, (in_pieces, whole)
    return whole
