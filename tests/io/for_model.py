from snb import _io
from snb._data.schema import Schema


def read_for_model(path, columns, **options):
    """Read a file for a model whose `columns` are given by name, with their levels or None."""
    schema = Schema(list(columns), list(columns.values()), named=True)
    return _io.read_for_model(path, schema, range(len(columns)), **options)[0]
