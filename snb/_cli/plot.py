"""Draw the search behind a saved model."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from snb._cli.pictures import check_picture, write_picture
from snb._runtime.pictures import new_figure

_INCHES = {"heatmap": (8, 7), "dendrogram": (10, 5.5), "candidates": (7, 5), "path": (13, 4.5)}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a file from snb fit -o")
    parser.add_argument(
        "--kind",
        choices=_INCHES,
        help="one plot; path is for --method cv and the others for --method paper (default: all it has)",
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="PICTURE",
        help="a .png, .svg, .pdf or .jpg file (default: a new PNG here, named after MODEL)",
    )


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

    check_picture(args.output, args.model)
    model = snb.load(args.model)
    figure = _draw(model, (args.kind,) if args.kind else plots_of(model))
    write_picture(figure, args.output, Path(args.model).stem + (f"-{args.kind}" if args.kind else ""))
