"""Sparse naive Bayes selected on out-of-fold terms."""

from __future__ import annotations

from typing import Any, ClassVar, Self

import pandas as pd
from sklearn.utils.validation import check_is_fitted

from snb import _options as options
from snb._cv import search
from snb._estimators.base import SparseClassifier, training_data
from snb._estimators.summary import Summary
from snb._progress import stages
from snb._random import stream_for
from snb._scoring.goal import Goal
from snb._tables.labels import Classes
from snb._threads import thread_count


class SparseNBCV(SparseClassifier):
    """Sparse, weighted naive Bayes, selected by cross-validation."""

    _saved: ClassVar[dict[str, str]] = SparseClassifier._saved | {"path": "_record"}

    def __init__(
        self,
        *,
        scoring: Any = "accuracy",
        constraints: Any = None,
        confidence: float | None = None,
        max_features: int | None = None,
        weighted: bool = True,
        cv: int = 5,
        categorical: Any = "auto",
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: bool | None = False,
    ) -> None:
        self.scoring = scoring
        self.constraints = constraints
        self.confidence = confidence
        self.max_features = max_features
        self.weighted = weighted
        self.cv = cv
        self.categorical = categorical
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _settings(self, classes: Classes) -> search.Settings:
        confidence, budget = self.confidence, self.max_features
        return search.Settings(
            goal=Goal(self.scoring, self.constraints, classes),
            confidence=None if confidence is None else options.fraction("confidence", confidence),
            max_features=None if budget is None else options.whole_number("max_features", budget),
            weighted=options.flag("weighted", self.weighted),
            n_folds=options.whole_number("cv", self.cv, least=2),
            threads=thread_count(self.n_jobs),
        )

    def fit(self, X: Any, y: Any) -> Self:
        """Select and weigh features, and set the decision offsets."""
        table, numbers, classes = training_data(X, y, self.categorical)
        settings, stream = self._settings(classes), stream_for(self.random_state)
        with stages(search.STAGES, self.verbose) as begin:
            model, self._record = search.search(table, numbers, classes, settings, stream, begin)
        self._adopt(table.schema, classes, model)
        return self

    @property
    def path_(self) -> pd.DataFrame:
        """The best model found at each size."""
        check_is_fitted(self)
        return self._record.frame(self._schema.names)

    def summary(self) -> Summary:
        """Text on what was chosen and how it scores."""
        return Summary(f"Selected {', '.join(self.selected_features_)}\n{self._scores()}")

    def _scores(self) -> dict[str, float]:
        """The chosen model's measures, out of fold."""
        return {name: float(values[self._record.best]) for name, values in self._record.values.items()}
