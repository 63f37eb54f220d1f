"""Simulated runs of stimuli, in which the marker 2 draws a larger and later wave than the marker 1."""

from functools import cache, partial

import numpy as np

from eegaffect_devices.core.chunk import Marker
from eegaffect_devices.core.recording import Recording
from eegaffect_models.datasets.trials import Dataset, Trial
from support.signals import noise

CHANNELS = ("Fz", "Cz", "Pz", "Oz")
RATE = 250


@cache
def erp_run(seed=0, stimuli=40, *, channels=CHANNELS, rate=RATE, markers=("1", "2"), effect=1.0):
    """A stimulus about every second, with each of `markers` equally often and in random order."""
    random = np.random.default_rng([seed, stimuli])
    onsets = np.round((1 + np.arange(stimuli) * 1.1 + random.uniform(0, 0.1, stimuli)) * rate).astype(int)
    labels = random.permutation(np.resize(markers, stimuli)).tolist()
    signal = random.normal(0, 3, (len(channels), onsets[-1] + 2 * rate))
    # Slow waves, without which the background would be an amplifier's noise and not EEG.
    signal += 0.4 * noise(len(channels), rate=rate, seconds=signal.shape[1] / rate, seed=seed)
    time = np.arange(rate) / rate
    for onset, label in zip(onsets, labels, strict=True):
        second = effect * (label == "2")
        wave = (8 + 8 * second) * np.sin(2 * np.pi * (5 - second) * time) * np.sin(np.pi * time) ** 0.5
        signal[:, onset : onset + rate] += wave
    return Recording.from_array(signal, channels, rate, markers=list(map(Marker, onsets.tolist(), labels)))


def erp_dataset(subjects=3, runs=1, stimuli=40, **signal):
    """Runs whose classes come from their markers. `signal` takes the options of `erp_run`."""
    trials = [
        Trial(f"run {run} of s{subject}", f"s{subject}", partial(erp_run, 100 * subject + run, stimuli, **signal))
        for subject in range(1, subjects + 1)
        for run in range(1, runs + 1)
    ]
    return Dataset("simulated stimuli", tuple(trials), simulated=True)


def write_run(recording, path):
    """As muse-lsl saves a run."""
    codes = np.zeros(recording.samples)
    codes[[marker.sample for marker in recording.markers]] = [int(marker.label) for marker in recording.markers]
    table = np.column_stack((1.8e9 + np.arange(recording.samples) / recording.rate, recording.read().T, codes))
    header = ",".join(("timestamps", *recording.channels, "Marker"))
    np.savetxt(path, table, "%.3f", ",", header=header, comments="")


def p300_table(real_eeg, path, columns="file,subject", rest="", runs="*"):
    """A table of the real P300 runs. `rest` ends each row, and may hold the row's `{number}`."""
    files = sorted((real_eeg / "muse-erp").glob(f"p300-{runs}.csv"))
    rows = [f'"{file}",{file.name.split("-")[1]}{rest.format(number=at)}' for at, file in enumerate(files)]
    path.write_text("\n".join([columns, *rows]), encoding="utf-8")
    return path
