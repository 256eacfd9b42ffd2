"""How much each term and each feature moves the class scores, on the training rows."""

from __future__ import annotations

import numpy as np

from snb._model.model import Model
from snb._model.scores import look_up
from snb._model.terms import Term
from snb._runtime.arrays import Floats

# A Gaussian term is averaged over this many quantiles of each class's normal, which is within about 1%.
_N_QUANTILES = 200


def class_shares(model: Model) -> Floats:
    return model.class_counts / model.class_counts.sum()


def bin_shares(term: Term, shares_of_classes: Floats) -> Floats:
    """Each bin's share of the training rows, in the shape of `term.rows`.

    Where the rows are not known, it is the share that the table implies: P(bin | class) averaged over the
    classes. That says nothing of a skipped bin, or of a level that only repeats the missing value's row.
    """
    if term.rows is not None:
        sizes = term.rows.astype(np.float64)
    else:
        table = term.probabilities.reshape(-1, len(shares_of_classes))
        sizes = table @ shares_of_classes
        sizes[:-1][(table[:-1] == table[-1]).all(axis=1)] = 0
        sizes[(table == 1).all(axis=1)] = 0
        sizes = sizes.reshape(term.probabilities.shape[:-1])
    return sizes / (sizes.sum() or 1)


def _normal_sample(term: Term, mean: Floats, sd: Floats, shares_of_classes: Floats) -> tuple[Floats, Floats]:
    """Scores (points, classes) and shares (points,) at quantiles of each class, and at a missing value."""
    from scipy.special import ndtri

    quantiles = ndtri((np.arange(_N_QUANTILES) + 0.5) / _N_QUANTILES)
    with np.errstate(over="ignore"):
        values = np.append(mean[:, None] + sd[:, None] * quantiles, np.nan)
    missing = 0.0 if term.rows is None else bin_shares(term, shares_of_classes)[-1]
    shares = np.repeat(shares_of_classes * (1 - missing) / _N_QUANTILES, _N_QUANTILES)
    return look_up(term, {term.features[0]: values})[0], np.append(shares, missing)


def term_importance(term: Term, shares_of_classes: Floats) -> float:
    """The mean absolute deviation of a term's scores over training rows and classes, in nats.

    The scores are first centred over the classes, since adding one number to all classes changes nothing.
    """
    if term.mean is not None and term.sd is not None:
        scores, shares = _normal_sample(term, term.mean, term.sd, shares_of_classes)
    else:
        shares = bin_shares(term, shares_of_classes).ravel()
        scores = term.scores.reshape(len(shares), -1)
    centred = scores - scores.mean(axis=1, keepdims=True)
    return float(shares @ np.abs(centred - shares @ centred).mean(axis=1))


def feature_importances(model: Model) -> Floats:
    """The importance of each training column's terms; a pair's is shared equally."""
    importances, shares = np.zeros(len(model.schema.names)), class_shares(model)
    for term in model.terms:
        columns = [model.schema.positions[name] for name in term.features]
        importances[columns] += term_importance(term, shares) / len(columns)
    return importances
