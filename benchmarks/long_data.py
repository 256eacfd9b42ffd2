"""Simulated long tables of 50 features. A seed fixes the effects, and the rows are independent."""

from __future__ import annotations

import numpy as np
import pandas as pd

from snb.datasets import make_blocks

KINDS = {
    "blocks": "`make_blocks`: 50 correlated numbers that all matter",
    "few": "5 of 50 numbers matter",
    "fading": "effects that fade to nothing; curves, steps, gaps, and categories of 5 to 5,000 levels",
    "rare": "as fading, with about 1% of the rows in one class",
    "five": "as fading, with five classes",
}
_SHAPES = (
    lambda x: x,
    np.tanh,
    lambda x: np.abs(x) - 0.8,
    lambda x: (x > 0.5) - 0.3,
    lambda x: np.sin(2 * x),
)
_LEVELS = (5, 20, 200, 5000)


def long_table(kind: str, n_rows: int, seed: int = 0) -> tuple[pd.DataFrame, pd.Series]:
    if kind == "blocks":
        return make_blocks(n_rows, 50, rho=0.5, random_state=seed)
    effects, rows = np.random.default_rng([seed, 0]), np.random.default_rng([seed, 1])
    n_classes, levels = 5 if kind == "five" else 2, () if kind == "few" else _LEVELS
    shared, scores, columns = rows.normal(size=(5, n_rows)), rows.gumbel(size=(n_classes, n_rows)), {}

    def direction(size: float) -> np.ndarray:
        signs = effects.normal(size=(n_classes, 1))
        return size * (signs - signs.mean()) / signs.std() / 2

    for j in range(50 - len(levels)):
        x = 0.8 * rows.normal(size=n_rows) + 0.6 * shared[j % 5]
        size = float(j < 5) if kind == "few" else 0.85**j
        scores += direction(size) * _SHAPES[j % len(_SHAPES)](x)
        if j % 7 == 3:
            x[rows.random(n_rows) < 0.05] = np.nan
        columns[f"x{j}"] = x
    for n_levels in levels:
        codes = (n_levels * rows.random(n_rows) ** 2).astype(int)
        scores += direction(0.25) * effects.normal(size=n_levels)[codes]
        columns[f"c{n_levels}"] = pd.Categorical.from_codes(codes, [f"level {i:04}" for i in range(n_levels)])
    if kind == "rare":
        scores[0] += 5.6
    return pd.DataFrame(columns), pd.Series(scores.argmax(axis=0), name="y")
