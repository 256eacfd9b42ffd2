"""The four rival feature selectors of Blanquero et al. (2021), each also a classifier."""

from snb.baselines._boruta import Boruta
from snb.baselines._cfs import CFS
from snb.baselines._lasso import Lasso
from snb.baselines._selective import SelectiveNB

__all__ = ["CFS", "Boruta", "Lasso", "SelectiveNB"]
