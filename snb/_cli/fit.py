"""Select features and fit a model."""

from __future__ import annotations

import argparse
import json

from snb._cli import sampling, training
from snb._cli.output import check_output


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", metavar="MODEL", help="save the model to this JSON file")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    parser.add_argument(
        "--no-diagnostics",
        dest="diagnostics",
        action="store_false",
        help="save only what prediction and explanation need: no search, no levels of unused columns",
    )
    training.add_data_arguments(parser)
    training.add_model_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from snb._model.search_record import chosen_measures

    check_output(args.output, args.data)
    model = training.estimator(args, random_state=args.seed, n_jobs=args.jobs, verbose=None)
    rows = training.training_data(args)
    X, y = rows.X, rows.y
    sampling.fit_rows(training.with_kept(model, args, X), rows)
    if args.output:
        model.save(args.output, diagnostics=args.diagnostics)
    if not args.json:
        print(model.summary())
        return
    result = {
        "method": args.method,
        "target": y.name,
        "classes": model.classes_.tolist(),
        "n_rows": len(X),
        "n_features": model.n_features_in_,
        "selected_features": model.selected_features_,
        "pairs": [list(term.features) for term in model.terms_ if len(term.features) == 2],
        "scores": {
            name: None if value != value else value for name, value in chosen_measures(model.search_).items()
        },
    }
    print(json.dumps(result, indent=2))
