"""EEG-like signal with a planted state, for demos and tests. It is no model of how emotion shows in real EEG."""

import re
import zlib
from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np
from numpy.typing import NDArray

from eegaffect_devices.core.chunk import Chunk, Marker, Samples
from eegaffect_devices.core.errors import InputError

DEFAULT_CHANNELS = ("Fp1", "Fp2", "F3", "F4", "C3", "C4", "O1", "O2")
DEFAULT_RATE_HZ = 250.0
NEUTRAL = "neutral"
# Valence and arousal.
STATES = {"HVHA": (1, 1), "HVLA": (1, -1), "LVHA": (-1, 1), "LVLA": (-1, -1), NEUTRAL: (0, 0)}
QUADRANTS = tuple(state for state in STATES if state != NEUTRAL)
SECONDS_PER_STATE = 30

# How far forward each row of electrodes lies, from 0 at the back of the head to 1 at the brow.
_ROWS = {"FP": 1.0, "AF": 0.9, "F": 0.75, "FC": 0.6, "FT": 0.6, "CP": 0.4, "TP": 0.4, "P": 0.25, "PO": 0.1, "O": 0.0}
# The mood strays from the state that was asked for, which keeps the classes from being perfectly separable.
_STRAY, _STRAY_MEMORY = 0.55, 0.9
_SHARED_POWER = 0.25
_BLINKS_PER_S = 0.2

Floats = NDArray[np.float64]


def check_state(state: str | None) -> None:
    if state is not None and state not in STATES:
        raise InputError(f"The simulator has no state {state!r}. Use one of: {', '.join(STATES)}.")


class SimulatedPerson:
    """One person's signal, made a second at a time, so that it does not depend on how it is read.

    Arousal trades alpha and a narrow low-beta rhythm for broad high beta. Valence does the same over the left frontal
    sites, and the opposite over the right.

    Args:
        seed: Decides who the person is: their alpha frequency, amplitudes, and how strongly they respond.
        take: Another number gives another recording of the same person.
    """

    def __init__(
        self, seed: int, *, channels: Sequence[str] = DEFAULT_CHANNELS, rate: float = DEFAULT_RATE_HZ, take: int = 0
    ) -> None:
        self.channels = tuple(channels)
        self.rate = rate
        self._seed, self._take = seed, take
        self._evoked: str | None = None
        self._step = round(rate)
        traits = np.random.default_rng([seed, 0])
        self._spectra = _rhythm_spectra(traits, np.linspace(0, rate / 2, self._step + 1))
        self._response = traits.uniform(0.8, 1.2, 2)
        self._blink_uv = traits.uniform(60, 100)
        forward, side = np.array([_site(name) for name in self.channels]).T
        self._blink_reach = np.exp(-5 * (1 - forward))
        gains = np.array([_contact_gain(seed, name) for name in self.channels])
        self._resting_power = _resting_power(traits, forward) * gains[:, None] ** 2
        self._drive = _drive(forward, side)
        # Squares of this taper add up to one across overlapping frames, so the power does not pulse.
        self._taper = np.sin(np.pi * (np.arange(2 * self._step) + 0.5) / (2 * self._step)).astype(np.float32)

    def evoke(self, state: str | None) -> None:
        """Hold a quadrant or "neutral" from the next second on. None returns to the person's own schedule."""
        check_state(state)
        self._evoked = state

    def seconds(self) -> Iterator[Chunk]:
        """The endless signal from its start, with a marker that names each new state."""
        noise = np.random.default_rng([self._seed, 1, self._take])
        schedule = self._schedule()
        stray = _STRAY * noise.standard_normal(2)
        shown, tail = None, None
        for second in count():
            scheduled = next(schedule)
            state = self._evoked or scheduled
            stray = _STRAY_MEMORY * stray + _STRAY * (1 - _STRAY_MEMORY**2) ** 0.5 * noise.standard_normal(2)
            mood = self._response * STATES[state] + stray
            if tail is None:
                tail = self._frame(noise, mood)[:, self._step :]
            frame = self._frame(noise, mood)
            markers = () if state == shown else (Marker(second * self._step, state),)
            yield Chunk(tail + frame[:, : self._step], markers=markers)
            shown, tail = state, frame[:, self._step :]

    def record(self, duration_s: float) -> Samples:
        """The first `duration_s` seconds, in microvolts, shaped (channels, samples)."""
        length = round(duration_s * self.rate)
        seconds = self.seconds()
        return np.hstack([next(seconds).samples for _ in range(length // self._step + 1)])[:, :length]

    def _schedule(self) -> Iterator[str]:
        order = np.random.default_rng([self._seed, 2, self._take])
        while True:
            for index in order.permutation(len(QUADRANTS)):
                yield from [QUADRANTS[index]] * SECONDS_PER_STATE

    def _frame(self, noise: np.random.Generator, mood: Floats) -> Samples:
        """Two tapered seconds of noise with the spectrum of this mood."""
        power = (self._resting_power * np.exp(self._drive @ mood)) @ self._spectra
        shape = (len(self.channels) + 1, 2 * power.shape[1])
        white = noise.standard_normal(shape, dtype=np.float32).view(np.complex64)
        mixed = (1 - _SHARED_POWER) ** 0.5 * white[1:] + _SHARED_POWER**0.5 * white[0]
        frame = np.fft.irfft(mixed * (self._step * np.sqrt(power)).astype(np.float32)) * self._taper
        if noise.random() < _BLINKS_PER_S:
            blink = np.hanning(self._step // 3) * self._blink_uv * noise.uniform(0.7, 1.2)
            start = self._step // 2 + int(noise.integers(self._step - len(blink)))
            frame[:, start : start + len(blink)] += np.outer(self._blink_reach, blink)
        return frame.astype(np.float32, copy=False)


def _site(name: str) -> tuple[float, float]:
    """How far forward an electrode lies, and its side: -1 on the left, 1 on the right."""
    found = re.fullmatch(r"([A-Z]+?)(\d+|Z)H?", name.upper())
    if not found:
        return 0.5, 0.0
    row, number = found.groups()
    return _ROWS.get(row, 0.5), 0.0 if number == "Z" else (-1.0) ** int(number)


def _contact_gain(seed: int, name: str) -> float:
    return float(np.random.default_rng([seed, 3, zlib.crc32(name.encode())]).lognormal(0, 0.06))


def _rhythm_spectra(traits: np.random.Generator, hz: Floats) -> Floats:
    """Background, theta, alpha, low beta and high beta, shaped (5, frequencies), each with a power of one."""
    background = np.maximum(hz, 1.0) ** -traits.uniform(1.3, 1.6) * (hz > 0)
    peaks = ((6.0, 1.0), (traits.uniform(9, 11), 0.8), (traits.uniform(15, 16.5), 0.5), (traits.uniform(23, 25), 3.5))
    spectra = np.array([background, *(np.exp(-0.5 * ((hz - centre) / width) ** 2) for centre, width in peaks)])
    return np.asarray(spectra / spectra.sum(axis=1, keepdims=True))


def _resting_power(traits: np.random.Generator, forward: Floats) -> Floats:
    """Each rhythm's power in uV^2, shaped (channels, 5)."""
    even = np.ones_like(forward)
    typical = np.column_stack([60 * even, 4 + 8 * forward, 20 + 100 * (1 - forward) ** 2, 16 * even, 12 * even])
    return np.asarray(typical * traits.lognormal(0, 0.2) * traits.lognormal(0, 0.15, 5))


def _drive(forward: Floats, side: Floats) -> Floats:
    """How valence and arousal move the log of each rhythm's power, shaped (channels, 5, 2)."""
    frontal = np.clip((forward - 0.5) * 4, 0, 1) * np.abs(side)
    activation = np.column_stack([-side * frontal, 1 - 0.85 * frontal])
    rhythms = np.array([0.0, -0.1, -0.4, -0.8, 0.8])
    return np.asarray(activation[:, None, :] * rhythms[None, :, None])
