"""The SELECT: nested steps from a table's columns to values, bins, scores, odds and probabilities."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from sqlglot import exp

from snb._data.levels import distinct_texts, plain
from snb._model.model import Model
from snb._model.special import special_bins, warn_of_rounded_codes
from snb._model.terms import Bins, Term
from snb._rcompat.probabilities import FLOOR
from snb._runtime.arrays import Floats
from snb.export._sql.columns import read_column
from snb.export._sql.syntax import Dialect, Sql, case, double, integer, name, number, text, total

_SOURCE = "source"
_COARSE_STEP = 2.0**-10  # multiples of this have short decimals, and add up without rounding
_LEAST_EXPONENT = -700  # EXP of less is taken as 0, as PostgreSQL refuses a result that underflows
_AT_THE_MEAN = 1e-9  # in standard deviations; nearer than this the square could underflow, and is nothing
_INSIDE = 1 - 1e-12  # keeps the end of a density clear of the rounding of EXP
_LONGEST_POSTGRES_NAME = 63  # bytes


def _select(columns: dict[str, Sql], source: Sql, n_copied: int) -> Sql:
    copies = [exp.column(f"copy_{i}") for i in range(n_copied)]
    named = [exp.Alias(this=value, alias=exp.to_identifier(alias)) for alias, value in columns.items()]
    return exp.Select(expressions=[*copies, *named]).from_(source, copy=False)


def _step(select: Sql, alias: str, dialect: Dialect) -> Sql:
    """A subquery. OFFSET 0 keeps SQLite and PostgreSQL from computing its columns anew at each use."""
    if dialect.name != "duckdb":
        select = select.offset(0, copy=False)
    if dialect.name == "sqlite":
        select = select.limit(integer(-1), copy=False)
    return select.subquery(alias, copy=False)


def _kept(aliases: Iterable[str]) -> dict[str, Sql]:
    return {alias: exp.column(alias) for alias in aliases}


def _bin(value: str, bins: Bins, dialect: Dialect) -> Sql:
    """The number of the bin that the column `value` falls in."""
    last = len(bins) - 1
    if bins.cuts is None:
        if bins.groups is None:
            return exp.Coalesce(this=exp.column(value), expressions=[integer(last)])
        groups = [(integer(i), integer(group)) for i, group in enumerate(bins.groups) if group >= 0]
        return case(exp.column(value), groups, integer(last))
    branches: list[tuple[Sql, Sql]] = [(exp.Is(this=exp.column(value), expression=exp.Null()), integer(last))]
    for code, b in special_bins(bins).items():
        branches.append((exp.EQ(this=exp.column(value), expression=dialect.exact(float(code))), integer(b)))
    for b, cut in enumerate(bins.cuts.tolist()):
        branches.append((exp.LTE(this=exp.column(value), expression=dialect.exact(cut)), integer(b)))
    return case(None, branches, integer(len(bins.cuts)))


def _cell(term: Term, values: dict[str, str], dialect: Dialect) -> Sql:
    """A row's place in a term's flattened table; for a Gaussian term, its value."""
    if term.mean is not None:
        return exp.column(values[term.features[0]])
    found = [_bin(values[each], bins, dialect) for each, bins in zip(term.features, term.bins, strict=True)]
    if len(found) == 1:
        return found[0]
    return exp.Add(this=exp.Mul(this=found[0], expression=integer(len(term.bins[1]))), expression=found[1])


def _looked_up(cell: str, scores: Floats) -> Sql:
    """The typed default makes PostgreSQL add doubles and not decimals."""
    branches = [(integer(b), number(score)) for b, score in enumerate(scores.tolist()) if score]
    return case(exp.column(cell), branches, double(integer(0)))


def _log_density(cell: str, mean: float, sd: float, dialect: Dialect) -> Sql:
    """As `predict` has it: the log of a density that was computed first, with FLOOR where that is 0."""
    sd = sd if sd > 0 else FLOOR
    peak = 1 / math.sqrt(math.tau) / sd
    parts = {"x": exp.column(cell), "lowest": number(math.log(FLOOR))}
    if not math.isfinite(mean) or not peak:
        return dialect.fill("CASE WHEN x IS NULL THEN CAST(0 AS DOUBLE PRECISION) ELSE lowest END", **parts)
    # The density is 0 once the exponential, counted in smallest doubles, is below 2 or vanishes times `peak`.
    least = max(math.floor(0.5 / peak) + 0.5, 2)
    reach = _INSIDE * sd * math.sqrt(-2 * (math.log(least) + math.log(math.ulp(0.0))))
    numbers = {"mean": mean, "sd": sd, "peak": peak, "reach": reach, "near": _AT_THE_MEAN * sd}
    parts |= {key: (dialect.exact if key == "mean" else number)(value) for key, value in numbers.items()}
    return dialect.fill(
        "CASE WHEN x IS NULL THEN 0 WHEN ABS(x - mean) > reach THEN lowest "
        "WHEN ABS(x - mean) <= near THEN LN(CAST(peak AS DOUBLE PRECISION)) "
        "ELSE LN(peak * EXP(-POWER((x - mean) / sd, 2) / 2)) END",
        **parts,
    )


def _score(model: Model, k: int, dialect: Dialect) -> Sql:
    """The prior plus the terms of class `k`.

    `predict` adds the terms in extended precision, and that decides ties. So each score is split into a
    coarse part and the rest, each of which adds up without rounding, and the two sums are rounded once.
    """
    coarse, rest = [], []
    for t, term in enumerate(model.terms):
        if term.mean is not None and term.sd is not None:
            rest.append(_log_density(f"term_{t}", float(term.mean[k]), float(term.sd[k]), dialect))
        else:
            scores = term.scores[..., k].ravel()
            rounded = np.rint(scores / _COARSE_STEP) * _COARSE_STEP
            coarse.append(_looked_up(f"term_{t}", rounded))
            rest.append(_looked_up(f"term_{t}", scores - rounded))
    prior = double(dialect.exact(float(model.prior[k])))
    sums = [total(parts) for parts in (coarse, rest) if parts]
    return exp.Add(this=prior, expression=total(sums)) if sums else prior


def _labels(labels: list[Any]) -> list[Sql]:
    """Booleans and whole numbers keep their type, and other labels are text."""
    if all(isinstance(label, bool) for label in labels):
        return [exp.Boolean(this=label) for label in labels]
    if all(type(label) in (int, float) and abs(label) < 2**63 and label == int(label) for label in labels):
        return [integer(int(label)) for label in labels]
    return [text(each) for each in distinct_texts(labels)]


def _require_distinct(names: Sequence[str], dialect: Dialect) -> None:
    """Two columns that the database takes for one would be read from the same data."""
    seen: dict[bytes, str] = {}
    for each in names:
        spelled = each.encode()
        key = spelled[:_LONGEST_POSTGRES_NAME] if dialect.name == "postgres" else spelled.lower()
        if seen.setdefault(key, each) != each:
            raise ValueError(f"{dialect.name} cannot tell the column {seen[key]!r} from {each!r}; rename one")


def _scores(model: Model, table: Sql, copied: Sequence[str], classes: list[int], dialect: Dialect) -> Sql:
    """A SELECT of the copied columns and of `score_K` for each of `classes`."""
    schema, n = model.schema, len(copied)

    def given(column: str) -> Sql:
        """Unqualified, SQLite would take the name of a column that the table lacks for a string."""
        return exp.Column(this=name(column), table=exp.to_identifier(_SOURCE))

    values = {schema.names[j]: f"value_{j}" for j in model.columns}
    _require_distinct([*values, *copied], dialect)
    columns = {f"copy_{i}": given(column) for i, column in enumerate(copied)}
    for j in model.columns:
        columns[f"value_{j}"] = read_column(given(schema.names[j]), schema, j, dialect)
    source = _step(_select(columns or {"one": integer(1)}, table, 0), "as_read", dialect)
    if model.terms:
        cells = {f"term_{t}": _cell(term, values, dialect) for t, term in enumerate(model.terms)}
        source = _step(_select(cells, source, n), "binned", dialect)
    return _select({f"score_{k}": _score(model, k, dialect) for k in classes}, source, n)


def select(model: Model, table: str, schema: str | None, copied: Sequence[str], dialect_name: str) -> str:
    """The text of the query."""
    dialect, n = Dialect(dialect_name), len(copied)
    warn_of_rounded_codes(model.terms)
    labels = [plain(label) for label in model.classes]
    outputs = [f"prob_{each}" for each in distinct_texts(labels)]
    if repeated := [column for column in copied if column in ("prediction", *outputs)]:
        raise ValueError(f"copy would give the result the column {repeated[0]!r} twice")
    possible = [k for k in model.factor_order.tolist() if math.isfinite(model.prior[k])]
    source = exp.Table(
        this=name(table),
        db=None if schema is None else name(schema),
        alias=exp.TableAlias(this=exp.to_identifier(_SOURCE)),
    )
    source = _step(_scores(model, source, copied, possible, dialect), "scored", dialect)

    def shifted(k: int) -> Sql:
        score, offset = exp.column(f"score_{k}"), float(model.offsets[k])
        return exp.Add(this=score, expression=dialect.exact(offset)) if offset else score

    literals = _labels(labels)
    columns = _kept(f"score_{k}" for k in possible)
    columns["highest"] = dialect.greatest([exp.column(f"score_{k}") for k in possible])
    winner = dialect.greatest([shifted(k) for k in possible])
    columns["prediction"] = case(winner, [(shifted(k), literals[k]) for k in possible])  # the first of a tie
    source = _step(_select(columns, source, n), "decided", dialect)

    odds = f"CASE WHEN x - highest < {_LEAST_EXPONENT} THEN 0 ELSE EXP(x - highest) END"
    columns = {f"odds_{k}": dialect.fill(odds, x=exp.column(f"score_{k}")) for k in possible}
    source = _step(_select(_kept(["prediction"]) | columns, source, n), "as_odds", dialect)
    columns = _kept(["prediction", *columns]) | {"all_odds": total(list(_kept(columns).values()))}
    source = _step(_select(columns, source, n), "summed", dialect)

    result = {column: exp.column(f"copy_{i}") for i, column in enumerate(copied)} | _kept(["prediction"])
    for k, output in enumerate(outputs):
        result[output] = dialect.fill(
            f"odds_{k} / all_odds" if k in possible else "CAST(0 AS DOUBLE PRECISION)"
        )
    named = [exp.Alias(this=value, alias=name(alias)) for alias, value in result.items()]
    query = exp.Select(expressions=named).from_(source, copy=False)
    return query.sql(dialect=dialect.name, pretty=True, copy=False, max_text_width=110)
