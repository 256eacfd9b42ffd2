"""One random table in every container and file format: a fit on any gives the same probabilities on all."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyreadstat
import pytest
import rdata

import snb
from snb._cli import main

ROWS = 60
CONTAINERS = {
    "pandas": lambda X: X.iloc[:, ::-1],
    "pandas, nullable": lambda X: X.convert_dtypes(),
    "pandas on arrow": lambda X: X.convert_dtypes(dtype_backend="pyarrow"),
    "pandas, dates as text": lambda X: X.assign(day=X["day"].dt.strftime("%Y/%m/%d")),
    "arrow": pa.Table.from_pandas,
    "polars": pl.from_pandas,
    "lazy polars": lambda X: pl.from_pandas(X).lazy(),
    "dask": lambda X: dd.from_pandas(X, npartitions=2),
    "records": lambda X: X.to_dict("records"),
    "structured array": lambda X: X.to_records(index=False),
    "array": lambda X: X.to_numpy(),
    "rows": lambda X: X.to_numpy().tolist(),
}
BY_POSITION = ("array", "rows")


def as_text(X):
    return X.assign(wait=X["wait"].map(str, na_action="ignore"))


def as_export(X):
    """As a European accounts program would write it."""
    amounts = X["amount"].map(lambda value: f"{value:_.2f} €".replace(".", ",").replace("_", "."), "ignore")
    return as_text(X).assign(amount=amounts, day=X["day"].dt.strftime("%d.%m.%Y"))


def for_statistics(X):
    """These formats have no booleans, and no missing text."""
    return (
        as_text(X)
        .assign(flag=X["flag"].map(str), day=X["day"].dt.strftime("%Y-%m-%d"))
        .astype(dict.fromkeys(["day", "wait", "town", "flag"], object))
        .fillna(dict.fromkeys(["day", "wait", "town"], ""))
    )


def write_arff(X, path):
    kinds = {"amount": "numeric", "count": "numeric", "day": 'date "yyyy-MM-dd"'}
    head = "".join(f"@attribute {name} {kinds.get(name, 'string')}\n" for name in X)
    rows = (
        as_text(X).assign(wait=lambda X: "'" + X["wait"] + "'").to_csv(index=False, header=False, na_rep="?")
    )
    path.write_text(f"@relation r\n{head}@data\n{rows}", encoding="utf-8")


def write_rds(X, path):
    text = as_text(X).assign(day=X["day"].dt.strftime("%Y-%m-%d"))
    for name in ("day", "wait", "town", "y"):
        text[name] = pd.Series(text[name].to_numpy(dtype=object, na_value=None), dtype=object)
    rdata.write_rds(path, text.set_axis(pd.Index(X.columns, dtype=object), axis=1))


FILES = {
    "t.csv": lambda X, path: X.to_csv(path, index=False),
    "t.tsv.gz": lambda X, path: X.to_csv(path, sep="\t", na_rep="NA"),
    "export.csv": lambda X, path: as_export(X).to_csv(path, sep=";", index=False, encoding="cp1252"),
    "t.jsonl": lambda X, path: as_text(X).to_json(path, orient="records", lines=True, date_format="iso"),
    "t.parquet": lambda X, path: X.to_parquet(path),
    "t.feather": lambda X, path: X.to_feather(path),
    "t.xlsx": lambda X, path: as_text(X).to_excel(path, index=False),
    "t.arff": write_arff,
    "t.rds": write_rds,
    "t.sav": lambda X, path: pyreadstat.write_sav(for_statistics(X), path),
    "t.dta": lambda X, path: pyreadstat.write_dta(for_statistics(X), path),
    "t.xpt": lambda X, path: pyreadstat.write_xport(for_statistics(X), path),
}


def random_table(seed):
    rng = np.random.default_rng(seed)
    k = rng.integers(2, size=ROWS)

    def signal(scale):
        return np.round(scale * (2 * k + rng.normal(size=ROWS)))

    X = pd.DataFrame(
        {
            "amount": 1000 + signal(1000) / 4,
            "count": signal(3).astype(int),
            "day": pd.Timestamp("1975-06-01") + pd.to_timedelta(signal(900), unit="D"),
            "wait": pd.to_timedelta(signal(500), unit="min"),
            "town": np.array(["Cádiz", "Lyon", "None", "Oslo"])[k + rng.integers(3, size=ROWS)],
            "flag": rng.random(ROWS) < 0.2 + 0.6 * k,
        }
    )
    gappy = ["amount", "day", "wait", "town"]
    X[gappy] = X[gappy].mask(rng.random((ROWS, len(gappy))) < 0.1)
    return X, pd.Series(np.where(k, "yes", "no"), name="y")


@pytest.mark.parametrize(
    ("seed", "estimator"),
    list(
        enumerate(
            [snb.NaiveBayes(laplace=1), snb.NaiveBayes(discretize=True), snb.SparseNBCV(random_state=0)]
        )
    ),
)
@pytest.mark.filterwarnings("error::UserWarning")
def test_a_fit_on_any_form_predicts_the_same_on_every_other(seed, estimator, tmp_path):
    X, y = random_table(seed)
    expected = estimator.fit(X, y).predict_proba(X)
    assert len(np.unique(expected[:, 0])) > 4
    forms = {name: make(X) for name, make in CONTAINERS.items()}
    for name, write in FILES.items():
        write(X.assign(y=y), tmp_path / name)
        forms[name] = snb.read_table(tmp_path / name, verbose=False).drop(columns="y")
    saved, predicted = str(tmp_path / "model.json"), str(tmp_path / "predicted.csv")
    rng = np.random.default_rng(seed)
    for source, training in forms.items():
        estimator.fit(X if source == "pandas" else training, y).save(saved)
        model = snb.load(saved)
        if source in BY_POSITION:
            model.feature_names_in_ = X.columns
            model.save(saved)
        for target, new in forms.items():
            np.testing.assert_allclose(
                model.predict_proba(new), expected, atol=1e-12, err_msg=f"{source}, {target}"
            )
        for target in FILES if source == "pandas" else rng.choice(list(FILES), 3, replace=False):
            assert main(["predict", saved, str(tmp_path / target), "--proba", "-o", predicted]) == 0
            found = pd.read_csv(predicted)[["prob_no", "prob_yes"]]
            np.testing.assert_allclose(found, expected, atol=1e-12, err_msg=f"{source}, snb predict {target}")
