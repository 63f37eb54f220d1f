"""Signals in the forms that users have them: paths, MNE objects and arrays."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict, Unpack, cast

import numpy as np
from numpy.typing import NDArray

from eegaffect_devices.channels.reading_options import OPTION_NAMES, ReadingOptions
from eegaffect_devices.core.chunk import Chunk, Marker
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.recording import Recording
from eegaffect_devices.readers import annotation_text as notes
from eegaffect_devices.readers import read_recording
from eegaffect_devices.readers.opening import checked, rate_problem
from eegaffect_models.datasets.signal_files import array_recording
from eegaffect_models.estimators.epoch_input import to_microvolts

if TYPE_CHECKING:
    import mne

__all__ = [
    "Chunk",
    "EegaffectWarning",
    "InputError",
    "Marker",
    "Options",
    "Recording",
    "Source",
    "as_recording",
    "read",
    "read_recording",
    "reading_options",
]

Source: TypeAlias = "str | PathLike[str] | mne.io.BaseRaw | mne.BaseEpochs | NDArray[Any] | Recording"

_SIMULATED, _UNCHECKED = "eegaffect: simulated", "eegaffect: no contact check"


class EegaffectWarning(UserWarning):
    """Something about a recording or a model that bears on how far to trust a result.

    Example:
        >>> warnings.simplefilter("error", EegaffectWarning)  # Stop at the first one.
    """


class Options(TypedDict, total=False):
    """For what a source leaves unsaid. An array needs `rate` and `channel_names`. See `read_recording`."""

    rate: float | None
    channel_names: Sequence[str] | None
    board: str | None
    unit: str | None
    channel_map: Mapping[str, str] | None
    contact_check: bool


def read(source: Source, **options: Unpack[Options]) -> "mne.io.BaseRaw":
    """A recording in any format that eegaffect reads, as an MNE Raw. It scores exactly as its file does.

    The Raw holds the EEG channels, in volts and in memory, with their 10-20 positions. Markers become annotations,
    and so do the places where signal was lost. For a recording too long for memory, use `read_recording`.

    Args:
        source: A path, or an array shaped (channels, samples).
        options: `rate`, `channel_names`, `board`, `unit`, `channel_map` and `contact_check`, as for `read_recording`.

    Example:
        >>> eegaffect.read("muse.csv").ch_names
        ['TP9', 'AF7', 'AF8', 'TP10']
    """
    recording = as_recording(source, reading_options(options))
    for warning in recording.warnings:
        warnings.warn(warning, EegaffectWarning, stacklevel=2)
    return as_raw(recording)


def reading_options(options: Options) -> ReadingOptions:
    if unknown := options.keys() - set(OPTION_NAMES):
        raise TypeError(f"There is no argument {min(unknown)!r}. The reading options are {', '.join(OPTION_NAMES)}.")
    return ReadingOptions(**options)


def as_recording(source: Source, options: ReadingOptions) -> Recording:
    if isinstance(source, Recording):
        return source
    if isinstance(source, str | PathLike):
        return read_recording(source, **vars(options))
    if not hasattr(source, "info") or hasattr(source, "columns"):
        return _from_array(source, options)
    from eegaffect_devices.readers.from_mne import recording_from_mne

    recording, flags = recording_from_mne(source, options), cast(Any, source).info.get("description") or ""
    simulated, unchecked = _SIMULATED in flags, _UNCHECKED in flags
    return replace(
        recording, simulated=recording.simulated or simulated, check_contact=recording.check_contact and not unchecked
    )


def as_raw(recording: Recording) -> "mne.io.BaseRaw":
    import mne

    info = mne.create_info(list(recording.channels), recording.rate, "eeg")
    flags = [_SIMULATED] * recording.simulated + [_UNCHECKED] * (not recording.check_contact)
    info["description"] = "; ".join(flags) or None
    volts = recording.read().astype(np.float64)
    volts *= 1e-6
    raw = mne.io.RawArray(volts, info, verbose="error")
    raw.set_meas_date(recording.start_time)
    raw.set_montage("standard_1005", match_case=False, on_missing="ignore", verbose="error")
    if found := list(_annotations(recording)):
        starts, lengths, texts = zip(*found, strict=True)
        onsets, durations = np.array(starts) / recording.rate, np.array(lengths) / recording.rate
        raw.set_annotations(mne.Annotations(onsets, durations, texts), emit_warning=False, verbose="error")
    return raw


def _annotations(recording: Recording) -> Iterator[tuple[int, int, str]]:
    """The start, length and text of each, in the words that our readers take back."""
    for marker in recording.markers:
        yield marker.sample, marker.duration, notes.marker_text(marker.label)
    for at in recording.gaps:
        yield at, 0, f"{notes.LOSS}{recording.lost[at]}" if at in recording.lost else notes.GAP
    for at in recording.bridged:
        yield at, 0, f"{notes.BRIDGED}0"
    for channel, start, stop in recording.no_contact:
        yield start, stop - start, f"{notes.NO_CONTACT}{recording.channels.index(channel) + 1}"


def _from_array(source: Any, options: ReadingOptions) -> Recording:
    """From (channels, samples); from (epochs, channels, samples), with gaps between; or from a DataFrame's columns."""
    names = options.channel_names
    if hasattr(source, "columns"):
        source = source.select_dtypes("number")
        source, names = source.T, [str(name) for name in source.columns]
    try:
        values = np.asarray(source, dtype=np.float64)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim not in (2, 3) or not values.size:
        raise InputError(
            f"Cannot read this {type(source).__name__}. Give a path, an MNE Raw or Epochs, or an array of numbers "
            "shaped (channels, samples)."
        )
    if options.rate is None or names is None:
        raise InputError('An array needs its rate and channels, as in rate=256, channel_names=["F3", "F4"].')
    if values.shape[-2] != len(names):
        fix = "Transpose it." if values.shape[-1] == len(names) else "Give a name for each channel."
        raise InputError(f"The array is shaped {values.shape}, for {len(names)} channels by samples. {fix}")
    if problem := rate_problem(options.rate):
        raise InputError(problem)
    unit = options.unit or ("uV" if to_microvolts(values, None) == 1 else "V")
    joined = values if values.ndim == 2 else np.hstack(list(values))
    recording = array_recording(joined, names, options.rate, replace(options, unit=unit))
    return checked(
        replace(recording, gaps=tuple(range(values.shape[-1], recording.samples, values.shape[-1]))), options
    )
