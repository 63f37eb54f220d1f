"""The commands and programs of the guide to an experiment, and of the page on Python."""

import re
import shlex

import mne
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import eegaffect
from eegaffect_service.cli import build_app
from support.environment import REPOSITORY
from support.lsl_outlet import Outlet
from support.server import Server
from support.signals import noise, sine

CHANNELS, RATE, SPEED = ["F3", "F4", "P3", "P4"], 128, 25


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (REPOSITORY / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)


def test_the_guide_works_to_its_end(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("EEGAFFECT_DATA_DIR", str(tmp_path / "data"))
    serve, script, *commands = (
        shlex.split(line) for block in blocks("experiment.md", "sh") for line in block.splitlines()
    )
    assert script == ["python", "tasks.py"]
    # Other tests' streams may be in sight.
    with Outlet(channels=CHANNELS, rate=RATE) as eeg:
        serve[serve.index("lsl:*")] = f"lsl:*?source_id={eeg.name}"
        with Server(*serve[2:]) as server:
            eeg.wait_for_consumer()
            (program,) = blocks("experiment.md", "python")
            run_quickly(program.replace("http://127.0.0.1:8000", server.url), eeg)
            for _, *words in commands:
                done = CliRunner().invoke(build_app(), words)
                assert done.exit_code == 0, done.exception
    assert {"rest", "arithmetic"} <= set(pd.read_csv("tables/summary.csv").dropna(subset="mean")["condition"])
    assert "probability of effort" in (tmp_path / "pilot.html").read_text(encoding="utf-8")
    assert eegaffect.load("pilot.eegmodel").score["balanced_accuracy"] > 0.8
    assert re.search(r"^\S+,arithmetic,\d+,\d+,[\d.]+,arithmetic,", done.stdout, re.MULTILINE)


def run_quickly(program, eeg):
    """Where the program sleeps, that many seconds of a simulated person are sent. Rest has more alpha."""
    seeds = iter(range(100))

    def pause(seconds):
        alpha = sine(10, 4 if names["task"] == "arithmetic" else 14, seconds=seconds)
        eeg.push_unevenly(noise(4, seconds=seconds, seed=next(seeds)) + alpha, largest=16, speed=SPEED)

    names = {"pause": pause}
    exec(program.replace("time.sleep", "pause"), names)


@pytest.mark.filterwarnings("ignore::eegaffect.EegaffectWarning")
def test_the_page_on_python_runs(real_eeg, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("EEGAFFECT_DATA_DIR", str(tmp_path / "data"))
    folder = real_eeg / "eegmat"
    rows = [row for row in (folder / "trials.csv").read_text().splitlines() if re.match("file|s0[1-3]", row)]
    (tmp_path / "my-data").mkdir()
    (tmp_path / "my-data" / "trials.csv").write_text("\n".join(re.sub("^s0", f"{folder}/s0", row) for row in rows))
    raw, rest = (mne.io.read_raw_edf(folder / f"s00_{task}.edf", verbose="error") for task in ("arithmetic", "rest"))
    parts = [mne.make_fixed_length_epochs(one.copy().crop(0, 48), 4, verbose="error") for one in (rest, raw)]
    names = {"raw": raw, "rest": rest, "epochs": mne.concatenate_epochs(parts, verbose="error")}
    names |= {"labels": np.repeat(["calm", "effort"], 12), "people": np.tile(np.repeat([1, 2, 3], 4), 2)}
    for program in blocks("python.md", "python"):
        exec(program, names)
    assert names["table"]["label"].isin(["calm", "effort"]).all()
    assert np.isfinite(names["scores"]).all()
    assert names["reading"]["headset"] == "sim-1"
