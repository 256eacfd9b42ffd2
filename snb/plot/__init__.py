"""Pictures of a fitted or loaded model, and of a comparison. They take and return matplotlib axes."""

from snb.plot._effects import effect
from snb.plot._features import dendrogram, heatmap
from snb.plot._methods import comparison
from snb.plot._performance import calibration, recalls
from snb.plot._scores import candidates, path
from snb.plot._waterfall import waterfall

__all__ = [
    "calibration",
    "candidates",
    "comparison",
    "dendrogram",
    "effect",
    "heatmap",
    "path",
    "recalls",
    "waterfall",
]
