"""Tables from the files that R, spreadsheets and Weka write.

Each format gives a `Sheet` of untyped columns. `inference` types them from their content, and `matching`
from a fitted model.
"""

from snb._io.readers import read_for_model, read_table, read_training

__all__ = ["read_for_model", "read_table", "read_training"]
