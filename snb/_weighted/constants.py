"""The tuned constants of `SparseNBCV`'s training, step by step, each with what it trades off.

Losses are in nats, summed over the rows. A constant marked "compiled in" is frozen into a cached kernel,
so delete this package's `__pycache__` after changing it.
"""

from __future__ import annotations

from typing import Final

# Smoothing and tables

PSEUDO_ROWS: Final = 2.0
"""Rows added to each class, spread over the bins as all rows are. More pull a small class's table further
towards "no evidence", which lowers its variance and raises its bias."""

BANDWIDTHS: Final = (0.8, 0.55, 0.38, 0.26, 0.18, 0.1, 0.01)
"""Standard deviations of the smoothing kernel, in normal scores, tried from the widest. The last is in effect
no smoothing. A finer grid would fit a little better and take longer."""

KERNEL_REACH: Final = 5.0
"""Bins further apart than this many bandwidths lend each other nothing: the kernel is below 4e-6 there, and
skipping it saves an exponential. Compiled in."""

EMPTY_BIN_ROWS: Final = 0.5
"""The size given to a numeric bin that leaving out a fold has emptied. Any positive size lets it take its
neighbours' class shares; a small one takes little probability from the other bins. Compiled in."""

MAX_BANDWIDTH_FOR_STEPS: Final = 0.18
"""A feature whose best bandwidth is at most this may act through thresholds, so MDLP's bins are tried too.
A higher value tries them for more features, at the cost of running MDLP in every fold."""

# Screening

FALSE_DISCOVERY_RATE: Final = 0.25
"""The expected share of uninformative features among the candidates. It is lenient because selection can
still reject a candidate, while a feature that is screened out is lost."""

VARIANCE_INFLATION: Final = 1.5
"""Rows are scored by tables counted from one another, so their scores are not independent. The variance of
an uninformative feature's sum is from 1 (two bins) to 2 (very many) times that under independence; this is
the middle of the range."""

MIN_SCORE_VARIANCE: Final = 1e-9
"""A feature whose scores have no more variance than this is constant but for rounding, and is not tested."""

# The penalised log loss and the selection criterion

FEATURE_COST: Final = 1.0
"""What the selection criterion adds for a feature: one nat a parameter, as in Akaike's criterion. A higher
cost gives smaller models that fit less well."""

FEATURE_COST_PER_ROW: Final = 1e-4
"""The least fall in the mean log loss that pays for a feature. With many rows, a gain that is real can still
be too small to be worth a larger model."""

WEIGHT_PRECISION: Final = 1.0
"""The precision (1 / variance) of a normal prior on each weight. It keeps the weights finite where the
classes separate, and shrinks them towards 0; at 1, plain naive Bayes is one standard deviation away."""

PRECISION_PER_MEAN_SQUARE: Final = 0.5
"""Added to a weight's precision for each unit of its feature's mean squared score. This is a prior on the
weighted score itself: it gives up some of a strong feature's fit, so that it does not crowd out the rest."""

PRECISION_PER_CANDIDATE: Final = 1 / 30
"""Added to every weight's precision for each candidate feature. The more candidates there are, the more the
best of them owe to chance, so the more they are shrunk, the truly strong ones included."""

INTERCEPT_PRECISION: Final = 0.1
"""The precision of a normal prior on each intercept, centred on the class's log share. It makes the
intercepts identifiable, and is weak so that it hardly biases them."""

NEGLIGIBLE_LOG_ODDS: Final = 8.0
"""A class's probability is rounded to 0 only if its score is at least this far below the row's highest.
A lower value gives sparser residuals, so a faster and less exact gradient."""

# The sampled Hessian. More draws give better Newton steps and rankings, at a cost in proportion.

MIN_HESSIAN_DRAWS: Final = 2048
"""The sample of a small model: its relative error is of the order of 1 / sqrt(2048), or 2%."""

HESSIAN_DRAWS_PER_FEATURE: Final = 48
"""The sample grows with the model, as a sample covariance needs many more draws than it has columns."""

MAX_HESSIAN_DRAWS_FOR_FEATURES: Final = 2**15
"""Where that growth stops, to bound the time and memory of a very large model."""

HESSIAN_DRAWS_PER_CLASS: Final = 64
"""The sample also grows with the classes, so that an average class has draws for its intercept."""

HESSIAN_DIAGONAL_INFLATION: Final = 1e-4
"""The share added to the Hessian's diagonal. It outweighs the rounding of single precision, which could make
the matrix indefinite, and shortens a Newton step very little."""

NUMERICAL_ZERO: Final = 1e-9
"""A gradient this small counts as 0, and a curvature is kept at least this large, so that rounding error is
neither taken for a gain nor divided by."""

# Newton's method

STEP_LENGTHS: Final = (1, 0.4, 0.1)
"""Shares of a Newton step, tried in turn until one is accepted. Each trial is a pass over the rows."""

MAX_NEWTON_STEPS: Final = 25
"""Bounds the time spent on a submodel whose loss falls slowly, as where the classes nearly separate."""

LOSS_TOLERANCE: Final = 0.02
"""A change in the loss that counts as none. It is small beside `FEATURE_COST`, so it seldom decides a size;
a smaller one costs more Newton steps."""

RELATIVE_LOSS_TOLERANCE: Final = 1e-3
"""Newton's method also stops at a gain below this share of the loss, so that more rows need no more steps."""

MIN_SHARED_WEIGHT_RATIO: Final = 0.25
"""With `weighted=False`, one step leaves the shared weight at least this share of its value. An overshoot to
0 would drop every feature at once; the price is more steps when the weight must fall far."""

# Forward selection and backward elimination

SHORTLIST_SIZE: Final = 256
"""The candidates, steepest gradient first, whose gain is estimated given the selected features. A longer
list misses fewer good features, but the Hessian's cost grows with the square of its length."""

POOL_SIZE: Final = 32
"""Of the shortlist, the candidates with the largest gains, which alone are followed until the next Hessian.
Each costs a gradient at every move."""

FEATURES_PER_EXTRA_POOL_PLACE: Final = 4
"""The pool grows by one for this many selected features, as a larger model makes more moves from one pool."""

FEATURES_PER_EXTRA_MOVE: Final = 6
"""A Hessian serves one move, and one more for this many selected features. One move changes a large model
little, so an older Hessian costs little accuracy there and saves the most time."""

SMALL_MODEL_SIZE: Final = 8
"""Up to this size one feature changes the fit so much that the quadratic approximation is rough. Several
moves are then tried, and each is fitted to convergence, which is slower."""

SMALL_MODEL_TRIALS: Final = 3
"""The moves tried in a small model. More come nearer to an exhaustive search, at the cost of a fit each."""

LARGE_LOSS_CHANGE: Final = 0.02
"""A move that changes the loss by more than this share is fitted to convergence in a large model too. For
smaller changes one Newton step is taken as enough."""

PATIENCE: Final = 3
"""Forward selection stops after more than this many additions in a row that do not lower the criterion.
More patience can pass a plateau, and spends time on sizes that are seldom chosen."""

FEATURES_PER_EXTRA_PATIENCE: Final = 10
"""Patience grows by one for this many selected features, as the criterion is flatter in a large model."""

OVERSHOOT_FACTOR: Final = 2
OVERSHOOT_FEATURES: Final = 4
"""Forward selection may reach `OVERSHOOT_FACTOR * max_features + OVERSHOOT_FEATURES` features. Backward
elimination from there can find better subsets within the limit, for the time that the larger fits take."""

# Dividing the work. These change the speed and never the result.

LOOKUPS_PER_TASK: Final = 2**22
"""Table look-ups in one thread's task: enough to outweigh handing it over, and few enough to share the work
evenly and answer Ctrl-C soon."""

VALUES_PER_TABLE_TASK: Final = 2**18
MAX_FEATURES_PER_TABLE_TASK: Final = 64
"""The same balance for fitting tables: a task has this many values, in at most this many features."""

ROWS_PER_BLOCK: Final = 512
"""Rows whose scores stay in the processor's cache while every feature is added to them. Smaller blocks fit
with more classes, and read the tables more often. Compiled in."""
