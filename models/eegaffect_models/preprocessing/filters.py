"""Resampling, the band-pass, and the hum removal of cleaning 1.

The results are those of SciPy's `resample_poly` and `sosfiltfilt`. Importing them delays the first label by a second,
and called per window, their set-up costs more than all the rest of the path.
"""

from fractions import Fraction
from functools import lru_cache

import numpy as np

from eegaffect_devices.core.chunk import Samples
from eegaffect_models.core.arrays import Floats, Singles
from eegaffect_models.core.compiled import brief_kernel, subroutine

MAINS_HZ = (50.0, 60.0)


def remove_offset_and_mains(samples: Samples, rate: float) -> Floats:
    """Subtract the mean and, second by second, the best-fitting 50 and 60 Hz sinusoids.

    A notch filter would ring at both ends of the window, in the very bands that features use.
    """
    cleaned = np.empty(samples.shape)
    _subtract(np.ascontiguousarray(samples, dtype=np.float32), _mains_waves(rate), cleaned)
    return cleaned


def resample(signal: Floats, rate: float, new_rate: float) -> Floats:
    """Polyphase resampling, with the ends mirrored."""
    if rate == new_rate:
        return signal
    up, down, taps = _polyphase(rate, new_rate)
    resampled = np.empty((len(signal), round(signal.shape[1] * new_rate / rate)))
    _interpolate(signal, up, down, taps, np.empty(signal.shape[1] + 2 * taps.shape[1]), resampled)
    return resampled


def band_pass(signal: Floats, rate: float, band: tuple[float, float], order: int) -> Floats:
    """A Butterworth filter run forwards and backwards, so without delay."""
    sections, resting_state = _butterworth(rate, band, order)
    padding = min(3 * (2 * len(sections) + 1), signal.shape[1] - 1)
    filtered = np.empty(signal.shape)
    work = np.empty(signal.shape[1] + 2 * padding)
    _filter_both_ways(np.ascontiguousarray(signal), sections, resting_state, np.empty((order, 2)), work, filtered)
    return filtered


@lru_cache(maxsize=64)
def _mains_waves(rate: float) -> Floats:
    time = np.arange(round(rate)) / rate
    lines = [line for line in MAINS_HZ if line < rate / 2 - 1]
    waves = [wave(2 * np.pi * line * time) for line in lines for wave in (np.sin, np.cos)]
    return np.array(waves).reshape(-1, len(time))


@lru_cache(maxsize=64)
def _polyphase(rate: float, new_rate: float) -> tuple[int, int, Floats]:
    """The ratio, and per phase the taps for the samples around an output's position."""
    ratio = Fraction(new_rate / rate).limit_denominator(2000)
    up, down = ratio.numerator, ratio.denominator
    half = 10 * max(up, down)
    response = np.sinc(np.arange(-half, half + 1) / max(up, down)) * np.kaiser(2 * half + 1, 5.0)
    response *= up / response.sum()
    reach = -(-(half // up + 2) // 8) * 8
    index = half + np.arange(up)[:, None] - up * np.arange(-reach, reach)
    return up, down, np.where((index >= 0) & (index <= 2 * half), response[index.clip(0, 2 * half)], 0.0)


@lru_cache(maxsize=64)
def _butterworth(rate: float, band: tuple[float, float], order: int) -> tuple[Floats, Floats]:
    """Second-order sections of a band-pass by the bilinear transform, and their state at rest."""
    low, high = np.tan(np.pi * np.array(band) / rate)
    prototype = -np.exp(1j * np.pi * np.arange(1 - order, 1, 2) / (2 * order)) * (high - low) / 2
    pairs = []
    for pole in prototype:
        one, other = pole + np.sqrt(pole**2 - low * high) * np.array([1, -1])
        pairs += [(one, one.conjugate()), (other, other.conjugate())] if pole.imag else [(one, other)]
    analogue = np.array(pairs)
    poles, gains = (1 + analogue) / (1 - analogue), (high - low) / (1 - analogue).prod(axis=1).real
    zeros = np.zeros(order)
    sections = np.column_stack((gains, zeros, -gains, zeros + 1, -poles.sum(axis=1).real, poles.prod(axis=1).real))
    resting_state = np.zeros((order, 2))
    # The first section passes no offset on.
    resting_state[0] = -gains[0]
    return sections, resting_state


@brief_kernel
def _subtract(samples: Singles, waves: Floats, cleaned: Floats) -> None:
    length, second = samples.shape[1], waves.shape[1]
    for channel in range(samples.shape[0]):
        raw, out = samples[channel], cleaned[channel]
        total = 0.0
        for i in range(length):
            total += raw[i]
        for i in range(length):
            out[i] = raw[i] - total / length
        for start in range(0, length, second):
            # A last, short piece is fitted together with the cleaned samples before it.
            block = out[max(min(start, length - second), 0) :][:second]
            for index in range(waves.shape[0]):
                wave = waves[index]
                overlap = 0.0
                for i in range(block.size):
                    overlap += block[i] * wave[i]
                amplitude = 2 * overlap / block.size
                for i in range(block.size):
                    block[i] -= amplitude * wave[i]


@brief_kernel
def _interpolate(signal: Floats, up: int, down: int, taps: Floats, padded: Floats, resampled: Floats) -> None:
    length, width = signal.shape[1], taps.shape[1]
    reach = width // 2
    stride, extra = down // up, down % up
    for channel in range(signal.shape[0]):
        for i in range(padded.size):
            mirrored = abs(i - reach)
            padded[i] = signal[channel, max(min(mirrored, 2 * length - 2 - mirrored), 0)]
        position = phase = 0
        for i in range(resampled.shape[1]):
            total = 0.0
            for k in range(np.uintp(width)):
                total += taps[np.uintp(phase), k] * padded[np.uintp(position) + k]
            resampled[channel, i] = total
            position += stride
            phase += extra
            if phase >= up:
                position, phase = position + 1, phase - up


@subroutine
def _filter(work: Floats, first: int, step: int, sections: Floats, resting_state: Floats, state: Floats) -> None:
    for s in range(sections.shape[0]):
        state[s, 0], state[s, 1] = resting_state[s, 0] * work[first], resting_state[s, 1] * work[first]
    for i in range(work.size):
        at = np.uintp(first + i * step)
        value = work[at]
        for s in range(sections.shape[0]):
            out = sections[s, 0] * value + state[s, 0]
            state[s, 0] = sections[s, 1] * value - sections[s, 4] * out + state[s, 1]
            state[s, 1] = sections[s, 2] * value - sections[s, 5] * out
            value = out
        work[at] = value


@brief_kernel
def _filter_both_ways(
    signal: Floats, sections: Floats, resting_state: Floats, state: Floats, work: Floats, filtered: Floats
) -> None:
    length = signal.shape[1]
    padding = (work.size - length) // 2
    for channel in range(signal.shape[0]):
        row, inner = signal[channel], work[padding:]
        for i in range(length):
            inner[i] = row[i]
        for i in range(padding):
            work[i] = 2 * row[0] - row[padding - i]
            inner[length + i] = 2 * row[length - 1] - row[length - 2 - i]
        for backwards in range(2):
            _filter(work, backwards * (work.size - 1), 1 - 2 * backwards, sections, resting_state, state)
        for i in range(length):
            filtered[channel, i] = inner[i]
