"""What an LSL stream's metadata says about its columns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegaffect_devices.channels.boards import find_board
from eegaffect_devices.channels.labels import split_unit
from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import shown
from eegaffect_devices.readers.table_layout import Layout as TableLayout
from eegaffect_devices.sources.base import StreamInfo
from eegaffect_devices.sources.connection import checked_channels, checked_rate
from eegaffect_devices.sources.lsl_directory import MAX_CHANNELS, StreamDescription, described_channels

_UNICORN_LABELS = ["Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8", *["Accelerometer"] * 3, *["Gyroscope"] * 3]
_UNICORN_LABELS += ["Battery", "Counter", "Validation"]
_MUSE_CHANNELS = {"TP9", "AF7", "AF8", "TP10"}


@dataclass(frozen=True)
class Layout:
    """`scales` turn the EEG columns into microvolts, and are None where those are microvolts already."""

    info: StreamInfo
    labels: list[str]
    eeg_columns: NDArray[np.intp]
    scales: NDArray[np.float64] | None
    counter_column: int | None
    marker_columns: tuple[int, ...]
    interpolated_column: int | None
    validity_column: int | None
    is_muse: bool
    is_emotiv: bool


def read_layout(stream: StreamDescription, description: Any, reading: ReadingOptions) -> Layout:
    device = f"The LSL stream '{shown(stream.name)}'"
    rate = checked_rate(stream.rate, reading, device)
    if stream.channels > MAX_CHANNELS:
        raise InputError(f"{device} has {stream.channels} channels. Send no more than {MAX_CHANNELS}.")
    described = described_channels(description)
    warnings = []
    if described and len(described) != stream.channels:
        warnings.append(f"The stream describes {len(described)} channels but sends {stream.channels}.")
    described = (described + [("", "")] * stream.channels)[: stream.channels]
    labels = [label for label, _ in described]
    if not any(labels):
        labels = _known_labels(stream, reading) or labels
    plan = checked_channels(labels, reading, device)
    scales = np.array([reading.scale(described[at][1] or split_unit(labels[at])[1]) for at in plan.indices])
    counters = [at for at, label in enumerate(labels) if label.lower().endswith("counter") and at not in plan.indices]
    return Layout(
        StreamInfo(plan.names, rate, False, (*warnings, *plan.warnings), reading.contact_check, stream.identity),
        labels,
        np.array(plan.indices),
        None if (scales == 1).all() else scales[:, None],
        counters[0] if counters else None,
        tuple(at for at in TableLayout("LSL", labels).marker_columns if at not in plan.indices),
        interpolated_column=_column(labels, "interpolate", "interpolated"),
        validity_column=_column(labels, "validation"),
        is_muse=stream.name.lower().startswith("muse") or (set(labels) >= _MUSE_CHANNELS and stream.channels <= 8),
        is_emotiv="emotiv" in stream.name.lower() or "Interpolate" in labels,
    )


def _column(labels: list[str], *names: str) -> int | None:
    return next((at for at, label in enumerate(labels) if label.lower() in names), None)


def _known_labels(stream: StreamDescription, reading: ReadingOptions) -> list[str]:
    if stream.is_unicorn:
        return _UNICORN_LABELS
    if reading.board is None:
        return []
    board = find_board(reading.board)
    if len(board.eeg_names) != stream.channels:
        raise InputError(
            f"The board {board.name} has {len(board.eeg_names)} EEG channels, and the stream has {stream.channels}. "
            "Name them with channel_names= instead."
        )
    return list(board.eeg_names)
