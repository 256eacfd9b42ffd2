"""The arguments that say what to learn from, and how."""

from __future__ import annotations

import argparse
from typing import Any

from snb._cli import sampling
from snb._cli.bin_arguments import add_bin_arguments, bin_options
from snb._cli.table_options import add_table_options, table_options

_EXAMPLES = ("breast_cancer", "wine", "iris")


def add_source_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "data",
        metavar="DATA",
        nargs="?",
        help="a CSV, TSV, JSON lines, ARFF, .xlsx, .rds, .RData, Parquet, Feather, SPSS, Stata or SAS file; "
        "a folder of Parquet files; - for standard input",
    )
    parser.add_argument("--example", choices=_EXAMPLES, help="a bundled data set, in place of DATA")
    add_table_options(parser)


def example(args: argparse.Namespace) -> tuple[Any, Any] | None:
    """The features and labels of `--example`, or None if DATA was given."""
    if (args.data is None) == (args.example is None):
        raise ValueError("give either DATA or --example")
    if args.example is None:
        return None
    from snb.datasets import load_example

    return load_example(args.example)


def add_data_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--target", metavar="COL", help="the class column (default: the last)")
    columns: dict[str, Any] = {"action": "append", "default": [], "metavar": "A,B"}
    parser.add_argument("--drop", **columns, help="columns to leave out, such as an identifier")
    parser.add_argument("--features", **columns, help="the only columns to choose features from")
    parser.add_argument(
        "--drop-unlabelled", action="store_true", help="leave out the rows that have no class"
    )
    add_source_arguments(parser)


def training_data(args: argparse.Namespace, streaming: Any = None) -> sampling.Rows:
    """With `streaming`, a large file comes in pieces."""
    from snb._io.choosing import chosen_features
    from snb._io.readers import read_sampled

    options = table_options(args)
    bundled = example(args)
    if bundled is None:
        read = read_sampled(
            args.data,
            args.target,
            sampling.sampling_columns(args),
            drop_unlabelled=args.drop_unlabelled,
            dropped=args.drop,
            features=args.features,
            streaming=streaming,
            **options,
        )
        return sampling.sampled_rows(*read)
    if flags := sampling.sampling_columns(args):
        raise ValueError(f"{next(iter(flags))} names a column of DATA, and does not apply to --example")
    if args.target is not None or any(options.values()):
        raise ValueError("--target and the options for reading a file do not apply to --example")
    X, y = bundled
    return sampling.Rows(chosen_features(X, args.drop, args.features), y, {}, n_rows=len(y))


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    sampling.add_sampling_arguments(parser)
    group = parser.add_argument_group("the model")
    group.add_argument(
        "--method", choices=("paper", "cv"), default="paper", help="SparseNB (the default) or SparseNBCV"
    )
    group.add_argument(
        "--scoring",
        metavar="M",
        help="accuracy (the default), balanced_accuracy, auc, recall:LABEL, precision:LABEL or f1:LABEL, "
        "or a scorer name of scikit-learn",
    )
    group.add_argument(
        "--constraint",
        metavar="C",
        action="append",
        help='a floor such as "recall:yes > 0.85"; may be repeated',
    )
    group.add_argument(
        "--dependence", metavar="D", help="paper: mi (the default), pearson, spearman, hoeffding, mic or dcor"
    )
    group.add_argument("--max-features", metavar="N", type=int, help="cv: the most features to use")
    group.add_argument(
        "--confidence", metavar="P", type=float, help="cv: the chance that recall floors hold on new data"
    )
    group.add_argument(
        "--unweighted", action="store_true", default=None, help="cv: a plain subset, no weights"
    )
    group.add_argument(
        "--joint",
        action=argparse.BooleanOptionalAction,
        help="cv: correct the tables together (the default), or count each alone",
    )
    group.add_argument(
        "--pairs",
        metavar="N|auto|A:B",
        action="append",
        help="cv: terms of two features: at most N, all that pay, or those listed, as A:B,C:D (default: 0)",
    )
    add_bin_arguments(group)
    group.add_argument("--keep", metavar="A,B", action="append", help="features that must be in the model")
    group.add_argument(
        "--priors", metavar="LABEL=P,...", help="cv: the share of each class where the model is used"
    )
    group.add_argument("--seed", metavar="N", type=int, default=0, help="the random seed (default: 0)")
    group.add_argument("--jobs", metavar="N", type=int, help="cores to use; -1 is all (default: 1)")


def _pairs(given: list[str]) -> int | str | list[tuple[str, ...]]:
    """The `pairs` option from each --pairs. "A,B" is taken as one pair too."""
    if given == ["auto"]:
        return "auto"
    if len(given) == 1 and given[0].isdecimal():
        return int(given[0])
    pairs: list[tuple[str, ...]] = []
    for text in given:
        readings = ([text.split(":")], [part.split(":") for part in text.split(",")], [text.split(",")])
        reading = next((each for each in readings if all(len(pair) == 2 for pair in each)), None)
        if reading is None:
            raise ValueError(f"--pairs must be a count, auto, or pairs of columns as A:B,C:D, not {text!r}")
        pairs += map(tuple, reading)
    return pairs


def with_kept(model: Any, args: argparse.Namespace, X: Any) -> Any:
    """The model with the columns of `--keep`, where "A,B" is two unless one column has that name."""
    names = [part for text in args.keep or () for part in ([text] if text in X.columns else text.split(","))]
    for flag, name in sampling.sampling_columns(args).items():
        if name in names and name not in X.columns:
            raise ValueError(
                f"--keep names the {flag} column {name!r}, a feature only if --features lists it"
            )
    return model.set_params(keep=names) if names else model


def estimator(args: argparse.Namespace, **options: Any) -> Any:
    """The estimator that the model arguments describe, with further `options`."""
    import snb

    for flag, method in {
        "dependence": "paper",
        "max_features": "cv",
        "confidence": "cv",
        "priors": "cv",
        "unweighted": "cv",
        "joint": "cv",
        "pairs": "cv",
        "max_bins": "cv",
        "monotone": "cv",
        "special_values": "cv",
    }.items():
        if getattr(args, flag) is not None and args.method != method:
            raise ValueError(f"--{flag.replace('_', '-')} needs --method {method}")
    given = {
        "scoring": args.scoring,
        "constraints": args.constraint,
        "dependence": args.dependence,
        "max_features": args.max_features,
        "confidence": args.confidence,
        "priors": args.priors and sampling.parse_priors(args.priors),
        **sampling.time_options(args),
        "weighted": False if args.unweighted else None,
        "joint": args.joint,
        "pairs": args.pairs and _pairs(args.pairs),
        **bin_options(args),
    }
    kind = snb.SparseNB if args.method == "paper" else snb.SparseNBCV
    return kind(**{name: value for name, value in given.items() if value is not None}, **options)
