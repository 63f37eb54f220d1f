import sys

import pytest

from eegaffect_models import load_model, score_recording
from eegaffect_models.datasets.simulated import simulated_dataset
from eegaffect_service.commands.demo_model import DEMO_MODEL, train_demo_model
from support.server import Server, wait_for


def test_the_demo_labels_simulated_people_beside_a_real_server_and_starts_afresh(tmp_path):
    opened = tmp_path / "opened"
    (tmp_path / "browser.py").write_text(f"import sys; open({str(opened)!r}, 'w').write(sys.argv[1])")
    environment = {
        "EEGAFFECT_DATA_DIR": str(tmp_path / "data"),
        "EEGAFFECT_CACHE_DIR": str(tmp_path / "cache"),
        "BROWSER": f'"{sys.executable}" "{tmp_path / "browser.py"}" %s',
    }
    with Server("--headsets", 2, "--no-browser", command="demo", environment=environment) as first:
        with first.feed(after=0) as feed:
            for name in ("sim-1", "sim-2"):
                wait_for(
                    lambda name=name: feed.next() and any(r["label"] for r in feed.of_type("reading", headset=name))
                )
        (model,) = feed.hello["models"]
        assert (model["recipe"], model["simulated"], model["above_chance"]) == ("emd-svm", True, True)
        assert [headset["simulated"] for headset in first.headsets().values()] == [True, True]
        assert not opened.exists()
        wait_for(lambda: list((tmp_path / "cache").glob("*.compiled")))
        first.http.delete("/v1/headsets/sim-1").raise_for_status()

    with Server(environment=environment) as real, Server(command="demo", environment=environment) as second:
        assert real.readings() == []
        assert len(second.headsets()) == 6
        wait_for(lambda: opened.exists() and opened.read_text() == f"{second.url}/")


def test_the_demos_model_is_what_its_script_trains():
    shipped, fresh = load_model(DEMO_MODEL), train_demo_model()
    assert shipped.recipe.as_table()["features"] == fresh.recipe.as_table()["features"]
    # Rounding differs between processors, and so may the search's last digits.
    assert shipped.score["balanced_accuracy"] == pytest.approx(fresh.score["balanced_accuracy"], abs=0.05)
    trials = simulated_dataset([1, 2], trials_per_quadrant=1, channels=shipped.channels).trials
    labels = [[p.label for t in trials for p in score_recording(one, t.load(), hop=9)] for one in (shipped, fresh)]
    assert sum(one != other for one, other in zip(*labels, strict=True)) <= 2
