"""Each stage and the whole fit beside their peers: python -m benchmarks.speed [DATA SET ...]

Times marked ~ are extrapolated. In brackets is how many times longer than snb a peer takes.
With --auc, only the table of scoring by AUC against accuracy is made, which needs no peers.
"""

from __future__ import annotations

import argparse
from functools import partial

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import linkage

import snb
from benchmarks import peers
from benchmarks.peers import Time
from benchmarks.timing import best, describe_machine, duration, heading, ratio, row
from snb._binning.discretize import discretize
from snb._decision.measures import standard_measures
from snb._estimators.base import training_data
from snb._model.counting import count_tables
from snb._paper.dependence.information import largest_information
from snb._paper.split import arrange
from snb._paper.sums import LogTables
from snb._paper.validation import measure_subsets
from support import paper_data

NUMERIC = ["breast_cancer", "waveform", "multiple_features", "isolet"]
AUC_DATA = ["breast_cancer", "mushroom", "waveform", "multiple_features", "isolet"]
AUC_SHAPES = {  # rows, features, classes, and whether each feature is cut into three levels
    "100,000 x 30": (100_000, 30, 2, False),
    "20,000 x 50": (20_000, 50, 10, False),
    "30,000 x 30, categorical": (30_000, 30, 2, True),
    "20,000 x 20, categorical": (20_000, 20, 5, True),
}
THREADS = 2


def stages(name: str, cap: float) -> Time:
    """Print a row a stage, and return the sum of R's times."""
    X, labels = paper_data.load(name)
    model = snb.SparseNB(random_state=1).fit(X, labels)
    table, y, classes = training_data(X, labels, "auto")
    held, n_classes = np.isin(np.arange(len(y)), model.validation_rows_), len(classes)
    rows, n_train = arrange(y, held, n_classes), int((~held).sum())
    binned, arranged = discretize(table, y, n_classes, rows, n_train), y[rows]
    masks, measures = model.search_.masks, standard_measures(classes)
    bounds = np.append(0, np.cumsum(np.bincount(y[~held])))
    in_r = peers.in_r(
        "time_stages",
        x=X,
        y=pd.Categorical(labels),
        validation=model.validation_rows_ + 1,
        cuts=binned.cuts,
        subsets=[np.flatnonzero(mask) + 1 for mask in masks],
        cap=cap,
    )

    def search() -> None:
        tables = count_tables(binned, arranged[:n_train], n_classes, 0.0)
        logs = LogTables(tables.logs(), tables.first, tables.log_prior())
        measure_subsets(masks, measures, logs, binned.codes, arranged, n_train, THREADS)

    ours = best(lambda: discretize(table, y, n_classes, rows, n_train, THREADS))
    peer = peers.fimdlp(X[~held].to_numpy(dtype=float), y[~held], THREADS)
    row(name, "MDLP", duration(ours), Time(*in_r["mdlp"]).against(ours), f"fimdlp {peer.against(ours)}")

    ours = best(lambda: largest_information(binned.codes, binned.sizes, bounds, threads=THREADS))
    peer = peers.sklearn_information(binned.codes[:, :n_train], arranged[:n_train], min(cap, 3))
    from_r = Time(*in_r["information"]).against(ours)
    row(name, "mutual information", duration(ours), from_r, f"`mutual_info_score` {peer.against(ours)}")

    ours = best(search)
    peer = peers.sklearn_selection(binned.codes, arranged, n_train, len(model.selected_features_), cap)
    from_r = Time(*in_r["search"]).against(ours)
    row(name, "search", duration(ours), from_r, f"`SequentialFeatureSelector` {peer.against(ours)}")
    return Time(sum(seconds for seconds, _ in in_r.values()), True)


def clustering(n: int) -> None:
    d = np.random.default_rng(0).random(n * (n - 1) // 2)
    ours, scipy = best(lambda: snb.r.hclust(d, "average")), Time(best(lambda: linkage(d, "average")))
    from_r = Time(peers.in_r("time_hclust", n=n)["seconds"][0]).against(ours)
    row(f"{n:,} features", "hclust", duration(ours), from_r, f"SciPy {scipy.against(ours)}")


def whole_fit(name: str, estimate: Time) -> None:
    X, y = paper_data.load(name)
    columns = np.ascontiguousarray(X.to_numpy(dtype=float).T)
    reference = estimate
    if estimate.seconds < 300:
        answer = peers.in_r("time_fit", x=X, y=pd.Categorical(y))
        if answer["selected"] != snb.SparseNB(random_state=1).fit(X, y).selected_features_:
            raise SystemExit(f"R and snb selected different features of {name}")
        reference = Time(answer["seconds"][0])
    one, two = (best(lambda n=n: snb.SparseNB(random_state=1, n_jobs=n).fit(X, y), 2) for n in (1, THREADS))
    sorting = best(lambda: np.argsort(columns, axis=1))
    sorts = f"{ratio(two / sorting)} ({ratio(one / sorting)})"
    row(
        name,
        f"{duration(two)} ({duration(one)})",
        sorts,
        reference.against(two),
        peers.khiops(X, y).against(two),
    )


def auc_table(name: str) -> tuple[pd.DataFrame, pd.Series]:
    """One of the paper's data sets, or of AUC_SHAPES: normal features, about three to a common factor."""
    if name not in AUC_SHAPES:
        return paper_data.load(name)
    (n, p, n_classes, is_categorical), rng = AUC_SHAPES[name], np.random.default_rng(0)
    y, factors = rng.integers(n_classes, size=n), rng.normal(size=(n, p // 3))
    noise = rng.normal(size=(n, p)) + factors[:, rng.integers(p // 3, size=p)]
    X = pd.DataFrame(noise + rng.normal(scale=0.35, size=(n_classes, p))[y]).add_prefix("x")
    if is_categorical:
        X = X.apply(pd.qcut, q=3, labels=["low", "middle", "high"])
    return X, pd.Series(y)


def auc_against_accuracy(names: list[str]) -> None:
    heading("Data", "Classes", '`scoring="accuracy"`', '`scoring="auc"`', "Ratio", "With AUC as a floor")
    for name in names:
        X, y = auc_table(name)
        goals = [{"scoring": "accuracy"}, {"scoring": "auc"}, {"constraints": ["auc > 0.5"]}]
        models = [snb.SparseNB(**goal, random_state=1, n_jobs=THREADS) for goal in goals]
        accuracy, auc, floor = (best(partial(model.fit, X, y)) for model in models)
        times = duration(accuracy), duration(auc)
        row(name, len(models[0].classes_), *times, ratio(auc / accuracy), ratio(floor / accuracy))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "names", nargs="*", metavar="DATA SET", help=f"of {', '.join(NUMERIC)} (default: all)"
    )
    parser.add_argument(
        "--cap", type=float, default=10, help="seconds a peer may take on a stage (default: 10)"
    )
    parser.add_argument("--auc", action="store_true", help="only time scoring by AUC against accuracy")
    args = parser.parse_args()
    if not args.auc:
        peers.require_all()
    describe_machine()
    auc_against_accuracy(args.names or [*AUC_DATA, *AUC_SHAPES])
    if args.auc:
        return
    heading("Data", "Stage", "snb", "R", "Other Python library")
    estimates = {name: stages(name, args.cap) for name in args.names or NUMERIC}
    for n in (40, 600, 5000):
        clustering(n)
    heading("Data", "snb, 2 threads (1 thread)", "Against sorting the table", "R script", "Khiops")
    for name, estimate in estimates.items():
        whole_fit(name, estimate)


if __name__ == "__main__":
    main()
