"""Turns MNE's Raw and Epochs into a Recording. Files that MNE reads for us take the same path."""

import io
import threading
from collections.abc import Callable, Sequence
from contextlib import nullcontext, redirect_stdout, suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from eegaffect_devices.channels.labels import canonical_name
from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.core.chunk import Samples
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import listed
from eegaffect_devices.core.recording import Recording
from eegaffect_devices.readers import mne_events
from eegaffect_devices.readers.edf_header import Header, read_header
from eegaffect_devices.readers.events import TriggerLine
from eegaffect_devices.readers.foreign_errors import blaming_the_file
from eegaffect_devices.readers.limits import check_extent
from eegaffect_devices.readers.opening import checked, rate_problem
from eegaffect_devices.readers.selection import NOT_EEG, select_eeg
from eegaffect_devices.readers.side_channels import scan_side_channels

Values = NDArray[np.float64]

# MNE's logging level and Python's warning filters belong to the whole process.
MNE_LOCK = threading.RLock()
# MNE passes on the stored numbers, and not volts, where it does not know the unit in these formats.
_UNSCALED = ("RawEDF", "RawBDF", "RawGDF", "RawEGI", "RawEximia")
# No amplifier's signal spreads so widely in volts, and no EEG so narrowly in microvolts.
_WIDEST_SPREAD_V = 0.3
# MNE guesses the channels' types in these, and takes Nihon Kohden's CZ, for one, for something else.
_UNTYPED = ("RawNihon", "RawNSX", "RawMEF")
_NEDF_BLOCK = 5


def recording_from_mne(signal: Any, options: ReadingOptions | None = None) -> Recording:
    """An MNE Raw or Epochs, as `read_recording` would give its file. Samples are fetched from it when needed.

    Annotations and stimulus channels become markers and gaps. Channels marked as bad are kept, with a warning. Epochs
    are joined end to end, with a gap between them and a marker at each one's event.

    Example:
        >>> raw = mne.io.RawArray(np.zeros((2, 512)), mne.create_info(["F3", "T3"], 256, "eeg"), verbose="error")
        >>> recording_from_mne(raw).channels
        ('F3', 'T7')

    Raises:
        InputError: It is neither, holds no EEG, or has a rate that no model can use.
    """
    if not isinstance(signal, mne.io.BaseRaw | mne.BaseEpochs):
        raise InputError(f"Give an MNE Raw or Epochs, not {type(signal).__name__}.")
    options = options or ReadingOptions()
    recording = checked(converted(signal, "MNE Epochs" if _is_epochs(signal) else "MNE Raw", options), options)
    if problem := rate_problem(recording.rate):
        raise InputError(problem)
    return recording


def converted(signal: Any, kind: str, options: ReadingOptions) -> Recording:
    """Without the checks that all formats share. `kind` names the format."""
    with MNE_LOCK, blaming_the_file(kind):
        if _is_epochs(signal) and not signal.preload:
            signal = signal.copy().drop_bad(verbose="error")
        samples = len(signal) * len(signal.times) if _is_epochs(signal) else int(signal.n_times)
    read = _reader(signal, kind)
    types, is_untyped = signal.get_channel_types(), type(signal).__name__ in _UNTYPED
    labels = [
        name if kind_of == "eeg" or (is_untyped and (kind_of == "seeg" or canonical_name(name))) else NOT_EEG
        for name, kind_of in zip(signal.ch_names, types, strict=True)
    ]
    plan, factors = select_eeg(labels, ["V"] * len(labels), options, shown_labels=signal.ch_names)
    rate = options.rate or float(signal.info["sfreq"])
    check_extent(len(plan.indices), samples, rate)
    stored, header = _stored_volts(signal), _own_header(signal)
    distinct, order = np.unique(plan.indices, return_inverse=True)
    if type(signal).__name__ in _UNSCALED and samples:
        probe = read(distinct.tolist(), samples // 2, min(samples // 2 + 1000, samples))
        is_unscaled = _are_microvolts(probe)
        stored[distinct[is_unscaled]] = 1.0
        factors = factors if options.unit else np.where(is_unscaled[order], 1.0, factors)
    if options.unit:
        factors = factors / stored[list(plan.indices)]
    missing = _missing_values(header, [signal.ch_names[at] for at in plan.indices])

    def fetch(start: int, stop: int) -> Samples:
        if start >= (stop := min(stop, samples)):
            return np.empty((len(order), 0), dtype=np.float32)
        microvolts = read(distinct.tolist(), start, stop)[order] * factors[:, None]
        if header:
            microvolts[np.abs(microvolts - missing) < 1e-6] = np.nan
        with np.errstate(over="ignore"):
            return np.asarray(microvolts, dtype=np.float32)

    fetch(max(samples - 1, 0), samples)  # A file that was cut short fails now, not hours into a replay.
    warnings = (*plan.warnings, *_channel_warnings(signal, plan.indices))
    recording = Recording(kind, plan.names, rate, samples, fetch, warnings=warnings)
    if header:
        recording = replace(
            recording, simulated="simulated" in header.flags, check_contact="unchecked" not in header.flags
        )
    if _is_epochs(signal):
        events, triggers = mne_events.of_epochs(signal), dict[int, TriggerLine]()
    else:
        events, triggers = mne_events.of_raw(signal, plan.indices, is_own=bool(header))
    # Stimulus channels come as they are stored.
    divisors = np.where(np.array(types) == "stim", 1.0, stored)[:, None]

    def as_stored(rows: list[int], start: int, stop: int) -> Values:
        return np.round(read(rows, start, stop) / divisors[rows])

    scan_side_channels(as_stored, signal.ch_names, triggers, events, recording, plan.indices)
    return events.added_to(recording, _places(header, signal, plan.indices) if header else plan.indices)


def _is_epochs(signal: Any) -> bool:
    return isinstance(signal, mne.BaseEpochs)


def _reader(signal: Any, kind: str) -> Callable[[list[int], int, int], Values]:
    """A function from some channels, a start and a stop to MNE's values."""

    def from_epochs(rows: list[int], start: int, stop: int) -> Values:
        length = len(signal.times)
        first = start // length
        epochs = signal.get_data(rows, item=slice(first, -(-stop // length)), verbose="error")
        return np.hstack(list(epochs))[:, start - first * length : stop - first * length]

    def from_raw(rows: list[int], start: int, stop: int) -> Values:
        # MNE fails on NEDF if a read starts inside a block, and on Nihon Kohden if it crosses a boundary.
        first = start - start % _NEDF_BLOCK if type(signal).__name__ == "RawNedf" else start
        edges = (first, *(at for at in boundaries if first < at < stop), stop)
        pieces = [signal.get_data(rows, a, b, verbose="error") for a, b in pairwise(edges)]
        return np.asarray(pieces[0] if len(pieces) == 1 else np.hstack(pieces))[:, start - first :]

    def read(rows: list[int], start: int, stop: int) -> Values:
        # mffpy prints a notice at every read.
        quiet = redirect_stdout(io.StringIO()) if type(signal).__name__ == "RawMff" else nullcontext()
        with MNE_LOCK, blaming_the_file(kind), quiet:
            return (from_epochs if _is_epochs(signal) else from_raw)(rows, start, stop)

    boundaries = mne_events.boundaries(signal) if type(signal).__name__ == "RawNihon" else []
    return read


def _stored_volts(signal: Any) -> Values:
    """The unit that the file keeps each channel in, which a user's unit replaces."""
    source = type(signal).__name__
    if source == "RawBrainVision":
        return np.array([channel["range"] for channel in signal.info["chs"]], dtype=np.float64)
    if source in ("RawEDF", "RawBDF"):
        units = getattr(signal, "_orig_units", None) or {}
        return np.array([{"µV": 1e-6, "mV": 1e-3}.get(units.get(name, ""), 1.0) for name in signal.ch_names])
    if source == "RawGDF" and len(factors := signal._raw_extras[0].get("units", ())) == len(signal.ch_names):
        return np.array(factors, dtype=np.float64)
    is_in_volts = source in ("Raw", "RawArray", "Epochs", "EpochsArray", "EpochsFIF", "RawEximia")
    return np.full(len(signal.ch_names), 1.0 if is_in_volts else 1e-6)


def _are_microvolts(values: Values) -> NDArray[np.bool_]:
    """For each channel. A flat one goes with the majority."""
    values = np.nan_to_num(values)
    spread = np.median(np.abs(values - np.median(values, axis=1, keepdims=True)), axis=1)
    is_wide = spread > _WIDEST_SPREAD_V
    return np.where(spread > 0, is_wide, 2 * is_wide.sum() > np.count_nonzero(spread))


def _own_header(signal: Any) -> Header | None:
    """That of the file, if the Raw was read from one of our own recordings."""
    if type(signal).__name__ in ("RawEDF", "RawBDF") and signal.filenames[0]:
        with suppress(InputError, OSError):
            header = read_header(Path(signal.filenames[0]))
            return header if header.missing_code is not None else None
    return None


def _missing_values(header: Header | None, names: Sequence[str]) -> Values:
    """What MNE gives for a missing sample of each channel, shaped (channels, 1)."""
    values = {s.label: (header.missing_code or 0) * s.gain + s.offset for s in header.signals} if header else {}
    return np.array([[values.get(name, np.nan)] for name in names])


def _places(header: Header, signal: Any, chosen: Sequence[int]) -> list[int]:
    """Our notes number the channels as the file does, which a Raw no longer may."""
    places = {stored.label: at for at, stored in enumerate(header.signals)}
    return [places.get(signal.ch_names[at], -1) for at in chosen]


def _channel_warnings(signal: Any, chosen: Sequence[int]) -> list[str]:
    warnings = []
    if bads := [signal.ch_names[at] for at in dict.fromkeys(chosen) if signal.ch_names[at] in signal.info["bads"]]:
        warnings.append(f"Marked as bad, and kept: {listed(bads)}. Each window's signal quality is judged as usual.")
    types = signal.get_channel_types()
    sites = [(name, types[at]) for at, name in enumerate(signal.ch_names) if at not in chosen and canonical_name(name)]
    if others := [f"{name} ({kind})" for name, kind in sites if kind != "eeg"]:
        warnings.append(f"Left out, as the file gives them another type than EEG: {listed(others)}.")
    return warnings
