"""Cases as the JSON that r_reference/record.R reads."""

import json

import numpy as np
import pandas as pd

_R_TYPES = {"f": "double", "i": "integer", "u": "integer", "b": "logical"}


def _vector(values):
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = pd.Categorical(values)
        codes = [code + 1 if code >= 0 else None for code in values.codes.tolist()]
        return {"vector": "factor", "values": codes, "levels": [str(level) for level in values.categories]}
    kind = _R_TYPES.get(values.dtype.kind, "character")
    flat = np.ravel(values) if isinstance(values, np.ndarray) else values
    items = [None if pd.isna(item) else item for item in flat.tolist()]
    vector = {"vector": kind, "values": items}
    for key, infinity in (("inf", np.inf), ("minus_inf", -np.inf)):
        if kind == "double" and infinity in items:
            vector[key] = [i + 1 for i, item in enumerate(items) if item == infinity]
    if kind == "double":
        vector["values"] = [0 if item in (np.inf, -np.inf) else item for item in items]
    return vector | ({"rows": len(values)} if values.ndim == 2 else {})


def _encode(value):
    if isinstance(value, pd.DataFrame):
        return {"frame": {str(name): _vector(column) for name, column in value.items()}}
    if isinstance(value, np.ndarray | pd.Series | pd.api.extensions.ExtensionArray):
        return _vector(value)
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"a case cannot hold {type(value).__name__}")


def to_json(cases):
    """Arrays, Series and Categoricals become R vectors, 2-D arrays matrices, and lists R lists."""
    return json.dumps(cases, default=_encode, allow_nan=False, separators=(",", ":"))
