"""Writing a model for R."""

from __future__ import annotations

from snb._runtime.files import PathLike, write_whole
from snb.export._r_script import Fitted, to_r


def export_model(model: Fitted, path: PathLike) -> None:
    """Write a fitted model as a base-R script that predicts from raw data.

    After `source(path)`, `predict(snb_model, newdata)` gives the classes, and with `type = "raw"` the
    probabilities; for a discretizer it gives the bins. A plain naive Bayes (one without weights, intercepts,
    offsets or rows for missing values) is also there as `snb_naive_bayes`, for e1071's
    `predict(snb_naive_bayes, snb_bins(newdata))`.

    Parameters
    ----------
    model : estimator
        Any of snb's naive Bayes classifiers, an `MDLPDiscretizer`, or the result of `naive_bayes`.
    path : path
        Written whole or not at all.

    Examples
    --------
    >>> from snb import SparseNB, r
    >>> from snb.datasets import load_example
    >>> r.export_model(SparseNB(random_state=1).fit(*load_example("iris")), "model.R")
    """
    write_whole(path, to_r(model))
