"""Plain measures of the tested windows, taken from the recordings, so that they are the same for any recipe."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import detrend, get_window

from eegaffect_devices.channels.identification import pick_channels
from eegaffect_devices.core.recording import Recording
from eegaffect_models.core.arrays import Array, Floats
from eegaffect_models.features.base import mean_of_known
from eegaffect_models.preprocessing.spectrum import CLASSIC_BANDS, band_name

BANDS = {
    f"{name} ({band_name(band)})": band
    for name, band in zip(("delta", "theta", "alpha", "beta", "gamma"), CLASSIC_BANDS, strict=True)
}
EYE_BAND = (0.5, 4.0)
# Scalp EEG has next to nothing here, and both kinds of mains hum lie outside it.
HIGH_BAND = (65.0, 95.0)
STEP_S = 0.1
_SEGMENT_S = 2.0
# An evoked response keeps its phase up to about here.
_PHASE_LOCKED_HZ = 13.0
_MOST_EYE_PAIRS = 28
_LEAST_POWER = 1e-6


@dataclass(frozen=True)
class Meter:
    """Measures windows of `channels`. Each measure is shaped (windows, channels or pairs, values); NaN is unknown.

    Attributes:
        eyes: The places of the channels that the eye control reads.
        epoch_s: For an ERP recipe, an epoch's seconds before and after its stimulus.
    """

    channels: tuple[str, ...]
    eyes: tuple[int, ...]
    epoch_s: tuple[float, float] | None = None

    def measure(self, recording: Recording, spans: Iterable[Sequence[int]]) -> dict[str, Floats]:
        """Under each band's name its log power in dB, followed for an epoch by its Fourier coefficients.

        `high` is the log power of `HIGH_BAND`, `eyes` what the eye control reads, and `wave` an epoch's microvolts
        in steps of `STEP_S`.
        """
        picks = pick_channels(recording.channels, self.channels)
        windows = (recording.read(max(start, 0), stop)[picks].astype(np.float64) for start, stop in spans)
        each = [self._of_window(window, recording.rate) for window in windows]
        return {name: np.array([one[name] for one in each]) for name in each[0]}

    def _of_window(self, window: Floats, rate: float) -> dict[str, Floats]:
        hertz, spectra = _spectra(window, rate)
        power = np.abs(spectra) ** 2
        measures = {name: _decibels(_in_band(power, hertz, band)) for name, band in BANDS.items()}
        measures["high"] = _decibels(_in_band(power, hertz, HIGH_BAND))
        # Blinks are alike on both sides, and a sideways look shows in the difference between them.
        near = spectra[list(self.eyes)]
        pairs = [near[a] - near[b] for a, b in combinations(range(len(near)), 2)]
        derived = np.array([*near, *(pairs if len(pairs) <= _MOST_EYE_PAIRS else ())])
        slow = _in_band(np.abs(derived) ** 2, hertz, EYE_BAND)
        measures["eyes"] = np.hstack((_decibels(slow), _decibels(np.fmax.reduce(slow, axis=1, keepdims=True))))
        return measures if self.epoch_s is None else self._with_phase(measures, window, rate, *self.epoch_s)

    def _with_phase(
        self, measures: dict[str, Floats], epoch: Floats, rate: float, before_s: float, after_s: float
    ) -> dict[str, Floats]:
        times = np.arange(epoch.shape[1]) / rate - before_s
        wave = epoch - mean_of_known(epoch.T[times < 0] if before_s * rate >= 1 else epoch.T)[:, None]
        steps = np.floor(times / STEP_S + 1e-9)
        means = [mean_of_known(wave.T[steps == step]) for step in range(max(int(after_s / STEP_S + 1e-9), 1))]
        measures["wave"] = np.transpose(means)
        # The frequencies depend on the epoch's length alone, so recordings at any rate give the same columns.
        hertz = np.arange(1, _PHASE_LOCKED_HZ * max(before_s + after_s, 1)) / max(before_s + after_s, 1)
        coefficients = detrend(np.nan_to_num(wave)) @ np.exp(-2j * np.pi * np.outer(times, hertz)) / len(times)
        for name, (low, high) in BANDS.items():
            inside = coefficients[:, (low <= hertz) & (hertz < high)]
            measures[name] = np.hstack((measures[name], inside.real, inside.imag))
        # The eye control keeps to power: with its phase, it would read any slow evoked response as a blink.
        return measures


def _spectra(window: Floats, rate: float) -> tuple[Array, Array]:
    """Frequencies, and half-overlapping segments' spectra shaped (channels, segments, frequencies); NaN where lost."""
    length = min(round(_SEGMENT_S * rate), window.shape[1])
    segments = sliding_window_view(window, length, axis=1)[:, :: max(length // 2, 1)]
    whole = np.isfinite(segments).all(axis=2, keepdims=True)
    segments, ramp = np.where(whole, segments, 0), np.linspace(-1, 1, length)
    segments = segments - segments.mean(axis=2, keepdims=True) - (segments @ ramp)[..., None] * ramp / (ramp @ ramp)
    taper = get_window("hann", length)
    spectra = np.fft.rfft(segments * taper) * np.sqrt(2 / (length * (taper @ taper)))
    return np.fft.rfftfreq(length, 1 / rate), np.where(whole, spectra, np.nan)


def _in_band(power: Floats, hertz: Floats, band: tuple[float, float]) -> Floats:
    """Each segment's power, which is unknown if the rate or the length leaves no room for the band."""
    inside = (band[0] <= hertz) & (hertz < band[1])
    if not inside.any() or hertz[-1] < band[1]:
        return np.full(power.shape[:2], np.nan)
    return np.asarray(power[..., inside].sum(axis=2))


def _decibels(power: Floats) -> Floats:
    """Of the mean over the segments, shaped (channels, 1)."""
    return 10 * np.log10(mean_of_known(power.T) + _LEAST_POWER)[:, None]
