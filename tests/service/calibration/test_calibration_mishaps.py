"""One calibration in which everything goes wrong: an electrode, the server, the ratings and the result."""

import csv
import subprocess
import sys
from pathlib import Path

import pytest

from eegaffect_service.calibration import trainer
from support.server import Server, wait_for
from support.wearer import QUICK, Wearer, recording_with_flat_f3


@pytest.fixture
def server(tmp_path):
    with Server("--allow-dir", tmp_path, data_dir=tmp_path / "data") as running:
        yield running


def rows_of(calibration):
    with (Path(calibration["folder"]) / "trials.csv").open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.skipif(sys.platform == "win32", reason="there it ends at its next report")
def test_training_ends_with_the_server_that_started_it(tmp_path):
    command = [sys.executable, "-m", trainer.__name__, "trials.csv", "personal.eegmodel", "auto"]
    orphan = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, cwd=tmp_path, check=False)
    assert (orphan.returncode, orphan.stdout, orphan.stderr) == (1, b"", b"")


def test_a_calibration_outlives_a_killed_server_and_admits_a_poor_result(server, tmp_path):
    wearer = Wearer(server, "=a/b", f"file:{recording_with_flat_f3(tmp_path)}?loop=true&speed=100")
    wearer.do("POST", body=QUICK | {"channels": ["F3", "F4"]})
    failed = wearer.step()
    assert (failed["step"]["kind"], "F3 flat" in failed["detail"]) == ("contact", True)
    wearer.ask("DELETE")
    wearer.do("POST", body=QUICK | {"channels": ["F3", "F4", "C3", "C4"]})
    relaxed = {"valence": 8, "arousal": 2}
    wearer.record_trials(3, relaxed)
    wait_for(lambda: wearer.step()["state"] == "rating")
    assert len(rows_of(wearer.do("GET"))) == 4
    assert wearer.ask("POST", "/rating", {"valence": 3}).status_code == 400
    assert wearer.ask("POST", "/rating", {"valence": 3, "arousal": 10}).status_code == 422

    wearer.record_trials(8, relaxed)
    assert wearer.do("GET")["state"] == "training"
    server.kill()
    server.start()
    failed = wearer.until("failed")
    assert (failed["trials_done"], "only the class HVLA" in failed["detail"]) == (8, True)
    assert any("Train on the prompts" in tip for tip in failed["advice"])
    wearer.do("POST", "/training", {"labels": "prompts"})
    poor = wearer.until("trained")
    assert (poor["model"]["simulated"], poor["model"]["score"]["split"]) == (False, "trial")
    assert bool(poor["advice"]) != poor["model"]["above_chance"]
    assert (poor["model"]["channels"], any("F3" in note for note in poor["notes"])) == (["F4", "C3", "C4"], True)
    rows = rows_of(poor)
    assert [row["label"] for row in rows] == ["baseline", *poor["plan"]["order"]]
    assert {(row["valence"], row["arousal"]) for row in rows[1:]} == {("8", "2")}
    assert not any(cell.startswith(("=", "+", "-", "@")) for row in rows for cell in row.values())
