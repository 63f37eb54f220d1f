"""Epochs in the forms that MNE, MOABB and scikit-learn pass around, as microvolts."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from eegaffect_devices.channels.identification import canonical_name
from eegaffect_devices.channels.units import microvolts_per
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import listed, shown
from eegaffect_models.core.arrays import Array, Floats

# EEG swings by 1e-6 to 1e-3 in volts, and by more than 0.1 in microvolts.
_LARGEST_SWING_IN_VOLTS = 0.005


class EpochArray(NamedTuple):
    """Microvolts shaped (epochs, channels, samples). A bare array has no `rate` and no `channels`."""

    microvolts: Floats
    rate: float | None
    channels: tuple[str, ...] | None


def epoch_array(epochs: Any, unit: str | None, wanted: Sequence[str] | None) -> EpochArray:
    """From an array, MNE Epochs, or the list of single Epochs that scikit-learn's splitters make of them.

    Args:
        unit: Of an array; None tells volts from microvolts by their size.
        wanted: The channels to take from Epochs; None takes the EEG channels that are not marked bad.
    """
    parts = list(epochs) if isinstance(epochs, list | tuple) else [epochs]
    if parts and all(hasattr(part, "get_data") for part in parts):
        rows = [_rows(part, wanted) for part in parts]
        if len({(part.info["sfreq"], tuple(own)) for part, own in zip(parts, rows, strict=True)}) > 1:
            raise InputError("These Epochs differ in their rates or channels. Resample them, and pick the same ones.")
        volts = np.concatenate(
            [p.get_data(list(own.values()), verbose="error") for p, own in zip(parts, rows, strict=True)]
        )
        return EpochArray(_checked(volts) * 1e6, float(parts[0].info["sfreq"]), tuple(rows[0]))
    values = _checked(epochs)
    return EpochArray(values * to_microvolts(values, unit), None, None)


def to_microvolts(values: Array, unit: str | None) -> float:
    """The factor for an array whose last axis is time. Without a unit, numbers too small for microvolts are volts."""
    if unit is None:
        swings = values.std(axis=-1)
        live = swings[swings > 0]
        return 1e6 if live.size and np.median(live) < _LARGEST_SWING_IN_VOLTS else 1.0
    if (factor := microvolts_per(unit)) is None:
        raise InputError(f"The unit must be uV, mV or V, not '{shown(unit)}'.")
    return factor


def site_names(names: Sequence[str] | str) -> tuple[str, ...]:
    """Under their 10-20 spelling, where they have one."""
    return tuple(canonical_name(name) or name for name in (names.split(",") if isinstance(names, str) else names))


def _rows(epochs: Any, wanted: Sequence[str] | None) -> dict[str, int]:
    rows = {name: at for at, name in enumerate(site_names(epochs.ch_names))}
    if wanted is None:
        kinds, bad = epochs.get_channel_types(), epochs.info["bads"]
        if not (wanted := [name for name, at in rows.items() if kinds[at] == "eeg" and epochs.ch_names[at] not in bad]):
            raise InputError("The Epochs have no good EEG channel. Check their channel types and info['bads'].")
    if missing := [name for name in wanted if name not in rows]:
        raise InputError(f"The Epochs have no channel {listed(missing)}. They have {listed(list(rows))}.")
    return {name: rows[name] for name in wanted}


def _checked(epochs: Any) -> Floats:
    values = np.asarray(epochs, dtype=np.float64)
    if values.ndim != 3 or 0 in values.shape:
        raise InputError(f"The data is shaped {values.shape}. Give MNE Epochs, or (epochs, channels, samples).")
    if not np.isfinite(values).all():
        raise InputError("The epochs hold NaN or infinity. Drop those epochs, or interpolate those channels.")
    return values
