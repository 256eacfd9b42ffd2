"""Models that travel between the languages, and `parity` itself."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import snb
from parity_tests import inputs
from parity_tests.differential.bayes import TOLERANCES
from parity_tests.differential.subject import Subject, pick, with_some
from snb import r


def _table(rng):
    """Training rows on which R has no fault, and new rows with gaps, far values and an unseen level."""
    n = rng.randint(18, 40)
    y = pd.Categorical.from_codes(np.arange(n) % 3, list("abc"))
    x = pd.DataFrame(np.round(rng.randn(n, 2) + 2 * y.codes[:, None], pick(rng, 1, 9)), columns=["u", "v"])
    x = x.assign(kind=inputs.factor(rng, n, 3), flag=rng.rand(n) < 0.5)
    new = x.head(5).assign(
        u=with_some(rng, x["u"][:5].to_numpy(), np.nan, 1e3), kind=inputs.factor(rng, 5, 4, 0.2)
    )
    return x, y, new


def draw_load(rng):
    x, y, new = _table(rng)
    return {"x": x, "y": y, "new": new, "laplace": pick(rng, 0, 1), "binned": bool(rng.rand() < 0.5)}


def load(files, new, **_):
    """`files` has the bytes of what R saved."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{i}.rds") for i in range(len(files))]
        for path, data in zip(paths, files, strict=True):
            path.write_bytes(bytes.fromhex(data))
        return {"raw": r.load_model(*paths).predict_proba(new).ravel()}


def _fitted(kind, x, y):
    if kind == "naive_bayes":
        model = r.naive_bayes(x, y)
        model.apriori = [0.2, 0.7, 0.1]
        return model
    options = {
        "NaiveBayes": {"laplace": 1},
        "SparseNB": {"random_state": 1},
        "SparseNBCV": {"random_state": 1, "cv": 2},
    }
    return getattr(snb, kind)(**options[kind]).fit(x, y)


def draw_export(rng):
    x, y, new = _table(rng)
    kind = pick(rng, *["naive_bayes", "NaiveBayes", "SparseNB"] * 3, "SparseNBCV")
    with tempfile.TemporaryDirectory() as folder:
        r.export_model(_fitted(kind, x, y), Path(folder, "model.R"))
        return {"script": Path(folder, "model.R").read_text(), "new": new, "kind": kind, "x": x, "y": y}


def export(script, new, kind, x, y):
    model = _fitted(kind, x, y)
    return {"raw": np.ravel(model.predict(new, "raw") if kind == "naive_bayes" else model.predict_proba(new))}


def draw_parity(rng):
    x, y, _ = _table(rng)
    options = {
        "laplace": pick(rng, 0, 1),
        "scoring": pick(rng, "accuracy", "auc"),
        "random_state": int(rng.randint(99)),
    }
    options |= pick(
        rng, {}, {"constraints": ["recall:a > 0.1"]}, {"categorical": ["flag"]}, {"time_limit": 600}
    )
    return {"x": x, "y": y, "options": options}


def parity(x, y, options):
    return {"identical": r.parity(x, y, verbose=False, **options).identical}


SUBJECTS = [
    Subject("load_model", ("e1071", "discretization"), 10, draw_load, load, "saved", (), TOLERANCES),
    Subject("export_model", (), 10, draw_export, export, "exported", (), TOLERANCES),
    Subject("parity", ("discretization", "infotheo", "e1071"), 1, draw_parity, parity, "no_stage_differs"),
]
