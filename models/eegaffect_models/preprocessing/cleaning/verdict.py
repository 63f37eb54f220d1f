"""Judges each channel on the spectrum of what cleaning has left."""

import numpy as np

from eegaffect_models.core.arrays import Flags, Floats, Integers
from eegaffect_models.core.compiled import kernel_of_folder
from eegaffect_models.preprocessing.cleaning.contact import contact_bins, find_not_eeg
from eegaffect_models.preprocessing.cleaning.numerics import dot
from eegaffect_models.preprocessing.quality import (
    ABOVE_DELTA,
    AT_50,
    AT_60,
    BANDS,
    FLAT_RMS_UV,
    GAMMA,
    MUSCLE_RMS_UV,
    MUSCLE_SHARE,
    STATES,
    spectrum_design,
)

_GOOD, _FLAT, _MAINS, _MUSCLE, _NO_CONTACT = map(STATES.index, ("good", "flat", "mains", "muscle", "no_contact"))
_HUM_LEFT_UV = 100.0
_NOTABLE_HUM_UV = 3.0


def judge(
    signal: Floats, rate: float, faults: dict[int, str], hum_uv: Floats, *, check_contact: bool
) -> tuple[list[str], Floats]:
    """Each channel's state, and its power in each of `BANDS`. `faults` are the states that are known already."""
    channels, length = signal.shape
    taper, ranges = spectrum_design(length, rate)
    codes, power = np.zeros((2, channels), dtype=np.intp), np.empty((channels, len(ranges)))
    for channel, state in faults.items():
        codes[0, channel] = STATES.index(state)
    spectrum, found = np.fft.rfft(signal * taper).view(np.float64), np.zeros(channels, dtype=np.bool_)
    _judge(spectrum, ranges, contact_bins(length, rate), hum_uv, check_contact, power, codes, found)
    return [STATES[code] for code in codes[0].tolist()], power[:, : len(BANDS)]


@kernel_of_folder(releases_gil=False)
def _judge(
    spectrum: Floats,
    ranges: Integers,
    bins: Integers,
    hum_uv: Floats,
    check_contact: bool,
    power: Floats,
    work: Integers,
    found: Flags,
) -> None:
    codes, rows, count = work[0], work[1], 0
    for channel in range(codes.size):
        own = power[channel]
        for index in range(ranges.shape[0]):
            part = spectrum[channel, 2 * ranges[index, 0] : 2 * ranges[index, 1]]
            own[index] = dot(part, part, part.size)
        hum = own[AT_50] + own[AT_60]
        rest = own[ABOVE_DELTA] - hum
        if codes[channel] != _GOOD:
            continue
        if rest + own[0] < FLAT_RMS_UV**2:
            codes[channel] = _NO_CONTACT if check_contact and hum_uv[channel] > _NOTABLE_HUM_UV else _FLAT
        elif hum > max(_HUM_LEFT_UV**2, rest):
            codes[channel] = _MAINS
        else:
            codes[channel] = _MUSCLE if own[GAMMA] > max(MUSCLE_RMS_UV**2, MUSCLE_SHARE * rest) else _GOOD
            rows[count], count = channel, count + 1
    if check_contact and count:
        find_not_eeg(spectrum, rows[:count], bins, found)
        for channel in range(codes.size):
            codes[channel] = _NO_CONTACT if found[channel] else codes[channel]
