import json

import pytest

from snb._cli import main


def test_one_single_thread_worker_runs_the_folds(capsys):
    distributed = pytest.importorskip("distributed")
    arguments = ["evaluate", "--example", "iris", "--runs", "1", "--folds", "3", "--json"]
    assert main(arguments) == 0
    here = json.loads(capsys.readouterr().out)
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    ) as cluster:
        assert main([*arguments, "--scheduler", cluster.scheduler_address]) == 0
        (worker,) = cluster.workers.values()
        assert worker.state.executed_count > 0
    there = json.loads(capsys.readouterr().out)
    assert [fold["log_loss"] for fold in there["folds"]] == [fold["log_loss"] for fold in here["folds"]]
