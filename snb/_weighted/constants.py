"""The tuned constants of `SparseNBCV`'s training, step by step, each with what it trades off.

Losses are in nats, summed over the rows.
"""

from __future__ import annotations

from typing import Final

# Smoothing and tables

PSEUDO_ROWS: Final = 1.0
"""Rows added to both the observed and the expected count of each bin and class. With two even classes, a
level that one row has gives odds of 2 to 1. More would flatten the pure bins of a small table as well."""

TREND_PSEUDO_ROWS: Final = 2.0
"""Rows at the overall mean, and of unit variance, added to each class of the trend. They keep its slope
finite where a class has one value."""

TREND_FLOOR: Final = 0.02
"""The share of the trend that is replaced by the classes' overall shares. Smoothing multiplies the trend, so
it could not raise a class that the trend had ruled out."""

ROUGHNESS_COST: Final = 0.75
"""Nats taken from an estimate's likelihood for each step from the trend towards the narrowest bandwidth. The
flexible estimates resemble each other, and together would outweigh the trend when the rows cannot tell."""

BANDWIDTHS: Final = (0.8, 0.5, 0.3, 0.18, 0.1, 0.01)
"""Standard deviations of the smoothing kernel, in normal scores. The last is in effect no smoothing. A finer
grid would fit a little better and take longer."""

ROWS_TO_BORROW: Final = 3.0
"""An ordered bin with a share s of this many rows takes s^2 of the evidence that smoothing gives it. This is
below the size of an outer bin, so it acts on the rare values of a discrete feature, not on ordinary tails."""

EMPTY_BIN_ROWS: Final = 0.5
"""The size given to a bin or cell without rows. Any positive size lets it take its neighbours' class shares;
a small one takes little probability from the others."""

MAX_BANDWIDTH_FOR_STEPS: Final = 0.18
"""A feature whose best bandwidth is at most this may act through thresholds, so MDLP's bins are tried too.
A higher value tries them for more features, at the cost of running MDLP in every fold."""

CUTS_PER_SCAN: Final = 256
"""MDLP tries at most this many evenly spaced cuts of an interval, and then those around the best. More would
find the very best of a large table's cuts more often, among others that are nearly as good."""

# Screening

LENIENT_DISCOVERY_RATE: Final = 0.5
"""The expected share of uninformative features among the candidates. It is lenient because selection can
still reject a candidate, while a stricter rate loses most of many weak features."""

STRICT_DISCOVERY_RATE: Final = 0.2
SEVERAL_DISCOVERIES: Final = 4
"""The rate for features that enter during joint fitting, and for a table in which the lenient rate finds
fewer than several. Pure noise would often give one or two at the lenient rate."""

VARIANCE_INFLATION: Final = 1.5
"""Rows are scored by tables counted from one another, so their scores are not independent. The variance of
an uninformative feature's sum is from 1 (two bins) to 2 (very many) times that under independence; this is
the middle of the range."""

MIN_SCORE_VARIANCE: Final = 1e-9
"""A feature whose scores have no more variance than this is constant but for rounding, and is not tested."""

# The penalised log loss and the selection criterion

FEATURE_COST: Final = 1.25
"""What the selection criterion adds for a feature: Akaike's nat for its weight, and a little more for having
been the best of many. A higher cost gives smaller models that fit less well."""

ROWS_FOR_FULL_COST: Final = 3500
MIN_COST_SHARE: Final = 0.08
"""With fewer rows, counted once for each class after the first, a feature costs that share of `FEATURE_COST`,
down to `MIN_COST_SHARE`. Out-of-fold scores already pay for a table's noise. In a small table each of many
weak features gains less than a nat, and together they are most of what can be predicted."""

FEATURE_COST_PER_ROW: Final = 1e-4
"""The least fall in the mean log loss that pays for a feature. With many rows, a gain that is real can still
be too small to be worth a larger model."""

WEIGHT_PRECISION: Final = 0.3
"""The precision (1 / variance) of a normal prior on each weight. It keeps the weights finite where the
classes separate, and shrinks them towards 0. At a weight of 1 it costs half this many nats, which is a
second charge on every feature, so it is kept small."""

PRECISION_PER_MEAN_SQUARE: Final = 0.05
"""Added to a weight's precision for each unit of its feature's mean squared score. This is a prior on the
weighted score itself: it gives up some of a strong feature's fit, so that it does not crowd out the rest."""

PRECISION_PER_ROOT_CANDIDATE: Final = 0.8
"""Times the square root of the number of candidates, this is added to every weight's precision. The more
there are, the more the best of them owe to chance, so the more they are shrunk, the truly strong ones
included."""

INTERCEPT_PRECISION: Final = 0.1
"""The precision of a normal prior on each intercept, centred on the class's log share. It makes the
intercepts identifiable, and is weak so that it hardly biases them."""

NEGLIGIBLE_LOG_ODDS: Final = 8.0
"""With looked-up scores, the gradient leaves out a class only if its log probability is below minus this.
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

UNCHECKED_LOSS_TOLERANCE: Final = 1e-4
"""A second step is not even tried if the first suggests that it would gain less than this share."""

MIN_SHARED_WEIGHT_RATIO: Final = 0.25
"""With `weighted=False`, one step leaves the shared weight at least this share of its value. An overshoot to
0 would drop every feature at once; the price is more steps when the weight must fall far."""

MIN_KEPT_WEIGHT: Final = 0.05
"""The least weight of a feature that `keep` names. At 0 it would leave the model, and a higher one lets a
useless feature add more noise."""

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
moves are then tried, and each is fitted to convergence if one step falls short."""

SMALL_MODEL_TRIALS: Final = 3
"""The moves tried in a small model. More come nearer to an exhaustive search, at the cost of a fit each."""

DOUBT_IN_MISSES: Final = 1.0
DOUBT_SHARE: Final = 0.05
"""A further move is tried only if it could be the best, were the approximation out by the first number times
its widest miss on the moves tried, plus the second times its own change. More doubt tries more moves."""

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

WEAK_Z_STATISTIC: Final = 3.0
SELECTION_OPTIMISM: Final = 0.8
"""A selected feature with a screening statistic below the first number may owe its place to chance. Its
out-of-fold loss is taken to be too low by the second, in nats, beyond what its penalty already charges."""

SPARSITY_MARGIN: Final = 4.0
"""The nats by which the model of all features must beat the selected one, as it is much less simple."""

MAX_UNSELECTED_FEATURES: Final = 500
"""The model of all features is not tried with more than this. Its Hessian grows with their square."""

BATCHES_FROM: Final = 330
"""From this size on, moves are made in batches, unless `max_features` is lower. Single moves find slightly
better subsets, but each costs a pass over the rows and the cube of the size."""

BATCHES_FROM_IF_WIDE: Final = 24
"""The same for a sparse table that needed a first screen, whose models have hundreds of weak features."""

FEATURES_PER_BATCHED_MOVE: Final = (4, 32)
"""A batch has at most one move for each of the first number of selected features. It ends early where moves
stop paying, so that the best size is on the path, but has one for each of the second, so that it gets on."""

SHORTLISTED_PER_BATCHED_MOVE: Final = 3
"""The shortlist grows with the batch, so that its last moves still have a choice."""

# Sparse tables. One is *wide* if more than `TABLED_COLUMNS` of its columns vary.

TABLED_COLUMNS: Final = 2000
"""Up to this many columns that vary, each gets its tables, as in a dense table. Of more, at least this many
do. A column's tables take about a millisecond however few its non-zeros."""

MOST_TABLED_COLUMNS: Final = 8000
PAYING_SHARE: Final = 0.5
"""Further columns, up to the first number, get tables if their gain is this share of a feature's cost. It is
below 1 because a feature can gain more beside others than alone."""

LEAST_POSSIBLE_GAIN: Final = 5.0
"""Most words are so rare that they would gain fewer nats than this even if all their rows were of the rarest
class. They could not pass a test, and counting them as tests would only make it harder for the others."""

ROUGH_BINS: Final = 4
"""The bins of a numeric column's non-zeros. They can show a rise, a fall or a peak, and more would be too
thin in a rare column."""

PRECISION_PER_ROOT_CANDIDATE_IF_WIDE: Final = 0.15
"""It replaces `PRECISION_PER_ROOT_CANDIDATE`. Of a vocabulary's many candidates most are real but
weak, and the usual shrinkage would cost each more than it can gain."""

DRAWS_OF_RAREST_FEATURE: Final = 32
MOST_DRAWS_PER_ROW: Final = 2
HESSIAN_WORK_IF_WIDE: Final = 2**24
"""A rare feature is in few of the Hessian's draws. So a wide table gets enough for its rarest to be in the
first number of them, within so many a row and so many products of two non-zeros."""

SUFFICIENT_GAIN_IF_WIDE: Final = 0.5
"""A step is shortened unless it gains this share of what the approximation expects. Words that occur together
make a step overshoot, and one that gained next to nothing would be taken for the end of the search."""

LONGEST_STEP_IF_WIDE: Final = 1.0
"""A rare word may speak for a class that has little probability, or be missed by the Hessian's sample. Its
curvature is then far too low, and is raised until a step on it alone moves its weight by at most this."""

LARGEST_GATHERED_SHIFT: Final = 0.02
"""Refitting a wide table applies the shifts of the zeros' scores to all rows once they add up to this. A
smaller one follows the exact steps more closely, for more passes over the rows."""

# The prior of a correction. Variances are of one class's score, in squared nats.

STEP_VARIANCE: Final = 0.1
LEVEL_STEP_VARIANCE: Final = 0.15
PAIR_STEP_VARIANCE: Final = 0.1
"""The scale of one step on an ordered feature, on a level, and on a pair. A larger one follows the residuals
further at once, their noise included; a smaller one needs more steps for a large effect."""

CONSTANT_VARIANCE: Final = 1.0
LINE_VARIANCE: Final = 0.5
"""The variances of an axis's constant and of its slope in normal scores, relative to that of its curve. In a
pair, one axis's constant times the other's effect is that feature's own effect."""

CORRELATION_LENGTH: Final = 1.5
"""The distance, in normal scores, over which the curve's correlation falls to 1/e. A shorter one resolves
finer shapes and needs more rows."""

# Joint fitting

STEP_CAUTION: Final = 0.8
"""The share of the best held-out step length that is taken, up to the full Newton step. That length is itself
an estimate, and a later step can add what is left."""

MAX_STEP_TRIALS: Final = 8
"""A step that overshoots is cut to a third until it has been tried this often. Each trial is a pass over the
rows."""

MIN_STEP_GAIN: Final = 0.1
MIN_STEP_GAIN_PER_ROW: Final = 2e-5
"""A step must gain more than both. Smaller gains are mostly noise in the held-out rows, or are not worth a
pass over many rows."""

CORRECTION_COST_PER_LOG: Final = 0.33
"""What the first step on a counted table must gain besides, for each unit of log(1 + tables). Among many that
need no correction some gain a little by chance, and correcting those undoes their shrinkage."""

NEARLY_BEST: Final = 0.7
"""A step is taken if it gains this share of the best other gain in the queue. At 1 the order would be
strictly greedy, for many more trials."""

STEPS_PER_ROUND: Final = 80
MAX_ROUNDS: Final = 6
ROUND_GAIN_IN_STEPS: Final = 5
"""A round looks afresh for features and pairs, and takes up to this many steps. The search ends after the
last round, or after one that gained no more than a few of the smallest steps."""

ENTRY_POOL: Final = 64
"""The unselected features, strongest first, that are tried in each round. Each trial is a pass over the
rows."""

ENTRY_COST: Final = 0.3
"""An unselected feature must gain this many nats beyond a feature's cost, as it is the best of many tries."""

# Pairs

PAIR_BINS: Final = 8
"""The most bins of a numeric feature in a pair, besides missing. More fit slightly better, and no longer make
a grid that a person can read."""

MAX_PAIR_LEVELS: Final = 16
MAX_PAIR_CELLS: Final = 160
"""The search leaves out features with more levels, and pairs with more cells, for the same reason."""

MAX_GIVEN_PAIR_CELLS: Final = 1000
"""The largest grid of a pair that the user lists. A step's time grows with the cube of the cells."""

PAIR_SEARCH_WORK: Final = 2**28
MIN_PAIR_POOL: Final = 40
MAX_PAIR_POOL: Final = 128
"""Pairs are searched among as many features as keep pairs * rows * classes within the first number, but
within the other two. A pair of features outside that pool is not found."""

PAIR_TRIALS: Final = 10
"""The highest-ranked pairs that get a Newton step in each round. The ranking is rough, and a trial is
costly."""

PAIR_COST: Final = 2.5
PAIR_COST_PER_LOG: Final = 0.7
"""A pair's interaction must gain the first number, plus the second for each unit of log(pairs searched): the
best of m useless pairs gains in proportion to log m. Lower costs find weaker pairs, and let in false ones."""

PAIR_COST_PER_ROW: Final = 2e-4
"""The least fall in the mean log loss that pays for a pair: two features' worth, as a grid is harder to
read."""

# Refitting under `max_bins`, `monotone` and `special_values`

BIN_COST: Final = 0.3
BIN_COST_PER_ROW: Final = 1e-4
"""Under `max_bins` a bin must gain both, and costs as much when the size is chosen. Higher costs give a
shorter card that fits less well."""

ROUNDING_SHARE: Final = 0.5
DEAREST_ROUNDED_ROW: Final = 1.5
"""Moving a cut to a rounder number may lose this share of a bin's cost, and what one row beside it loses by
changing sides, up to the second number. A row loses more where the cut separates the classes."""

LABEL_SHARE: Final = 0.25
"""Few bins are fitted to this mix of the labels with the probabilities of the model on fine bins. The labels
correct that model's bias, and its probabilities have less noise."""

REFIT_PRECISIONS: Final = (0.1, 2.0, 4.0)
"""The ridge about its first value on a class's intercept, on its score in a bin, and in a pair's cell. It
holds a bin of few rows near what smoothing gave it."""

SPECIAL_PRECISIONS: Final = (0.1, 1.0, 10.0)
"""The same for a special value, which starts from the missing value's score. A code may have a strong effect
of its own, so the ridge is weak. A pair's cells then add little to it unless they have many rows."""

SPECIAL_ENTRY_LEVEL: Final = 0.01
"""The chance that any feature is tried for special values that say nothing."""

GROUPING_PRECISION: Final = 0.01
GROUPING_SWEEPS: Final = 2
"""The ridge while bins are grouped only gives an empty cell a value. The second pass over the terms lets the
first terms' cuts answer the later ones'."""

LONGEST_REFIT_STEP: Final = 1.0
"""The most that a step moves a score. Newton's method overshoots where the probabilities are near 0 or 1."""

MAX_REFIT_SWEEPS: Final = 20
REFIT_TOLERANCE: Final = 0.05
"""Passes over the terms stop after this many, or at one that gains less than this share of a bin's cost."""

MOST_REFITTED_SIZES: Final = 12
"""Each size is refitted in every fold, so a long path is thinned to this many."""

LEAST_RISE: Final = 1e-10
"""Added at each step along a monotone feature, so that rounding cannot turn a tie into a fall."""

# Floors

FLOOR_SLACK: Final = 0.01
"""How far the final model may fall short of a floor on its training rows before the offsets are moved. It
differs from the folds' copies, so a smaller miss is chance."""

LEAST_ROWS_SHARING: Final = 20
LEAST_SHARE_SHARING: Final = 0.01
"""Floors are judged on a score of the final model if this many rows, and this share of all, have it. Lower
limits would let a model with many small cells be judged on the rows that it was fitted to."""

MOST_FOLD_DISAGREEMENT: Final = 1.0
"""The same, if the fold's copy gives the row log odds this close. Chance seldom moves a shared score so far;
a table that has learnt one group's rows by heart does."""

# Corrected tables as probabilities. These change how a table is written, and not what it predicts.

WIDEST_LOG_RATIO: Final = 30.0
"""A table is its scores divided by its weight. A weight so small that the table's log ratios would exceed
this is raised, so that no probability underflows."""

PROPORTIONAL_FITTING_ROUNDS: Final = 30
"""More rounds bring the shares of rows that a table implies nearer to the real ones."""

# Dividing the work. These change the speed, and the result by no more than rounding.

MOST_WRITTEN_OUT_SCORES: Final = 2**25
"""Out-of-fold scores are written out, at 4 bytes each, if there are no more than this. Beyond it they would
come from main memory, which is no faster than looking them up."""

MANY_ROWS: Final = 10_000
"""With fewer rows, a pass over them is mostly Python's own work, for which threads only queue, and a search
may end sooner than its kernels would be compiled. With more, sizes that cannot be chosen get less work."""

LOOKUPS_PER_TASK: Final = 2**22
"""Table look-ups in one thread's task: enough to outweigh handing it over, and few enough to share the work
evenly and answer Ctrl-C soon."""

LOOKUPS_PER_PAIR: Final = 2**14
"""What weighing the splits of a pair counts for in such a task. It also bounds the task's memory."""

PRODUCTS_PER_TASK: Final = 2**21
"""The same for multiplications of written-out scores."""

NUMBERS_SOLVED_AT_ONCE: Final = 2**16
"""Entries of the matrices of the Newton steps that are solved in one call. More take more memory."""

ROWS_PER_PASS: Final = 2**15
"""Rows that joint fitting sums in single precision, or updates in one task. A longer sum is rounded more."""

VALUES_PER_TABLE_TASK: Final = 2**18
MAX_FEATURES_PER_TABLE_TASK: Final = 64
"""The same balance for fitting tables: a task has this many values, in at most this many features."""

ROWS_PER_BLOCK: Final = 512
"""Rows whose scores stay in the processor's cache while every feature is added to them. Smaller blocks fit
with more classes, and read the tables more often."""

MOST_VALUES_SCORED_AT_ONCE: Final = 2**22
"""Held-out rows are scored on this many values at a time, so that a sparse table is never written out."""
