"""The programs in examples/, run as they are."""

import io
import re
import subprocess
import sys

import mne
import pandas as pd

import eegaffect
from support.binary_recordings import write_edf
from support.environment import REPOSITORY
from support.live_eeg import one_second_model, streaming
from support.signals import noise


def example(name, *arguments, folder):
    command = [sys.executable, REPOSITORY / "examples" / name, *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=220)
    assert done.returncode == 0, done.stderr
    return done.stdout


def table_in(output, first_column, rows):
    return pd.read_csv(
        io.StringIO(output[re.search(rf"^ *{first_column} ", output, re.M).start() :]), sep=r"\s+", nrows=rows
    )


def test_the_stimulus_experiment_ends_in_a_table_by_condition(tmp_path, monkeypatch):
    monkeypatch.setenv("EEGAFFECT_DATA_DIR", str(tmp_path))
    eegaffect.save(one_second_model(), tmp_path / "eyes.eegmodel")
    with streaming(noise(seconds=240, seed=50)) as eeg:
        flags = ("--source", f"desk=lsl:{eeg.name}", "--model", "eyes.eegmodel", "--block-s", 3, "--repeats", 1)
        output = example("stimulus_experiment.py", *flags, folder=tmp_path)
    table = table_in(output, "headset", 2)
    assert table[["headset", "condition", "label"]].to_numpy().tolist() == [
        ["desk", "rest", "open"],
        ["desk", "arithmetic", "open"],
    ]
    assert eegaffect.export(re.search(r"eegaffect export (\S+)", output)[1], tmp_path / "report.html")


def test_the_analysis_with_mne_labels_a_new_person(real_eeg, tmp_path):
    for person in range(1, 5):
        parts = [eegaffect.read(real_eeg / "eegmat" / f"s{person:02}_{task}.edf") for task in ("rest", "arithmetic")]
        marks = [(0, 54, "baseline"), (126, 54, "calm"), (parts[0].duration + 3, 54, "effort")]
        raw = mne.concatenate_raws(parts, verbose="error")
        write_edf(
            tmp_path / f"p{person}.edf", raw.get_data(units="uV").clip(-500, 500), raw.ch_names, 128, annotations=marks
        )
    output = example("mne_analysis.py", *sorted(tmp_path.glob("*.edf")), folder=tmp_path)
    table = table_in(output, "condition", 3).set_index("condition")
    # A block of 54 s holds 91 windows. Three people are too few to promise a right label.
    assert table["readings"].to_dict() == {"baseline": 91, "calm": 91, "effort": 91}
    assert table["coverage"].min() > 0.9
    assert len(re.search(r"by person: \[(.+)]", output)[1].split()) == 4
    assert (tmp_path / "readings.png").read_bytes().startswith(b"\x89PNG")
