"""Measure a model by repeated cross-validation."""

from __future__ import annotations

import argparse
import json

from snb._cli import sampling, training
from snb._cli.folds import add_fold_arguments, fold_count, fold_options
from snb._cli.output import check_csv_output, emit_frame, json_data


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", metavar="CSV", help="write one row a fold to this file")
    parser.add_argument("--json", action="store_true", help="print the means and every fold as JSON")
    training.add_data_arguments(parser)
    training.add_model_arguments(parser)
    add_fold_arguments(parser, runs=10)


def run(args: argparse.Namespace) -> None:
    import snb

    check_csv_output(args.output, args.data)
    model = training.estimator(args)
    rows = training.training_data(args)
    model = training.with_kept(model, args, rows.X)
    with fold_options(args) as options:
        folds = snb.evaluate(model, rows.X, rows.y, **options, **sampling.evaluation_options(args, rows))
    if args.output:
        emit_frame(folds, args.output)
    measures = folds[folds["feasible"]].drop(columns=["run", "fold", "feasible"])
    infeasible = len(folds) - len(measures)
    if args.json:
        result = {"infeasible": infeasible, "mean": json_data(measures.mean()), "folds": json_data(folds)}
        print(json.dumps(result, indent=2))
        return
    print(f"{fold_count(folds)} folds: {len(measures)} feasible, {infeasible} infeasible")
    if len(measures):
        table = measures.agg(["mean", "std"]).T.rename(columns={"std": "sd"})
        print(table.to_string(float_format="{:.3f}".format))
