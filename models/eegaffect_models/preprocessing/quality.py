"""The states of a channel, and `assess`, which judges raw signal for cleaning 1. Offset plays no part."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from eegaffect_devices.core.chunk import Samples
from eegaffect_models.core.arrays import Flags, Floats, Integers, Singles
from eegaffect_models.core.compiled import brief_kernel
from eegaffect_models.preprocessing.spectrum import CLASSIC_BANDS, power_taper

BANDS = dict(zip(("delta", "theta", "alpha", "beta", "gamma"), CLASSIC_BANDS, strict=True))

GOOD, NO_CONTACT = "good", "no_contact"
STATES = (GOOD, "non_finite", "flat", "railed", "too_large", "mains", "muscle", NO_CONTACT)
_GOOD, _NON_FINITE, _FLAT, _RAILED, _TOO_LARGE, _MAINS, _MUSCLE = range(7)

FLAT_RMS_UV = 0.3
STUCK_S = 0.5
CLIPPED_SHARE = 0.04
# Past any offset seen on a working electrode: a Cyton rails at 187,500 uV.
RAIL_UV = 180_000.0
PEAK_UV = 600.0
JUMP_UV = 150.0
JUMP_TIMES_USUAL = 20.0
# High, because hum is subtracted before features are taken, and a Cyton in an office often carries 100 uV of it.
MAINS_RMS_UV = 200.0
MUSCLE_RMS_UV = 20.0
MUSCLE_SHARE = 0.1
CHANNELS_PER_SPARE = 8

_RANGES = (*BANDS.values(), (48.0, 52.0), (58.0, 62.0), (4.0, 62.0))
GAMMA, AT_50, AT_60, ABOVE_DELTA = range(len(BANDS) - 1, len(_RANGES))


@dataclass(frozen=True, slots=True)
class Assessment:
    """Each channel's state, and its power in each of `BANDS` in square microvolts (zero if it is not finite)."""

    states: tuple[str, ...]
    band_power: Floats


@dataclass(frozen=True, slots=True)
class Cleaned:
    """A window after cleaning.

    Attributes:
        signal: Microvolts, shaped (channels, samples). It is shorter than the window if stretches were cut out.
        band_power: As in `Assessment`.
        usable: The share of the window's samples, over all channels, that `signal` rests on; 0 if too few are good.
    """

    states: tuple[str, ...]
    signal: Floats
    band_power: Floats
    usable: float
    time_share: float
    spare: int

    @classmethod
    def of(cls, states: Sequence[str], signal: Floats, power: Floats, time_share: float, spare: int) -> "Cleaned":
        """A model can do without `spare` channels. Those become zeros in `signal`."""
        bad = [row for row, state in enumerate(states) if state != GOOD]
        if bad:
            signal[bad] = 0
        usable = 0.0 if len(bad) > spare else time_share * (1 - len(bad) / len(states))
        return cls(tuple(states), signal, power, usable, time_share, spare)

    def with_states(self, states: Sequence[str]) -> "Cleaned":
        """After more channels have turned out to be bad."""
        return self.of(states, self.signal, self.band_power, self.time_share, self.spare)

    @property
    def bad(self) -> Flags | None:
        return None if self.states.count(GOOD) == len(self.states) else np.array(self.states) != GOOD

    def withheld(self, channels: Sequence[str]) -> str | None:
        """Why the window cannot be labelled."""
        return None if self.usable else f"bad signal: {describe_faults(channels, self.states)}"


def assess(samples: Samples, rate: float) -> Assessment:
    """Judge a second or more of raw microvolts, shaped (channels, samples)."""
    samples = np.ascontiguousarray(samples, dtype=np.float32)
    taper, bins = spectrum_design(samples.shape[1], rate)
    tapered = np.empty(samples.shape)
    codes = np.empty(len(samples), dtype=np.intp)
    _judge_waveform(samples, int(STUCK_S * rate), taper, tapered, codes)
    power = np.empty((len(samples), len(_RANGES)))
    _judge_spectrum(np.fft.rfft(tapered).view(np.float64), bins, power, codes)
    return Assessment(tuple([STATES[code] for code in codes.tolist()]), power[:, : len(BANDS)])


def describe_faults(channels: Sequence[str], states: Sequence[str]) -> str:
    """The channels that are not good, as in "F3 flat, C4 no contact"; empty if all are."""
    bad = [f"{name} {state.replace('_', ' ')}" for name, state in zip(channels, states, strict=True) if state != GOOD]
    return ", ".join(bad[:4]) + (f" and {len(bad) - 4} more" if len(bad) > 4 else "")


@lru_cache(maxsize=256)
def spectrum_design(length: int, rate: float) -> tuple[Floats, Integers]:
    """The taper, and the first and last Fourier bin of each range."""
    return power_taper(length), np.searchsorted(np.fft.rfftfreq(length, 1 / rate), _RANGES)


@brief_kernel
def _judge_waveform(samples: Singles, stuck_samples: int, taper: Floats, tapered: Floats, codes: Integers) -> None:
    length = samples.shape[1]
    middle = (length - 1) / 2
    for channel in range(samples.shape[0]):
        raw, out = samples[channel], tapered[channel]
        total = moment = 0.0
        for i in range(length):
            total += raw[i]
            moment += (i - middle) * raw[i]
        if not np.isfinite(total):
            codes[channel] = _NON_FINITE
            for i in range(length):
                out[i] = 0.0
            continue
        mean, slope = total / length, moment * 12 / (length * (length * length - 1.0))
        energy, peaks = 0.0, 0
        for i in range(length):
            value = raw[i] - mean - slope * (i - middle)
            energy += value * value
            peaks += abs(value) > PEAK_UV
            out[i] = value * taper[i]
        later = raw[1:]
        travel, repeats = 0.0, 0
        for i in range(length - 1):
            travel += abs(later[i] - raw[i])
            repeats += later[i] == raw[i]
        jump_limit = max(JUMP_UV, JUMP_TIMES_USUAL * travel / length)
        for i in range(length - 1):
            peaks += abs(later[i] - raw[i]) > jump_limit
        code = _TOO_LARGE if peaks else _GOOD
        if energy < FLAT_RMS_UV**2 * length:
            code = _RAILED if abs(mean) > RAIL_UV else _FLAT
        elif repeats >= CLIPPED_SHARE * length or repeats >= stuck_samples:
            low = high = raw[0]
            for i in range(length):
                low, high = min(low, raw[i]), max(high, raw[i])
            clipped = run = longest = 0
            for i in range(length - 1):
                run = run + 1 if later[i] == raw[i] else 0
                longest = max(longest, run)
                clipped += run > 0 and (raw[i] == low or raw[i] == high)
            if clipped >= CLIPPED_SHARE * length:
                code = _RAILED
            elif longest >= stuck_samples:
                code = _FLAT
        codes[channel] = code


@brief_kernel
def _judge_spectrum(spectrum: Floats, bins: Integers, power: Floats, codes: Integers) -> None:
    """`spectrum` holds real and imaginary parts in turn."""
    for channel in range(spectrum.shape[0]):
        for band in range(bins.shape[0]):
            parts = spectrum[channel, 2 * bins[band, 0] : 2 * bins[band, 1]]
            total = 0.0
            for i in range(parts.size):
                total += parts[i] * parts[i]
            power[channel, band] = total
        mains = power[channel, AT_50] + power[channel, AT_60]
        gamma, rest = power[channel, GAMMA], power[channel, ABOVE_DELTA] - mains
        if codes[channel] in (_GOOD, _TOO_LARGE) and mains > max(MAINS_RMS_UV**2, rest):
            codes[channel] = _MAINS
        elif codes[channel] == _GOOD and gamma > max(MUSCLE_RMS_UV**2, MUSCLE_SHARE * rest):
            codes[channel] = _MUSCLE
