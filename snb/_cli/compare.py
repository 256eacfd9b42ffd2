"""Compare sparse naive Bayes with classic naive Bayes and four rivals on the same folds."""

from __future__ import annotations

import argparse
import json
import warnings
from typing import Any

from snb._cli import sampling, training
from snb._cli.folds import add_fold_arguments, fold_count, fold_options
from snb._cli.output import check_csv_output, emit_frame, json_data
from snb._cli.pictures import check_picture, write_picture
from snb._runtime.files import same_file
from snb._runtime.pictures import new_figure


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "--method cv adds SparseNBCV. The model's options apply to SparseNB and SparseNBCV only."
    picture = parser.add_mutually_exclusive_group()
    picture.add_argument(
        "-o", "--output", metavar="PICTURE", help="a .png, .svg, .pdf or .jpg file (default: a new PNG here)"
    )
    picture.add_argument("--no-plot", action="store_true", help="write no picture")
    parser.add_argument("--csv", metavar="CSV", help="write one row a method and fold to this file")
    parser.add_argument("--json", action="store_true", help="print the table and every fold as JSON")
    training.add_data_arguments(parser)
    training.add_model_arguments(parser)
    add_fold_arguments(parser, runs=1)


def _estimators(args: argparse.Namespace) -> dict[str, Any]:
    if args.method == "paper":
        return {"SparseNB": training.estimator(args)}
    paper = vars(args) | {
        "method": "paper",
        "max_features": None,
        "confidence": None,
        "priors": None,
        "unweighted": None,
        "joint": None,
        "pairs": None,
    }
    return {
        "SparseNB": training.estimator(argparse.Namespace(**paper)),
        "SparseNBCV": training.estimator(argparse.Namespace(**vars(args) | {"dependence": None})),
    }


def _measures(args: argparse.Namespace, y: Any) -> list[str]:
    """The objective first, then accuracy, AUC, the constrained measures and, for two classes, the recalls."""
    from snb._data.labels import learn_labels
    from snb._decision.goal import Goal
    from snb._decision.measures import class_measure

    _, classes = learn_labels(y, len(y))
    goal = Goal(args.scoring or "accuracy", args.constraint, classes)
    # scikit-learn's scorers steer the fits, but are not among the measures of a fold.
    objective, *floors = (
        "accuracy" if each.kind == "callable" else name for name, each in goal.measures.items()
    )
    recalls = [class_measure("recall", k, classes).name for k in classes.shown if len(classes) == 2]
    return list(dict.fromkeys([objective, "accuracy", "auc", *recalls, *floors]))


def _print(args: argparse.Namespace, folds: Any, table: Any) -> None:
    if args.json:
        print(json.dumps({"methods": json_data(table.reset_index()), "folds": json_data(folds)}, indent=2))
        return
    print(f"{fold_count(folds)} folds: means over the feasible folds, and the median seconds of a fit")
    shown = table.rename(columns={"n_features": "features", "fit_time": "seconds"}).rename_axis(None)
    print(shown.to_string(float_format="{:.3f}".format, formatters={"features": "{:.1f}".format}, na_rep="-"))


def _plot(folds: Any, measure: str, path: str | None) -> None:
    from snb.plot import comparison

    try:
        figure = new_figure(10, 1.2 + 0.4 * folds["method"].nunique())
    except ImportError as error:
        if path is not None:
            raise
        warnings.warn(f"no picture: {error}", stacklevel=1)
        return
    comparison(folds, measure=measure, ax=figure.subplots(1, 3))
    write_picture(figure, path, "comparison")


def run(args: argparse.Namespace) -> None:
    import snb
    from snb._evaluation.comparison import summarise

    if args.output is not None and args.output.lower().endswith(".csv"):
        raise ValueError(f"-o names the picture; for the folds use --csv {args.output}")
    if not args.no_plot:
        check_picture(args.output, args.data)
    check_csv_output(args.csv, args.data, flag="--csv")
    if args.csv and args.output and same_file(args.csv, args.output):
        raise ValueError(f"-o and --csv both name {args.csv}")
    estimators = _estimators(args)
    rows = training.training_data(args)
    X, y = rows.X, rows.y
    estimators = {name: training.with_kept(each, args, X) for name, each in estimators.items()}
    measures = _measures(args, y)
    with fold_options(args) as options:
        folds = snb.compare(X, y, estimators, **options, **sampling.evaluation_options(args, rows))
    _print(args, folds, summarise(folds, measures))
    if args.csv:
        emit_frame(folds, args.csv)
    if not args.no_plot:
        _plot(folds, measures[0], args.output)
