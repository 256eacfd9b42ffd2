"""The tuned constants of training on a long table, each with what it trades off."""

from __future__ import annotations

from typing import Final

# The sample

SAMPLE_ROWS_PER_CLASS: Final = 30_000
MOST_SAMPLE_ROWS: Final = 120_000
"""The size of the sample. A feature must gain 1e-4 nats a row, which in 60,000 rows is 6 nats and so stands
out from chance. The search's time grows in proportion, and more rows change only marginal features."""

LEAST_ROWS_PER_SAMPLE_ROW: Final = 2
"""A table with no more than this many times the sample's rows is searched whole, as a sample saves little."""

LEAST_CLASS_SHARE: Final = 2 / 3
"""Each class gets this much of an equal share of the sample, or all its rows. Classes that are about even are
thus sampled at one rate, and need no weights."""

MOST_LEVELS: Final = 100_000
"""Beyond this many distinct values a column's are no longer tracked, which bounds the memory."""

HEAD_ROWS: Final = 1000
"""The first rows of the table, in which a row counter can be recognised as it cannot in a sample."""

MOST_WITNESS_GROUPS: Final = 15_000
"""Under `confidence`, the random groups of each class from which a third is held out. More would tighten the
bound little, and take more rows from training."""

# Fitting to all rows

N_FOLDS: Final = 5
"""The folds in which residuals are summed, to judge a change by rows that had no part in it."""

CHANGE_SCALES: Final = (1, 3, 10, 30, 100, 300, 1e3, 3e3, 1e4, 3e4, 1e5, 1e6)
"""The prior variances tried for a table's change, as multiples of the variance with which all rows estimate
one number. The least moves only the table's slope, half way, and the greatest leaves the bins nearly free."""

LEAST_ENTRY_NATS: Final = 5.0
"""A new feature's gain, on as many independent rows as the sample has, must exceed this. It keeps out
features that owe their gain to a few large groups or heavy weights."""

ENTRANTS_PER_EXTRA_PLACE: Final = 3
"""A pass lets in the best feature, and one more for this many that are in. Features that enter together may
say the same, and each pass takes time."""

MANY_LEVELS: Final = 16
"""Under `max_bins`, more levels than this are grouped on all rows, as the sample has few rows of each."""

FIRST_STEP_LENGTH: Final = 0.3
"""The share of each table's own Newton step that is tried first. Correlated tables overshoot together."""

REFIT_TOLERANCE: Final = 5e-5
MOST_REFIT_PASSES: Final = 20
"""The fit stops at a step that gains less than this share of the loss, or after this many passes."""

# Dividing the work. This changes the speed and never the result.

ROWS_PER_PART: Final = 2**16
"""The rows in a part of a table in memory. Their scores stay in the processor's cache."""
