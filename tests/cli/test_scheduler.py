import json
from pathlib import Path

import pytest

from snb._io import streaming
from tests.children import ENVIRONMENT
from tests.io.in_pieces import command

FIT = ["fit", "--method", "cv", "--json", "-o", "m.json"]


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        env={"PYTHONPATH": ENVIRONMENT["PYTHONPATH"]},
    ) as cluster:
        yield cluster


@pytest.fixture
def frame(loans, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # which is not the worker's folder
    return loans[0].assign(label=loans[1]).sort_values("label", kind="stable")


def tasks_run(cluster):
    with cluster.get_client() as client:
        return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


@pytest.mark.parametrize("name", ["t.csv", "t.csv.gz", "t.parquet", "folder"])
def test_the_workers_fit_the_same_model(cluster, frame, monkeypatch, name):
    if "csv" in name:
        frame.to_csv(name, index=False)
    else:
        frame.to_parquet(name, index=False, partition_cols=["label"] if name == "folder" else None)
    here, model, before = command(*FIT, name), Path("m.json").read_text(), tasks_run(cluster)
    monkeypatch.setattr(streaming, "PIECE_ROWS", 12)
    assert command(*FIT, name, "--scheduler", cluster.scheduler_address) == here
    assert Path("m.json").read_text() == model
    assert json.loads(here[1])["n_rows"] == len(frame)
    assert tasks_run(cluster) > before


def test_a_file_that_the_workers_lack_is_named(cluster, frame, monkeypatch):
    frame.to_csv("t.csv", index=False)
    elsewhere = streaming.Stamp(str(Path("elsewhere", "t.csv").absolute()), Path("t.csv").stat().st_size)
    monkeypatch.setattr(streaming.Stamp, "of", lambda path: elsewhere)
    status, _, (message,) = command(*FIT, "t.csv", "--scheduler", cluster.scheduler_address)
    assert status == 2
    assert f"cannot read {elsewhere.path}" in message


@pytest.mark.parametrize(
    ("flags", "message"), [([], "needs --method cv"), (["--method", "cv", "--time", "a"], "apply to --time")]
)
def test_what_cannot_run_on_a_cluster_is_refused(cluster, flags, message):
    assert message in command("fit", "t.csv", "--scheduler", cluster.scheduler_address, *flags)[2][0]
