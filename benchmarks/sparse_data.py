"""Simulated documents as sparse counts of words."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, vstack

_ROWS_PER_BLOCK = 5000


def documents(
    n_rows: int,
    n_words: int,
    n_classes: int,
    *,
    zipf: bool = True,
    length: int = 100,
    n_informative: int = 2000,
    seed: int = 0,
) -> tuple[csr_array, NDArray[np.int64]]:
    """Counts and classes. The language is always the same, and `seed` draws the documents.

    Lengths are log-normal, with about `length` distinct words on average. With `zipf` a word's frequency
    falls as 1 / rank, and otherwise all are equally frequent. The informative words are in the first tenth.
    An informative word is more frequent in one class, by a random factor.
    """
    language, rng = np.random.default_rng(12345), np.random.default_rng(seed)
    frequencies = 1 / (np.arange(n_words) + 10.0) if zipf else np.ones(n_words)
    informative = language.choice(max(n_words // 10, n_informative), n_informative, replace=False)
    strength = (0.5 if zipf else 1.5) * (1 if n_classes == 2 else 2)
    rates = np.tile(frequencies, (n_classes, 1))
    favoured = language.integers(n_classes, size=n_informative)
    rates[favoured, informative] *= np.exp(strength * language.gamma(4, 0.25, n_informative).clip(max=2))
    cumulative, columns = np.cumsum(rates, axis=1), language.permutation(n_words).astype(np.int32)

    y, blocks = rng.integers(n_classes, size=n_rows), []
    for start in range(0, n_rows, _ROWS_PER_BLOCK):
        labels = y[start : start + _ROWS_PER_BLOCK]
        lengths = rng.poisson((1.08 if zipf else 1) * length * rng.lognormal(-0.125, 0.5, len(labels)))
        rows = np.repeat(np.arange(len(labels), dtype=np.int32), lengths)
        words = np.empty(len(rows), dtype=np.int32)
        for k in range(n_classes):
            own = labels[rows] == k
            words[own] = columns[np.searchsorted(cumulative[k], rng.random(own.sum()) * cumulative[k, -1])]
        blocks.append(csr_array((np.ones(len(rows)), (rows, words)), shape=(len(labels), n_words)))
    return vstack(blocks, format="csr"), y
