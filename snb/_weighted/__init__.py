"""The training of `SparseNBCV`: folds, smoothed tables, screening, and a weight for each feature."""
