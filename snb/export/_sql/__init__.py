"""A fitted model as a SELECT. These modules import sqlglot, so only `to_sql` imports them, when it is called.

syntax.py   Numbers, names and text as each database reads them exactly.
columns.py  A table's columns read as the schema reads them.
query.py    From those values to bins, scores, probabilities and the class.
"""
