"""LightGBM as a careful user would run it on a small table: the rounds are chosen by early stopping."""

from __future__ import annotations

import numpy as np

PARAMETERS = {
    "learning_rate": 0.06,
    "num_leaves": 12,
    "min_data_in_leaf": 10,
    "feature_fraction": 0.6,
    "lambda_l2": 1.0,
    "num_threads": 1,
    "seed": 0,
    "verbose": -1,
}
MOST_ROUNDS, PATIENCE = 2000, 30
MORE_ROUNDS = 1.1  # the last fit has half as many rows again as each fold's


class EarlyStoppedLightGBM:
    def fit(self, X, y):
        import lightgbm

        self.classes_, codes = np.unique(np.asarray(y), return_inverse=True)
        if len(self.classes_) == 2:
            parameters = PARAMETERS | {"objective": "binary"}
        else:
            parameters = PARAMETERS | {"objective": "multiclass", "num_class": len(self.classes_)}
        rows = lightgbm.Dataset(X, codes, free_raw_data=False)
        stopping = [lightgbm.early_stopping(PATIENCE, verbose=False)]
        losses = next(iter(lightgbm.cv(parameters, rows, MOST_ROUNDS, nfold=3, callbacks=stopping).values()))
        self.booster_ = lightgbm.train(parameters, rows, round(MORE_ROUNDS * len(losses)))
        return self

    def predict_proba(self, X):
        given = self.booster_.predict(X, num_threads=1)
        return np.column_stack([1 - given, given]) if given.ndim == 1 else given
