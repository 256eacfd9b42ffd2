"""SparseNBCV on long tables in memory: python -m benchmarks.long_tables {speed,growth,selection}

`speed --against FOLDER` also fits the version of snb that is checked out in that folder.
"""

from __future__ import annotations

import argparse
import multiprocessing
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
from sklearn.metrics import log_loss

import snb
from benchmarks.long_data import KINDS, long_table
from benchmarks.timing import describe_machine, duration, heading, once, ratio, row
from snb._large import constants

TEST_ROWS, THREADS = 300_000, 2

_OTHER_VERSION = """
import pickle, sys, time, snb
X, y, new = pickle.load(open(sys.argv[1], "rb"))
model = snb.SparseNBCV(random_state=0, n_jobs=2).fit(X[:5000], y[:5000])
began = time.perf_counter()
model.fit(X, y)
pickle.dump((time.perf_counter() - began, model.predict_proba(new)), open(sys.argv[1], "wb"))
"""


def _split(kind: str, n_rows: int, seed: int = 0):
    X, y = long_table(kind, n_rows + TEST_ROWS, seed)
    return X[:n_rows], y[:n_rows], X[n_rows:], y[n_rows:]


def _model(**options) -> snb.SparseNBCV:
    return snb.SparseNBCV(random_state=0, **{"n_jobs": THREADS} | options)


def _fit_time(model, X, y, repeats: int = 3) -> float:
    return min(once(lambda: model.fit(X, y)) for _ in range(repeats))


def _other_version(folder: str, X, y, X_new) -> tuple[float, np.ndarray]:
    with tempfile.TemporaryDirectory() as name:
        path = Path(name, "table.pickle")
        path.write_bytes(pickle.dumps((X, y, X_new)))
        subprocess.run([sys.executable, "-c", _OTHER_VERSION, path], cwd=folder, check=True)
        return pickle.loads(path.read_bytes())


def speed(args: argparse.Namespace) -> None:
    from lightgbm import LGBMClassifier

    other = ("Other version", "Its log loss") if args.against else ()
    heading("Table", "snb (1 thread)", "LightGBM", "snb / LightGBM", "Log loss", "LightGBM's", *other)
    for kind in args.kinds:
        X, y, X_new, y_new = _split(kind, args.rows)
        model, boosted = _model(), LGBMClassifier(n_jobs=THREADS, verbose=-1)
        seconds, alone = _fit_time(model, X, y), _fit_time(_model(n_jobs=1), X, y, 1)
        boosting = _fit_time(boosted, X, y, 2)
        cells = [f"{log_loss(y_new, each.predict_proba(X_new)):.4f}" for each in (model, boosted)]
        if args.against:
            before, probabilities = _other_version(args.against, X, y, X_new)
            cells += [duration(before), f"{log_loss(y_new, probabilities):.4f}"]
        row(
            kind,
            f"{duration(seconds)} ({duration(alone)})",
            duration(boosting),
            ratio(seconds / boosting),
            *cells,
        )


def _time_of(kind: str, n_rows: int) -> float:
    return _fit_time(_model(), *long_table(kind, n_rows), repeats=3 if n_rows < 5_000_000 else 2)


def growth(args: argparse.Namespace) -> None:
    sizes = args.rows // 10, args.rows, args.rows * 10
    heading("Table", *(f"{n:,} rows" for n in sizes), "Ratios")
    for kind in args.kinds:
        with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
            times = [pool.apply(_time_of, (kind, n)) for n in sizes]
        row(kind, *map(duration, times), ", ".join(ratio(times[i + 1] / times[i]) for i in (0, 1)))


def selection(args: argparse.Namespace) -> None:
    """The sample's selection beside that of a search on all rows."""
    heading("Table", "Fits that differ", "Features, all rows", "Lost", "Added", "Log loss, worst")
    for kind in args.kinds:
        found = []
        for seed in range(args.seeds):
            X, y, X_new, y_new = _split(kind, args.rows, seed)
            sampled = _model().fit(X, y)
            with mock.patch.object(constants, "LEAST_ROWS_PER_SAMPLE_ROW", np.inf):
                whole = _model().fit(X, y)
            ours, theirs = set(sampled.selected_features_), set(whole.selected_features_)
            losses = [log_loss(y_new, each.predict_proba(X_new)) for each in (sampled, whole)]
            found.append((len(theirs), len(theirs - ours), len(ours - theirs), losses[0] / losses[1] - 1))
        size, lost, added, excess = np.transpose(found)
        means = (f"{each.mean():.1f}" for each in (size, lost, added))
        row(kind, f"{np.count_nonzero(lost + added)} of {args.seeds}", *means, f"{excess.max():+.2%}")


def main() -> None:
    parts = {part.__name__: part for part in (speed, growth, selection)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--against", metavar="FOLDER")
    args = parser.parse_args()
    describe_machine()
    _model().fit(*long_table("fading", 150_000))  # compiles
    parts[args.part](args)


if __name__ == "__main__":
    main()
