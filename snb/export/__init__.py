"""A fitted model as code for other systems."""

from snb.export._r_script import to_r

__all__ = ["to_r"]
