"""Every subset's scores for every row, as whole numbers of a small unit.

Whole numbers of 32 bits are added as fast as single-precision numbers. But their sums are exact, so the only
error is that of rounding each term, which is hundreds of times smaller. With very many rows even that leaves
too many near-ties, and the numbers have 64 bits.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from snb._paper.sums import BATCH, BLOCK, LogTables, Passes, Subsets, add_terms, plan_passes, work_space
from snb._runtime.arrays import Codes, Floats, Mask
from snb._runtime.compiling import kernel

Wholes = NDArray[np.signedinteger[Any]]

# The error of a sum of m terms grows as m^2 and the scores' spread as m^0.5, so the share of n rows that are
# near-ties grows as n m^1.5. Here it is some tenths of a percent, whose cost is that of summing in 64 bits.
_MOST_CROWDING = 2**23


class CentredTerms(NamedTuple):
    """The terms of `LogTables`, each bin's shifted to lie about 0, which changes no probability."""

    logs: Floats  # (n_classes, n_bins + n_features + 1); the last column is the prior
    largest: Floats  # (n_features + 1,): the largest size of each feature's terms, and of the prior's
    first: Codes  # (n_features,), as in `LogTables`


def whole_type(masks: Mask, n_rows: int) -> type[np.signedinteger[Any]]:
    """The type in which to sum the scores of the subsets `masks`. It changes only the time taken."""
    crowding = n_rows * np.mean(np.count_nonzero(masks, axis=1) ** 1.5)
    return np.int32 if crowding <= _MOST_CROWDING else np.int64


def centre_terms(tables: LogTables) -> CentredTerms:
    logs = np.ascontiguousarray(np.vstack([tables.logs, tables.log_prior]).T)
    logs -= (logs.max(axis=0) + logs.min(axis=0)) / 2
    largest = np.maximum.reduceat(np.abs(logs).max(axis=0), np.append(tables.first - 1, len(tables.logs)))
    return CentredTerms(logs, largest, tables.first.astype(np.int32))


@kernel
def _sum_terms(terms: Wholes, first: Codes, codes: Codes, passes: Passes, work: Wholes, out: Wholes) -> None:
    n_subsets, n_classes, n_rows = out.shape
    for block in range(0, n_rows, BLOCK):
        start, n = np.uint64(block), np.uint64(min(BLOCK, n_rows - block))
        for k in range(n_classes):
            prior = terms[k, -1]
            for j in range(len(codes)):
                place, first_bin = np.uint64((BATCH + j) * BLOCK), first[j]
                for i in range(n):
                    work[place + i] = terms[k, np.uint64(first_bin + codes[j, start + i])]
            for cell in range(n_subsets * BLOCK):
                work[cell] = prior
            add_terms(work, passes, 0)
            for s in range(n_subsets):
                for i in range(n):
                    out[s, k, start + i] = work[np.uint64(s * BLOCK) + i]


def fill_scores(terms: CentredTerms, codes: Codes, masks: Mask, subsets: Subsets, out: Wholes) -> float:
    """Fill `out` (n_subsets, n_classes, n) for one batch's `masks` and `subsets`, and return the unit.

    `codes` is (n_features, n). The unit is as small as it can be without a score overflowing, or losing
    digits as a double. With m features, rounding to it moves a gap between two scores by m + 1 units at most.
    """
    n_features = len(codes)
    same_width, most = (np.float32, 2**31 - 1) if out.dtype == np.int32 else (np.float64, 2**48)
    largest = (masks * terms.largest[:-1]).sum(axis=1).max() + terms.largest[-1]
    unit = max(float(largest), 1.0) / (most - n_features - 1)
    rounded = np.rint(terms.logs / unit).clip(-most, most)  # only features outside the batch are clipped
    passes, work = plan_passes(subsets, n_features, same_width), work_space(n_features, same_width)
    _sum_terms(rounded.astype(out.dtype), terms.first, codes, passes, work.view(out.dtype), out)
    return unit
