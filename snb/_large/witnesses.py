"""The groups that `confidence` holds out of a long table.

A sample of rows favours large groups, and the guarantee counts every group once. So a further pass draws
groups with equal chances for each class, and in each a random row of that class: its witness.
"""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from snb._data.pieces import Loader
from snb._large import constants
from snb._large.keys import shuffled, value_keys
from snb._large.sources import Source
from snb._large.survey import Survey, load_rows
from snb._runtime.arrays import Ints


def _lowest(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """For each class, the groups of lowest key, and in each the row of lowest key."""
    rows = pd.concat(parts).sort_values(["group", "row"]).drop_duplicates(["label", "group"])
    return rows.groupby("label").head(constants.MOST_WITNESS_GROUPS)


def _of_part(starts: list[int], seed: int, load: Loader, i: int) -> pd.DataFrame:
    rows = load_rows(load, starts[i], ()).weighing()
    keys = {"group": shuffled(value_keys(rows.groups), seed), "row": shuffled(rows.positions, seed)}
    return _lowest([pd.DataFrame({**keys, "label": value_keys(rows.y), "position": rows.positions})])


def possible_witnesses(source: Source, survey: Survey, seed: int) -> Ints:
    """Their positions in the table."""
    found = source.parts.combined(partial(_of_part, survey.starts, seed), _lowest, "groups")
    return np.sort(found["position"].to_numpy())
