"""How long `train` takes from the shell, with compiled kernels and an empty feature cache, beside a plain pipeline.

The data is simulated, of DEAP's size: 32 people, 40 trials of 60 s, 32 channels, random ratings. The peer has ten folds
and a last fit, as `train` has. To its advantage, it maps to the tangent space once and not in every fold, and its
solver stops after scikit-learn's default of 100 iterations.
"""

import argparse
import csv
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import edfio
import numpy as np
from harness import SCRATCH, hardware, print_table, real_eeg

from eegaffect_models import load_dataset
from support.binary_recordings import write_edf
from support.command_line import EEGAFFECT

PAPER = ("--recipe", "emd-svm", "--channels", "F3,F4")
SITES = "Fp1 AF3 F3 F7 FC5 FC1 C3 T7 CP5 CP1 P3 P7 PO3 O1 Oz Pz Fp2 AF4 Fz F4 F8 FC6 FC2 Cz C4 T8 CP6 CP2 P4 P8 PO4 O2"
RATE, TRIAL_S, TRIALS, FOLDS, ITERATIONS = 128, 60, 40, 10, 100


def measured(command):
    """Seconds by the clock, seconds of CPU, peak megabytes, and the longest wait for a line on standard error."""
    environment = os.environ | {"EEGAFFECT_CACHE_DIR": tempfile.mkdtemp(dir=SCRATCH.name)}
    moments, lines = [time.perf_counter()], []
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(list(map(str, command)), env=environment, text=True, **pipes) as process:
        for line in process.stderr:
            moments.append(time.perf_counter())
            lines.append(line)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("".join(lines))
    moments.append(time.perf_counter())
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return moments[-1] - moments[0], usage.ru_utime + usage.ru_stime, megabytes, np.diff(moments).max()


def seconds(*arguments):
    return measured([*EEGAFFECT, *arguments])[0]


def training_seconds(data, *flags):
    return seconds("train", data, "--out", Path(SCRATCH.name) / "timed.eegmodel", *flags)


def tenfold_gameemo():
    """Ten times the subjects: each recording again, with its electrodes dealt out anew so that no window repeats."""
    folder, random = Path(tempfile.mkdtemp(dir=SCRATCH.name)), np.random.default_rng(0)
    rows = [("file", "subject", "label", "rate")]
    for trial in load_dataset(real_eeg("gameemo")).trials:
        recording = trial.load()
        for copy in range(10):
            samples = np.roll(random.permutation(recording.read()), 100 * copy, axis=1)
            name, header = f"{len(rows)}.csv", ",".join(recording.channels)
            np.savetxt(folder / name, samples.T, "%.4f", ",", header=header, comments="")
            rows.append((name, f"{trial.subject}-{copy}", trial.label, recording.rate))
    with (folder / "trials.csv").open("w", newline="") as table:
        csv.writer(table).writerows(rows)
    return folder


def command_times():
    training_seconds(real_eeg("gameemo"), "--stars", 2, "--iterations", 0)
    tenfold = tenfold_gameemo()
    return {
        "help": min(seconds("--help") for _ in range(5)),
        "emd-svm": training_seconds(real_eeg("gameemo"), *PAPER),
        "auto": training_seconds(real_eeg("gameemo")),
        "auto on sam40": seconds("evaluate", real_eeg("sam40")),
        "emd-svm, tenfold": training_seconds(tenfold, *PAPER),
    }


def simulated_table(people, trials, baseline=False):
    """An EDF file for each person, of 1/f sources that each mixes in their own way."""
    folder, random, names = Path(tempfile.mkdtemp(dir=SCRATCH.name)), np.random.default_rng(0), SITES.split()
    rows = [("file", "subject", "start_s", "duration_s", "valence", "arousal", "label")]
    length = RATE * TRIAL_S * (trials + baseline)
    gain = 1 / np.sqrt(np.maximum(np.fft.rfftfreq(length, 1 / RATE), 1))
    for person in range(people):
        sources = np.fft.irfft(np.fft.rfft(random.standard_normal((len(names), length))) * gain)
        signal = (np.eye(len(names)) + random.normal(0.1, 0.15, (len(names), len(names)))) @ sources
        write_edf(folder / f"{person}.edf", signal * (12 / signal.std()), names, RATE)
        own = (f"{person}.edf", person)
        rows += [(*own, at * TRIAL_S, TRIAL_S, *random.uniform(1, 9, 2).round(2), "") for at in range(trials)]
        rows += [(*own, trials * TRIAL_S, TRIAL_S, "", "", "baseline")] * baseline
    with (folder / "trials.csv").open("w", newline="") as table:
        csv.writer(table).writerows(rows)
    return folder


def run_peer(folder):
    import peers

    with (folder / "trials.csv").open(newline="") as table:
        trials = list(csv.DictReader(table))
    measures, owners = [], []
    for name in dict.fromkeys(trial["file"] for trial in trials):
        signal = np.array([channel.data for channel in edfio.read_edf(folder / name).signals])
        for trial in (trial for trial in trials if trial["file"] == name):
            measures.append(
                peers.Tangent.measure(peers.windows_of(signal[:, int(trial["start_s"]) * RATE :][:, : TRIAL_S * RATE]))
            )
            label = trial["label"] or str([float(trial[scale]) > 5 for scale in ("valence", "arousal")])
            owners += [(trial["subject"], label)] * len(measures[-1])
    subjects, labels = np.array(owners).T
    rows = peers.Tangent.rows(np.concatenate(measures), slice(None))
    held_out = np.array_split(np.unique(subjects), min(FOLDS, len(set(subjects))))
    peers.held_out_score(peers.Features, rows, subjects, labels, held_out, ITERATIONS)
    peers.fit(peers.Features, rows, subjects, labels, np.ones(len(rows), dtype=bool), ITERATIONS)


def size_rows(people=32, baseline=False, trials=(TRIALS // 10, TRIALS)):
    out = ("--out", Path(SCRATCH.name) / "timed.eegmodel")
    seconds("train", simulated_table(2, 4), *out)
    for count in trials:
        folder = simulated_table(people, count, baseline)
        ours, peer = (
            measured([*EEGAFFECT, "train", folder, *out]),
            measured([sys.executable, __file__, "--peer", folder]),
        )
        both = ("{:.1f} s ({:.0f} s of CPU), {:.0f} MB".format(*one) for one in (ours, peer))
        yield [f"{people} people, {count} trials each", *both, f"{ours[0] / peer[0]:.2f}", f"{ours[3]:.1f} s"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=32)
    parser.add_argument("--trials", type=int, nargs="+", default=(TRIALS // 10, TRIALS), help="for each person")
    parser.add_argument("--baseline", action="store_true", help="give each person a minute of baseline")
    parser.add_argument("--commands", action="store_true", help="time commands on the real data sets instead")
    parser.add_argument("--peer", type=Path, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.peer:
        sys.exit(run_peer(given.peer))
    print(hardware(), end="\n\n")
    if given.commands:
        print_table(["Command", "Seconds"], ([name, f"{taken:.1f}"] for name, taken in command_times().items()))
    else:
        header = ["Simulated", "`train`", "Peer", "Share of the peer's time", "Longest wait for progress"]
        print_table(header, size_rows(given.people, given.baseline, given.trials))
