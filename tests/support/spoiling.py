"""Spoils real EEG as cheap headsets and lossy links do, and counts the labels that survive."""

from dataclasses import replace

import numpy as np
from scipy.signal import resample_poly

from eegaffect_devices import Recording
from eegaffect_models import load_dataset, score_recording, train
from support.signals import noise

RATE = 250
CHANNELS = ("F3", "F4", "O1", "O2")
PACKET = 12


def hum(signal, random):
    """100 to 600 uV, off the nominal frequency, wavering in size and pitch, and with harmonics."""
    time = np.arange(signal.shape[1]) / RATE
    hz = random.choice([50, 60]) + random.uniform(-0.15, 0.15) + 0.03 * np.sin(2 * np.pi * 0.07 * time)
    phase = 2 * np.pi * np.cumsum(hz) / RATE + random.uniform(0, 0.6, (len(signal), 1))
    size = random.uniform(100, 600, (len(signal), 1)) * (1 + 0.2 * np.sin(2 * np.pi * 0.2 * time))
    return signal + size * sum(share * np.sin(k * phase) for k, share in ((1, 1), (2, 0.1), (3, 0.1), (4, 0.02)))


def drift(signal, random):
    time = np.arange(signal.shape[1]) / RATE
    hz, phase = random.uniform(0.03, 0.2, (len(signal), 1)), random.uniform(0, 7, (len(signal), 1))
    return signal + 1200 * np.sin(2 * np.pi * hz * time + phase)


def glitches(signal, random):
    spoilt = signal.copy()
    for at in range(random.integers(7 * RATE), signal.shape[1], 7 * RATE):
        spoilt[:, at] += random.choice([-1, 1], len(signal)) * 10 ** random.uniform(2.3, 5)
    return spoilt


def movement(signal, random):
    """A slow swing with broadband noise on it, in every channel."""
    spoilt, length = signal.copy(), round(0.7 * RATE)
    for at in range(random.integers(11 * RATE), signal.shape[1] - length, 11 * RATE):
        swing = np.sin(2 * np.pi * random.uniform(0.5, 3) * np.arange(length) / RATE + random.uniform(0, 7))
        burst = random.uniform(300, 1500, (len(signal), 1)) * swing + random.normal(0, 30, (len(signal), length))
        spoilt[:, at : at + length] += burst * np.hanning(length)
    return spoilt


def losing(share):
    def lose(signal, random):
        lost = np.repeat(random.random(signal.shape[1] // PACKET + 1) < share, PACKET)[: signal.shape[1]]
        return np.where(lost, np.nan, signal)

    return lose


def dead_channel(signal, random):
    spoilt = signal.copy()
    spoilt[random.integers(len(signal))] = 0
    return spoilt


def everything(signal, random):
    for fault in (hum, drift, glitches, movement, losing(0.02)):
        signal = fault(signal, random)
    return signal


FAULTS = {
    "Hum": hum,
    "Drift": drift,
    "A glitch every 7 s": glitches,
    "Movement every 11 s": movement,
    "2% of packets lost": losing(0.02),
    "5% of packets lost": losing(0.05),
    "One channel dead": dead_channel,
    "All but the dead channel": everything,
}


def received(signal, channels=CHANNELS):
    """A recording without the samples that are NaN, which knows how many were lost where."""
    kept = np.flatnonzero(~np.isnan(signal).all(axis=0))
    lost = {at + 1: step - 1 for at, step in enumerate(np.diff(kept).tolist()) if step > 1}
    return replace(Recording.from_array(signal[:, kept], channels, RATE), gaps=tuple(lost), lost=lost)


def held_out(folder, recipe, tested, **options):
    """A model of eegmat's other people, and each tested person's baseline and trials at 250 Hz."""
    dataset = load_dataset(folder / "eegmat")
    others = replace(dataset, trials=tuple(trial for trial in dataset.trials if trial.subject not in tested))
    model = train(others, recipe=recipe, channels=CHANNELS, held_out=False, **options)
    people = {subject: [] for subject in tested}
    for trial in sorted(dataset.trials, key=lambda trial: not trial.is_baseline):
        if trial.subject in tested:
            recording = trial.load()
            signal = recording.read()[[recording.channels.index(name) for name in CHANNELS]]
            people[trial.subject].append(resample_poly(signal.astype(float), 125, 64, axis=1, padtype="line"))
    return model, list(people.values())


def labels(model, people, fault=lambda signal, _: signal, *, hop=0.5):
    """By person, trial and window. A person's baseline has the same fault as their trials."""
    found = {}
    for person, (baseline, *trials) in enumerate(people):
        for number, trial in enumerate(trials):
            random = np.random.default_rng([person, number])
            both = fault(np.hstack((baseline, trial)), random)
            rest, task = received(both[:, : baseline.shape[1]]), received(both[:, baseline.shape[1] :])
            for reading in score_recording(model, task, hop=hop, baseline=rest):
                found[person, number, round(reading.end_s / hop)] = reading.label
    return found


def survival(clean, spoilt):
    """The share of the clean windows that still get a label, and the share of those labels that are the same."""
    pairs = [(label, spoilt.get(window)) for window, label in clean.items()]
    same = [label == other for label, other in pairs if other]
    return len(same) / len(pairs), float(np.mean(same or [0]))


def _white(random, channels, rate, size=1.0):
    return random.normal(0, size, (channels, 9 * rate))


def _tones(random, channels, rate, hz, size):
    return size * np.sin(2 * np.pi * hz * np.arange(9 * rate) / rate + random.uniform(0, 7, (channels, 1)))


# Each makes nine seconds from a random generator, a number of channels and a rate.
NOT_EEG = {
    "white noise": lambda *how: _white(*how, 20),
    "amplifier noise": lambda *how: 4200 + _white(*how, 1.5) + np.cumsum(_white(*how, 0.3), axis=1),
    "noise on a shared reference": lambda random, count, rate: (
        _white(random, count, rate, 9) + _white(random, 1, rate, 9)
    ),
    "hum with nothing under it": lambda *how: _white(*how) + _tones(*how, 49.9, 900),
    "a signal generator": lambda random, *how: (
        _white(random, *how, 0.5) + _tones(random, *how, random.uniform(6, 20), 30)
    ),
    "one signal on every channel": lambda random, count, rate: (
        _white(random, count, rate) + 3 * noise(1, rate=rate, seed=random.integers(99))
    ),
}
