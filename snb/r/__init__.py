"""R's functions under R's names, defaults, 1-based codes and result shapes, and the exchange of models.

Only `parity` needs R.
"""

from snb.r._clustering import cutree, hclust
from snb.r._discretize import discretize
from snb.r._distances import as_dist, dist
from snb.r._e1071 import naive_bayes
from snb.r._export import export_model
from snb.r._infotheo import (
    condentropy,
    condinformation,
    entropy,
    interinformation,
    multiinformation,
    mutinformation,
    natstobits,
)
from snb.r._load import load_model
from snb.r._mdlp import cut_points, mdlp
from snb.r._parity.run import parity
from snb.r._reticulate import reticulate_script
from snb.r._scale import scale
from snb.r._seed import set_seed

__all__ = [
    "as_dist",
    "condentropy",
    "condinformation",
    "cut_points",
    "cutree",
    "discretize",
    "dist",
    "entropy",
    "export_model",
    "hclust",
    "interinformation",
    "load_model",
    "mdlp",
    "multiinformation",
    "mutinformation",
    "naive_bayes",
    "natstobits",
    "parity",
    "reticulate_script",
    "scale",
    "set_seed",
]
