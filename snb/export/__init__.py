"""A fitted model as code for other systems, and as a page for people."""

from snb.export._deployment import to_html, to_sql
from snb.export._r_script import to_r

__all__ = ["to_html", "to_r", "to_sql"]
