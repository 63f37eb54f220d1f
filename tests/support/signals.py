"""Signals and small data sets that the tests of models share."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.signal import lfilter

from eegaffect_devices import Recording
from eegaffect_models import load_dataset
from eegaffect_models.datasets.trials import Dataset, Trial

RATE = 128.0
WINDOW = 1152
SMALL_SEARCH = {"stars": 5, "iterations": 3}


def sine(hz, amplitude=1.0, *, rate=RATE, seconds=9):
    return amplitude * np.sin(2 * np.pi * hz * np.arange(round(rate * seconds)) / rate)


def noise(channels=2, *, rate=RATE, seconds=9, seed=0):
    """Microvolts that pass the quality check. Like EEG, and unlike an amplifier's noise, they fall with frequency."""
    white = np.random.default_rng(seed).normal(0, 1, (channels, round(rate * seconds)))
    memory = np.exp(-2 * np.pi * 6 / rate)
    return lfilter([10 * np.sqrt(1 - memory**2)], [1, -memory], white).astype(np.float32)


@cache
def recordings(folder):
    return [trial.load() for trial in load_dataset(folder).trials]


def windows_of(recording, channels=None):
    samples = recording.read()[[recording.channels.index(name) for name in channels or recording.channels]]
    return [samples[:, at : at + WINDOW] for at in range(0, samples.shape[1] - WINDOW + 1, WINDOW)]


def trial_of(samples, subject, label, *, name=None, session=None, channels=("F3", "C4")):
    recording = Recording.from_array(samples, channels, RATE)
    return Trial(name or f"{subject} {label}", subject, lambda: recording, label=label, session=session)


def alpha_dataset(subjects=3, repeats=3, *, effect=8.0, sessions=False, seconds=18, channels=("F3", "C4")):
    """Simulated trials of `open` and `closed` eyes; closing them adds alpha of the amplitude `effect`."""
    plan = [(s, r, label) for s in range(subjects) for r in range(repeats) for label in ("open", "closed")]
    trials = [
        trial_of(
            noise(len(channels), seconds=seconds, seed=seed) + sine(10, effect * (label == "closed"), seconds=seconds),
            f"s{subject}",
            label,
            name=f"s{subject} {label} {repeat}",
            session=f"day {repeat}" if sessions else None,
            channels=channels,
        )
        for seed, (subject, repeat, label) in enumerate(plan)
    ]
    return Dataset("alpha", tuple(trials), simulated=True)


def with_trials(dataset, trials):
    return replace(dataset, trials=tuple(trials))


def shuffled(dataset, seed):
    """The same trials, with each subject's labels dealt out again at random."""
    random, trials = np.random.default_rng(seed), []
    for subject in dict.fromkeys(trial.subject for trial in dataset.trials):
        own = [trial for trial in dataset.trials if trial.subject == subject]
        labelled = [trial for trial in own if not trial.is_baseline]
        labels = random.permutation([trial.label for trial in labelled]).tolist()
        trials += [trial for trial in own if trial.is_baseline]
        trials += [replace(trial, label=label) for trial, label in zip(labelled, labels, strict=True)]
    return with_trials(dataset, trials)


def write_dataset(dataset, folder):
    """As CSV files and a trials.csv."""
    folder.mkdir()
    rows = ["file,subject,label,rate"]
    for number, trial in enumerate(dataset.trials):
        recording = trial.load()
        header = ",".join(recording.channels)
        np.savetxt(folder / f"{number}.csv", recording.read().T, "%.3f", ",", header=header, comments="")
        rows.append(f"{number}.csv,{trial.subject},{trial.label},{recording.rate:g}")
    (folder / "trials.csv").write_text("\n".join(rows))
    return folder
