"""Tables from the files that R, spreadsheets and other statistical programs write.

Each format gives a `Sheet` of columns as the file holds them. `inference` types them from their content, and
`matching` from a fitted model.
"""

from snb._io.readers import read_for_model, read_table, read_training

__all__ = ["read_for_model", "read_table", "read_training"]
