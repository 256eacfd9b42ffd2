"""Users' functions and scikit-learn's scorers as measures."""

from __future__ import annotations

import inspect
import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.metrics import get_scorer, get_scorer_names

from snb._data.doubts import warn
from snb._data.labels import Classes
from snb._data.levels import spelled_value
from snb._runtime.arrays import Codes, Floats

Function = Callable[[Codes, NDArray[np.intp], Floats], float]
"""A measure of the true classes, the predicted classes and the probabilities, all by class number."""

_MEANS_LABELS = re.compile(r"pred(?!.*prob)|label|class|hat|guess", re.IGNORECASE)
_LOSS_NAME = re.compile(r"\w+_(loss|error|deviance)")  # as scikit-learn names what is better when lower
_SURE = 0.9  # the probability given to the predicted class when a function's direction is tried
_NO_MODEL = (
    "a scorer gets no X and no fitted model here, as many subsets are scored from stored predictions; "
    "it can call only estimator.predict(X), predict_proba(X), predict_log_proba(X) and score(X, y)"
)


class _Predictions(ClassifierMixin, BaseEstimator):
    """Hands finished predictions to a scikit-learn scorer, which asks for an estimator. Its X is None."""

    def __init__(self, classes: NDArray[Any], labels: NDArray[Any], probabilities: Floats) -> None:
        self.classes, self.labels, self.probabilities = classes, labels, probabilities
        self.classes_ = classes

    def _require_own_rows(self, X: Any) -> None:
        if X is not None:
            raise TypeError("it asked for predictions on other rows")

    def predict(self, X: Any) -> NDArray[Any]:
        self._require_own_rows(X)
        return self.labels

    def predict_proba(self, X: Any) -> Floats:
        self._require_own_rows(X)
        return self.probabilities

    def predict_log_proba(self, X: Any) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(self.predict_proba(X))


def _takes(function: Callable[..., float]) -> tuple[str, str | None]:
    """What a function is to be given, "estimator", "probabilities" or "labels", and its second argument."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return "labels", None
    names = [each.name for each in parameters]
    positional = [
        each for each in parameters if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD)
    ]
    second = positional[1].name if len(positional) > 1 else None
    if names[:1] == ["estimator"] or sum(each.default is each.empty for each in positional) == 3:
        return "estimator", second
    if len(names) > 1 and any(word in names[1] for word in ("prob", "score")):
        return "probabilities", second
    return "labels", second


def _on_class_numbers(function: Callable[..., float], takes: str, classes: Classes, where: str) -> Function:
    labels, shown = classes.labels, classes.shown

    def call(y: Codes, predicted: NDArray[np.intp], probabilities: Floats) -> float:
        probabilities = probabilities[:, shown]
        if takes == "estimator":
            try:
                value = function(
                    _Predictions(labels[shown], labels[predicted], probabilities), None, labels[y]
                )
            except (AttributeError, TypeError, IndexError) as error:
                raise ValueError(f"{where}: the scorer failed ({error}); {_NO_MODEL}") from error
        elif takes == "probabilities":
            value = function(labels[y], probabilities[:, 1] if len(shown) == 2 else probabilities)
        else:
            value = function(labels[y], labels[predicted])
        try:
            return float(value)
        except (TypeError, ValueError):
            raise ValueError(f"{where}: the callable must return a number, not {value!r}") from None

    return call


def _rewards_mistakes(call: Function, y: Codes, n_classes: int) -> bool:
    """Whether predictions that are all wrong get a higher value than ones that are all right."""

    def value(predicted: NDArray[np.intp]) -> float:
        probabilities = np.where(np.eye(n_classes), _SURE, (1 - _SURE) / (n_classes - 1))
        return call(y, predicted, probabilities[predicted])

    right = y.astype(np.intp)
    with suppress(Exception), warnings.catch_warnings():  # it need not be defined for such extremes
        warnings.simplefilter("ignore")
        return value((right + 1) % n_classes) > value(right)
    return False


def _warn_of_loss(name: str, where: str) -> None:
    scorer_name = f"neg_{name.removesuffix('_loss') if name.startswith('brier') else name}"
    if scorer_name in get_scorer_names():
        remedy = f"write {scorer_name!r}"
    elif name == "zero_one_loss":
        remedy = "write 'accuracy', or make_scorer(zero_one_loss, greater_is_better=False)"
    else:
        remedy = "return its negative, or use sklearn.metrics.make_scorer with greater_is_better=False"
    warn(f"{where} is maximised, but {name} is a loss, which is higher for worse predictions; {remedy}")


def user_function(function: Callable[..., float], classes: Classes, where: str) -> Function:
    """Wrap a user's function, whose arguments say what it takes, and warn where it may be misread.

    Three arguments, or a first named `estimator`, mark a scorer. A second with "prob" or "score" in its name
    gets probabilities, of the second class alone if there are two. Any other function gets predicted labels.
    """
    takes, second = _takes(function)
    call = _on_class_numbers(function, takes, classes, where)
    inner = getattr(function, "func", function)  # of a functools.partial
    name = getattr(inner, "__name__", "")
    name = name if name.isidentifier() else "the callable"
    is_scikit_learns = str(getattr(inner, "__module__", "")).startswith("sklearn.metrics")
    if is_scikit_learns and _LOSS_NAME.fullmatch(name):  # said at once, as on text labels it cannot run
        _warn_of_loss(name, where)
        return call
    if takes == "labels" and second and not is_scikit_learns and not _MEANS_LABELS.search(second):
        warn(
            f"{where}: {name} gets predicted labels in its argument {second!r}; write (y_true, y_score) "
            "to get probabilities, or (y_true, y_pred) to confirm labels"
        )
    untried = [True]  # a list, of which only one thread can take the item

    def checked(y: Codes, predicted: NDArray[np.intp], probabilities: Floats) -> float:
        value = call(y, predicted, probabilities)
        with suppress(IndexError):
            if untried.pop() and _rewards_mistakes(call, y, len(classes)):
                _warn_of_loss(name, where)
        return value

    return checked


def named_scorer(name: str, classes: Classes, where: str) -> Function:
    """One of scikit-learn's scorers. Labels such as "0" and "1" reach it as numbers, as it looks for 1."""
    numbers = [spelled_value(label) for label in classes.values]
    if all(type(number) is int for number in numbers) and len(set(numbers)) == len(numbers):
        classes = Classes(np.array(numbers))
    call = _on_class_numbers(get_scorer(name), "estimator", classes, where)

    def explained(y: Codes, predicted: NDArray[np.intp], probabilities: Floats) -> float:
        try:
            return call(y, predicted, probabilities)
        except ValueError as error:
            raise ValueError(
                f"{where}: scikit-learn's scorer {name!r} cannot be used on these classes "
                f"({error.__cause__ or error}); make_scorer can give it options, such as pos_label"
            ) from error

    return explained
