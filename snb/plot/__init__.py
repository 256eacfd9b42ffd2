"""Pictures of a fitted or loaded model, and of a comparison. They take and return matplotlib axes."""

from snb.plot._features import dendrogram, heatmap
from snb.plot._methods import comparison
from snb.plot._scores import candidates, path

__all__ = ["candidates", "comparison", "dendrogram", "heatmap", "path"]
