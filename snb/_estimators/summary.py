"""A fitted model in words."""

from __future__ import annotations

import textwrap

import numpy as np
import pandas as pd

from snb._search.record import SearchRecord


class Summary(str):
    """Text that a prompt or a notebook shows as it is, without quotes."""

    def __repr__(self) -> str:
        return str(self)


def search_summary(record: SearchRecord, selected: list[str], n_features: int) -> Summary:
    everything = int(np.argmax(record.sizes))
    scores = pd.DataFrame(
        {name: values[[record.best, everything]] for name, values in record.values.items()},
        index=["selected", "all features"],
    )
    names = textwrap.fill(
        ", ".join(selected) or "(none)",
        100,
        initial_indent="  ",
        subsequent_indent="  ",
        break_long_words=False,
        break_on_hyphens=False,
    )
    lines = [
        f"Selected {len(selected)} of {n_features} features:",
        names,
        f"Best {record.objective} among {len(record.masks)} subsets"
        + (f", of which {record.feasible.sum()} meet {' and '.join(record.floors)}" if record.floors else ""),
        "",
        f"On the {len(record.validation_rows)} validation rows (optimistic, as they chose the subset):",
        scores.T.to_string(float_format="{:.3f}".format),
    ]
    return Summary("\n".join(lines))
