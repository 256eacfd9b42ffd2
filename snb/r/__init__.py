"""R's functions under R's names, defaults, 1-based codes and result shapes. None of them needs R."""

from snb.r._clustering import cutree, hclust
from snb.r._e1071 import naive_bayes
from snb.r._infotheo import entropy, mutinformation
from snb.r._mdlp import cut_points, mdlp
from snb.r._seed import set_seed

__all__ = [
    "cut_points",
    "cutree",
    "entropy",
    "hclust",
    "mdlp",
    "mutinformation",
    "naive_bayes",
    "set_seed",
]
