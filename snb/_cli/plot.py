"""Draw a saved model: its search, its effects, one prediction, or how it does on new rows."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from snb._cli import model_plots
from snb._cli.pictures import check_picture, write_picture
from snb._runtime.pictures import new_figure

_INCHES = {"heatmap": (8, 7), "dendrogram": (10, 5.5), "candidates": (7, 5), "path": (13, 4.5)}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a file from snb fit -o")
    parser.add_argument(
        "--kind",
        choices=[*_INCHES, *model_plots.KINDS],
        metavar="KIND",
        help="effect; with DATA, waterfall, calibration or recalls; of the search, path for --method cv, and "
        "heatmap, dendrogram or candidates for --method paper (default: all those of the search)",
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="PICTURE",
        help="a .png, .svg, .pdf or .jpg file (default: a new PNG here, named after MODEL)",
    )
    model_plots.add_arguments(parser)


def _draw(model: Any, kinds: tuple[str, ...]) -> Any:
    from snb import plot

    if len(kinds) > 1:
        figure = new_figure(14, 11.5)
        above, below = figure.subfigures(2, height_ratios=[4, 3])
        left, right = above.subfigures(1, 2, width_ratios=[8, 7])
        parts = {"heatmap": left, "candidates": right, "dendrogram": below}
    else:
        figure = new_figure(*_INCHES[kinds[0]])
        parts = {kinds[0]: figure}
    for kind, part in parts.items():
        if kind == "path":
            for ax, measure in zip(part.subplots(1, 2), ("score", "log_loss"), strict=True):
                plot.path(model, measure=measure, ax=ax)
        else:
            getattr(plot, kind)(model, ax=part.subplots())
    return figure


def run(args: argparse.Namespace) -> None:
    import snb
    from snb.plot._models import plots_of

    model_plots.check_flags(args)
    check_picture(args.output, args.model, args.data)
    model = snb.load(args.model)
    if args.kind in model_plots.KINDS:
        figure = model_plots.draw(model, args)
    else:
        figure = _draw(model, (args.kind,) if args.kind else plots_of(model))
    write_picture(figure, args.output, Path(args.model).stem + (f"-{args.kind}" if args.kind else ""))
