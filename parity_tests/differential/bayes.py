"""naiveBayes and its predictions. Where R is at fault, the reference is the model's formulas, row by row."""

import math
import re
import statistics

import numpy as np
import pandas as pd

from parity_tests import inputs
from parity_tests.differential.subject import (
    REFUSED,
    AnyOf,
    Difference,
    Subject,
    codes,
    numbers,
    pick,
    refused,
    with_some,
)
from parity_tests.suite import CLOSE
from snb import r

# A score far out in a tail is about -700, and its rounding error is what a posterior inherits from each term.
TOLERANCES = {"tables": CLOSE, "raw": 1e-11}
SUBNORMAL = (37.5, 38.6)  # deviations from the mean at which a normal density is subnormal
NAMES = ("a", "b c", "d.e", "f+g")


def _feature(rng, n, awkward):
    """Values for `n` training rows, and then four new ones."""
    gaps, size = pick(rng, 0, 0, 0.15), n + 4
    number = numbers(rng, size, extreme=False) % 1000
    if awkward and rng.rand() < 0.3:
        number = pick(rng, number * 1e160, number * 1e9, with_some(rng, number, np.inf, share=0.05))
    number[n:] *= pick(rng, 1, 1, 1, 10, -30)
    flags = pd.array(rng.rand(size) < 0.7, dtype="boolean")
    flags[rng.rand(size) < gaps] = pd.NA
    text = pd.array(
        with_some(rng, rng.choice(list("uvw"), size).astype(object), None, share=gaps), dtype="string"
    )
    factor = inputs.factor(rng, size, rng.randint(2, 5), gaps)
    return pick(
        rng,
        with_some(rng, number, np.nan, share=gaps),
        number,
        rng.randint(4, size=size),
        factor,
        factor,
        flags,
        text,
    )


def _classes(rng, n, awkward):
    y = np.arange(n) % pick(rng, 2, 2, 3)
    y = np.where(rng.rand(n) < pick(rng, 0, 0.2), 0, y)
    levels = list("cab")[: max(y.max() + 1, 2)]
    if awkward and rng.rand() < 0.5:
        unused, missing = (pd.Categorical.from_codes(c, list("cabz")) for c in (y, np.append(y[1:], -1)))
        return pick(rng, unused, missing, np.ones(n, dtype=bool), np.full(n, "a"), np.append(y[1:], 7))
    return pick(rng, pd.Categorical.from_codes(y, levels), np.array(levels)[y], y, y > 0)


def _formula(rng, names):
    """A formula, and the features that it stands for."""
    quoted = [f"`{name}`" if re.search(r"[ +]", name) or rng.rand() < 0.2 else name for name in names]
    choices = [("y ~ .", names), (f"y~{' + '.join(quoted[::-1])} - 1", names[::-1])]
    if len(names) > 1:
        choices += [
            (f"y ~ . - {quoted[0]}", names[1:]),
            (f"y ~ . - ({quoted[0]} + {quoted[1]}) + {quoted[0]}", [*names[2:], names[0]]),
            (f"`y` ~ {quoted[-1]} + .", [names[-1], *names[:-1]]),
        ]
    return pick(rng, *choices)


def draw(rng):
    n, awkward = int(pick(rng, rng.randint(6, 13), rng.randint(12, 40))), rng.rand() < 0.2
    names = list(NAMES[: rng.randint(1, 5)])
    x = pd.DataFrame({name: _feature(rng, n, awkward) for name in names})
    y = _classes(rng, n, awkward)
    formula, features = _formula(rng, names) if rng.rand() < 0.5 else (None, names)
    if rng.rand() < 0.02:  # two classes that are nearly alike, with new rows midway or far out
        y, x = np.arange(n) % 2, x.assign(a=np.round(rng.randn(n + 4), 1))
        shift, own = pick(rng, 0.001, 0.2), x["a"][: n // 2].to_numpy()
        far = own.mean() + shift / 2 + own.std(ddof=1) * rng.uniform(*SUBNORMAL, 4) * [0, 1, 1, -1]
        x["a"] = [*(np.resize(np.repeat(own, 2), n) + shift * y), *far]
    n_classes = len(_levels(y))
    return {
        "x": x[:n],
        "y": y,
        "formula": formula,
        "features": features,
        "laplace": pick(rng, 0, 0, 1, 0.5),
        "apriori": np.round(rng.rand(n_classes), 2) + 0.01 if rng.rand() < 0.2 else None,
        "new": x[n:][names[::-1]],
        "threshold": pick(rng, 0.001, 0.001, 0.001, 0.1, 1e-9, 0 if awkward else 0.5),
        "eps": pick(rng, 0, 0, 0, 1e-4, 0.21, 0.93),
    }


def ours(x, y, formula, features, laplace, apriori, new, threshold, eps):
    model = (
        r.naive_bayes(formula, data=x.assign(y=y), laplace=laplace)
        if formula
        else r.naive_bayes(x, y, laplace)
    )
    counts = model.apriori
    if apriori is not None:
        model.apriori = apriori
    return {
        "counts": counts,
        "features": list(model.tables),
        "tables": np.concatenate([table.to_numpy().ravel() for table in model.tables.values()]),
        "class": codes(model.predict(new, threshold=threshold, eps=eps)),
        "raw": model.predict(new, "raw", threshold, eps).to_numpy().ravel(),
    }


def _levels(values):
    if isinstance(values.dtype, pd.CategoricalDtype):
        return list(values.dtype.categories)
    return [False, True] if values.dtype.kind == "b" else sorted(pd.Series(values).dropna().unique())


def _is_gaussian(column):
    return column.dtype.kind in "if"


def _by_class(case, name):
    column, y = case["x"][name], np.asarray(case["y"])
    return [column[y == label].dropna().tolist() for label in _levels(case["y"])]


def _table(case, name):
    column, laplace, rows = case["x"][name], case["laplace"], []
    everything, levels = [float(v) for v in column.dropna()] if _is_gaussian(column) else [], _levels(column)
    for own in _by_class(case, name):
        if _is_gaussian(column):
            spread = own if len(own) > 1 else everything
            rows.append(
                [
                    statistics.mean(own or everything or [0]),
                    statistics.stdev(spread) if len(spread) > 1 else 0,
                ]
            )
        else:
            total = len(own) + laplace * len(levels)
            rows.append(
                [(own.count(level) + laplace) / total if total else 1 / len(levels) for level in levels]
            )
    return np.array(rows, dtype=float)


def _likelihoods(case, name, table, value):
    """Each class's probability or density, before the threshold."""
    column = case["x"][name]
    if pd.isna(value) or not (_is_gaussian(column) or value in _levels(column)):
        return np.ones(len(table))
    if not _is_gaussian(column):
        return table[:, _levels(column).index(value)]
    sd = np.where(table[:, 1] <= case["eps"], case["threshold"], table[:, 1])
    if not sd.all():
        return np.zeros(len(table))
    z = np.minimum(np.abs(value - table[:, 0]) / sd, 100)
    return np.where(
        z * z / 2 > -math.log(2 * math.ulp(0)), 0, 1 / math.sqrt(math.tau) / sd * np.exp(-z * z / 2)
    )


def _scores(case, tables):
    counts = [int((np.asarray(case["y"]) == label).sum()) for label in _levels(case["y"])]
    with np.errstate(divide="ignore"):
        scores = np.tile(
            np.log(counts if case["apriori"] is None else case["apriori"]), (len(case["new"]), 1)
        )
        for name, table in tables.items():
            found = np.array([_likelihoods(case, name, table, value) for value in case["new"][name]])
            scores += np.log(np.where(found <= case["eps"], case["threshold"], found))
    return counts, scores


def _has_infinite_value(case, theirs):
    return any(np.isinf(case["x"][name]).any() for name in _columns(case, True))


def _plain(case, theirs):
    if pd.isna(case["y"]).any() or _has_infinite_value(case, theirs):
        return REFUSED
    tables = {name: _table(case, name) for name in case["features"]}
    flat = [
        (table[:, 1] <= case["eps"]).any() for name, table in tables.items() if _is_gaussian(case["x"][name])
    ]
    if case["threshold"] == 0 and any(flat):
        return REFUSED
    counts, scores = _scores(case, tables)
    with np.errstate(invalid="ignore"):
        odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    best = [np.flatnonzero(row > 1 - TOLERANCES["raw"]) + 1.0 for row in odds]
    return {
        "counts": counts,
        "features": case["features"],
        "tables": np.concatenate([table.ravel() for table in tables.values()]),
        "class": AnyOf([each if len(each) else [math.nan] for each in best]),
        "raw": (odds / odds.sum(axis=1, keepdims=True)).ravel(),
    }


def _columns(case, gaussian):
    return [name for name in case["features"] if _is_gaussian(case["x"][name]) == gaussian]


def _has_few_values(gaussian, fewest):
    return lambda case, theirs: (
        _has_nan(theirs)
        and any(len(own) < fewest for name in _columns(case, gaussian) for own in _by_class(case, name))
    )


def _has_nan(theirs):
    return "error" in theirs or np.isnan([*theirs["tables"], *theirs["raw"]]).any()


def _has_subnormal_density(case, theirs):
    if _has_nan(theirs) or _has_infinite_value(case, theirs):
        return False
    for name in _columns(case, True):
        mean, sd = _table(case, name).T
        sd = np.where(sd <= case["eps"], case["threshold"], sd)
        gaps = np.abs(case["new"][name].to_numpy(dtype=float)[:, None] - mean)
        if ((gaps > SUBNORMAL[0] * sd) & (gaps < SUBNORMAL[1] * sd)).any():
            return True
    return False


def _has_tied_classes(case, theirs):
    """Whether R's own posteriors of a row's two best classes are equal but for rounding."""
    if "error" in theirs or not _columns(case, True):
        return False
    raw = np.sort(np.reshape(theirs["raw"], (len(case["new"]), -1)))
    return (raw[:, -1] - raw[:, -2] < CLOSE).any()


DIFFERENCES = (
    Difference("drops rows whose class is missing", lambda case, _: pd.isna(case["y"]).any(), refused),
    Difference(
        "An infinite value in a numeric column",
        _has_infinite_value,
        refused,
    ),
    Difference(
        "A single class", lambda case, theirs: len(_levels(case["y"])) == 1 and "error" in theirs, _plain
    ),
    Difference(
        "An unused class level",
        lambda case, theirs: len(set(case["y"])) < len(_levels(case["y"])) and _has_nan(theirs),
        _plain,
    ),
    Difference("A class with one value of a numeric column", _has_few_values(True, 2), _plain),
    Difference("A class with no value of a factor", _has_few_values(False, 1), _plain),
    Difference("A variance that overflows", lambda case, theirs: np.inf in theirs.get("tables", ()), _plain),
    Difference(
        "A character column",
        lambda case, _: (
            case["laplace"] > 0 and any(case["x"][name].dtype == "string" for name in case["features"])
        ),
        _plain,
    ),
    Difference("`threshold = 0`", lambda case, theirs: case["threshold"] == 0 and _has_nan(theirs), _plain),
    Difference("A subnormal density", _has_subnormal_density, _plain),
    Difference("Gaussian classes that tie", _has_tied_classes, _plain),
)


def draw_printed(rng):
    n = rng.randint(9, 300)
    x = pd.DataFrame({"size": numbers(rng, n, extreme=False) * 10.0 ** rng.randint(-8, 9)})
    return {
        "x": x.assign(kind=inputs.factor(rng, n, 3)),
        "y": pd.Categorical.from_codes(np.arange(n) % 3, list("cab")),
    }


def printed(x, y):
    return {"numbers": re.findall(r"(?<= )-?\d[\d.e+-]*", str(r.naive_bayes(x, y)))}


MEANS = (3, 5, 7)  # among the printed numbers: after three priors, and each before its deviation
NOISE = 1e-17  # what rounding to 64 bits can leave of a mean of 0, as a share of the deviation


class _PrintedNear:
    """The texts of a number. One mean can change the form of its whole column, and so the seventh digit."""

    def __init__(self, text, noise):
        self.text, self.noise = text, noise

    def __contains__(self, text):
        return math.isclose(float(text), float(self.text), rel_tol=1e-6, abs_tol=self.noise)

    def __getitem__(self, _):
        return self.text


def _has_a_mean_of_noise(case, theirs):
    texts = theirs["numbers"]
    return any(abs(float(texts[i])) < NOISE * float(texts[i + 1]) for i in MEANS)


def _but_for_noise(case, theirs):
    texts = theirs["numbers"]
    choices = [
        _PrintedNear(text, NOISE * float(texts[i + 1])) if i in MEANS else [text]
        for i, text in enumerate(texts)
    ]
    return {"numbers": AnyOf(choices)}


NOISY_MEAN = Difference("A mean that is 0 but for rounding", _has_a_mean_of_noise, _but_for_noise)

SUBJECTS = [
    Subject("naive_bayes", ("e1071",), 110, draw, ours, "bayes", DIFFERENCES, TOLERANCES),
    Subject("print(naive_bayes)", ("e1071",), 9, draw_printed, printed, "printed", (NOISY_MEAN,)),
]
