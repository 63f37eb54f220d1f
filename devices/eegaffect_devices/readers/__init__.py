"""Reads recordings as headset software saves them. The format is told by the content."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import shown
from eegaffect_devices.core.recording import Recording
from eegaffect_devices.readers.opening import open_recording, rate_problem

__all__ = ["read_recording"]


def read_recording(
    path: str | PathLike[str],
    *,
    rate: float | None = None,
    channel_names: Sequence[str] | None = None,
    board: str | None = None,
    unit: str | None = None,
    channel_map: Mapping[str, str] | None = None,
    contact_check: bool = True,
) -> Recording:
    """The EEG channels of a file, in microvolts. The options are for what the file leaves unsaid, or has wrong.

    Args:
        rate: Samples a second.
        channel_names: One name for each channel, or for each EEG channel; `-` leaves a channel out.
        board: The BrainFlow board that made the file, or the stream to take from an XDF file.
        unit: `nV`, `uV`, `mV` or `V`.
        channel_map: From a wanted name to the name that the file has.
        contact_check: False labels the signal even where it does not look like EEG.

    Example:
        >>> recording = read_recording("OpenBCI-RAW.txt", board="cyton")  # doctest: +SKIP
        >>> recording.read(0, 250).shape  # doctest: +SKIP
        (8, 250)

    Raises:
        InputError: The file is unusable, or needs one of the options.
    """
    recording = open_recording(Path(path), ReadingOptions(rate, channel_names, board, unit, channel_map, contact_check))
    if problem := rate_problem(recording.rate):
        raise InputError(f"{shown(str(path), 300)}: {problem}")
    return recording
