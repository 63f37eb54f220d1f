"""Units of voltage, and whether a signal's size fits the unit that it is said to have."""

import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_FACTORS = {"": 1e6, "m": 1e3, "milli": 1e3, "n": 1e-3, "nano": 1e-3, "u": 1.0, "micro": 1.0}
# The micro sign arrives as two Unicode characters, and mangled by several code pages.
_MICRO = re.compile("â?µ|μ|î¼|\x83ê|\ufffd+|\\?")
_VOLTAGE = re.compile(r"(|m|milli|n|nano|u|micro)[ -]?v(?:olts?)?")

# The spread of scalp EEG is some 5 to 100 uV, and of a drifting dry electrode some thousands.
QUIETEST_UV = 0.2
LOUDEST_UV = 5000.0
_LARGEST_OFFSET_UV = 1e6


def microvolts_per(unit: str) -> float | None:
    """The factor from a declared unit to microvolts; None if it is empty or no voltage.

    A whole number is a power of ten of volts, as mne-lsl declares it: `0` is volts and `-6` is microvolts.
    """
    text = _MICRO.sub("u", unit.replace("\0", "").strip().lower())
    if re.fullmatch(r"0|-[1-9]", text):
        return float(10.0 ** (int(text) + 6))
    found = _VOLTAGE.fullmatch(text)
    return _FACTORS[found[1]] if found else None


def amplitude_warning(microvolts: "NDArray[np.floating]") -> str | None:
    """What to tell the user if a second or more of signal, shaped (channels, samples), is in an unlikely unit."""
    import numpy as np

    spreads, offsets = [], []
    for channel in microvolts:
        finite = channel[np.isfinite(channel)].astype(np.float64)
        # Flat and railed channels say nothing about the unit.
        if finite.size > 1 and (spread := 1.4826 * np.median(np.abs(finite - np.median(finite)))) > 0:
            spreads.append(spread)
            offsets.append(abs(np.median(finite)))
    if spreads and np.median(offsets) > _LARGEST_OFFSET_UV and LOUDEST_UV >= np.median(spreads) > 1000 * QUIETEST_UV:
        return "The offset is implausible for EEG: over a volt. If the values are nanovolts, give --unit nV (unit=nV)."
    if not spreads or QUIETEST_UV <= (typical := float(np.median(spreads))) <= LOUDEST_UV:
        return None
    rounded = float(f"{typical:.2g}")
    size = f"The amplitude is implausible for EEG: about {rounded:,g} uV once the offset is removed."
    if typical > LOUDEST_UV:
        return (
            f"{size} If the values are in fact microvolts, give --unit uV (unit=uV), or nV for nanovolts; if not, "
            "check the electrodes."
        )
    likely, word = ("V", "volts") if typical < QUIETEST_UV / 200 else ("mV", "millivolts")
    return f"{size} If the values are {word}, give --unit {likely} (unit={likely})."
