"""Calling the functions of parity.R.

Only numbers cross over: columns are V1, V2, ... and levels 1, 2, ..., so no name or label becomes R code.
"""

from __future__ import annotations

import importlib
import time
from typing import Any

import numpy as np
import pandas as pd

from snb._runtime.interrupts import deferred
from snb.r._bridge import RUnavailableError, connect, interruptible, scripts_folder

PACKAGES = ("discretization", "infotheo", "e1071")


class RStoppedError(Exception):
    """R's function ended in an error."""


class Session:
    """The time spent in R's functions is `total`, and `seconds` since the last lap."""

    def __init__(self) -> None:
        connect(PACKAGES)
        self._r = importlib.import_module("rpy2.rinterface")  # below the user's conversion rules
        base = self._r.baseenv
        with interruptible():
            self._scripts = base["new.env"](parent=base["parent.env"](self._r.globalenv))
            for name in ("sparse_nb.R", "parity.R"):
                base["sys.source"](str(scripts_folder() / name), self._scripts)
        self.total = self._lap_start = 0.0
        for package in PACKAGES:
            try:
                self.call("loadNamespace", package)
            except RStoppedError as error:
                mend = f"Rscript -e \"install.packages('{package}')\""
                raise RUnavailableError(f"R cannot load {package} ({error}); run: {mend}") from None
        self.lap()

    @property
    def seconds(self) -> float:
        return self.total - self._lap_start

    @deferred()
    def send(self, value: Any) -> Any:
        """A frame, Series, array or list of text as its R form; a number or an R object as it is."""
        if isinstance(value, pd.DataFrame):
            return self._scripts["frame"](*(self.send(column) for _, column in value.items()))
        if isinstance(value, pd.Series) and isinstance(value.dtype, pd.CategoricalDtype):
            return self._scripts["coded"](
                self.send(value.cat.codes.to_numpy() + 1.0), len(value.cat.categories)
            )
        if isinstance(value, pd.Series | np.ndarray):
            vector = self._r.FloatSexpVector(np.asarray(value, dtype=np.float64).ravel(order="F").tolist())
            return self._r.baseenv["matrix"](vector, len(value)) if value.ndim == 2 else vector
        return self._r.StrSexpVector(value) if isinstance(value, list) else value

    def call(self, function: str, *arguments: Any) -> Any:
        """The function's result, as an rpy2 object."""
        with interruptible():
            sent = [self.send(argument) for argument in arguments]
            start = time.perf_counter()
            answer = self._scripts["attempt"](function, *sent)
        self.total += time.perf_counter() - start
        if answer.do_slot("names")[0] == "error":
            raise RStoppedError(" ".join(answer[0][0].split()))
        return answer[0]

    def lap(self) -> float:
        """The seconds in R since the last lap."""
        seconds, self._lap_start = self.seconds, self.total
        return seconds
