"""The paper's ten UCI data sets, read from the folder that SNB_DATA names."""

from __future__ import annotations

import json
import os
from pathlib import Path

import pandas as pd

NAMES = [
    "wine",
    "spectf",
    "breast_cancer",
    "australian",
    "german",
    "page_blocks",
    "mushroom",
    "waveform",
    "multiple_features",
    "isolet",
]


def folder() -> Path:
    return Path(os.environ.get("SNB_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))


def available() -> bool:
    return (folder() / "datasets.json").is_file()


def load(name: str) -> tuple[pd.DataFrame, pd.Series]:
    """Return the features, with the categorical ones typed so, and the class as text."""
    if not available():
        raise SystemExit(f"{folder()} has no datasets.json; set SNB_DATA to the folder of the data sets")
    entry = json.loads((folder() / "datasets.json").read_text(encoding="utf-8"))[name]
    frame = pd.read_csv(
        folder() / entry["file"],
        keep_default_na=False,
        na_values=[""],
        dtype={"class": str},
    )
    y = frame.pop("class")
    return frame.astype(dict.fromkeys(entry["categorical"], "category")).copy(), y
