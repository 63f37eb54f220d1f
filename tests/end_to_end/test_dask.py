import re

import pytest
from distributed import Client, LocalCluster, get_task_stream
from typer.testing import CliRunner

from eegaffect_service.cli import build_app
from support.signals import alpha_dataset, write_dataset


@pytest.fixture
def client(tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as connected:
        yield connected


def test_a_local_cluster_reproduces_a_local_training_to_the_byte(tmp_path, client):
    def trained(data, name, *flags):
        command = ["train", data, "--out", tmp_path / name, "--stars", 5, "--iterations", 2, *flags]
        assert CliRunner().invoke(build_app(), list(map(str, command)), catch_exceptions=False).exit_code == 0
        return (tmp_path / name).read_bytes()

    with_folds = write_dataset(alpha_dataset(effect=3), tmp_path / "folds")
    # With nothing to hold out, the search itself is what gets shared.
    search_only = write_dataset(alpha_dataset(1, 1, effect=3, seconds=90), tmp_path / "search")
    # A task for each trial's features, and then at least three folds, or three rounds of the search.
    for data, recipe, trials in ((with_folds, "auto", 18), (search_only, "emd-svm", 2)):
        with get_task_stream(client) as stream:
            remote = trained(data, "remote.eegmodel", "--recipe", recipe, "--dask", client.scheduler.address)
        assert remote == trained(data, "local.eegmodel", "--recipe", recipe, "--jobs", 1)
        calls = [re.search(r"_(\d+)_calls", str(task["key"])) for task in stream.data]
        assert sum(int(found[1]) for found in calls if found) >= trials + 3
