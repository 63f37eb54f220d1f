"""Neuroelectrics' .easy files, of the Enobio and the Starstim. The .info file beside one has its names and rate."""

import re

import numpy as np

from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.readers.counter import counting_step
from eegaffect_devices.readers.selection import NOT_EEG
from eegaffect_devices.readers.table_head import Head
from eegaffect_devices.readers.table_layout import MARKER, TIME, UNNAMED, Layout, is_unix_time
from eegaffect_devices.readers.text import unicode_encoding

_CHANNEL_COUNTS = (8, 20, 32)
# An external input, three axes of motion, or both.
_OTHER_COLUMNS = (0, 1, 3, 4)
_LEAST_OFFSET_NV = 100_000
_NO_NAMES = "Its .info file, which has the channels' names, is not beside it. Copy it there, or give --channel-names."


def enobio(head: Head, options: ReadingOptions) -> Layout | None:
    """No header: the EEG in whole nanovolts, perhaps other inputs, a trigger, and Unix time in milliseconds."""
    if head.header or head.width < 3:
        return None
    last = [MARKER, TIME] if is_unix_time(head.numbers(head.width - 1)) else [MARKER]
    info, before_trigger = _info(head), head.width - len(last)
    usual = next((count for count in _CHANNEL_COUNTS if before_trigger - count in _OTHER_COLUMNS), None)
    if not (info or head.path.suffix.lower() == ".easy" or (usual and _looks_like_it(head))):
        return None
    # A Starstim's file gives the position on the next line.
    found = re.findall(r"^\s*Channel (\d{1,3}):(?:\s*Position:)?[ \t]*(.*?)\s*$", info, re.MULTILINE)
    names = list({int(number): name for number, name in found}.values())[:before_trigger]
    stated = re.search(r"Number of EEG channels:\s*(\d{1,3})", info)
    eeg = names or [UNNAMED] * min(int(stated[1]) if stated else usual or before_trigger, before_trigger)
    rate = re.search(r"^\s*EEG sampling rate:\s*([1-9]\d{0,4})", info, re.MULTILINE)
    unit = re.search(r"EEG units:\s*(\S+)", info)
    return Layout(
        "Enobio",
        [*eeg, *[NOT_EEG] * (before_trigger - len(eeg)), *last],
        float(rate[1]) if rate else None,
        assumed=None if info else _NO_NAMES,
        unit=unit[1] if unit else "nV",
    )


def _info(head: Head) -> str:
    path = next((path for name in (".info", ".INFO") if (path := head.path.with_suffix(name)).is_file()), None)
    if not path:
        return ""
    with path.open("rb") as file:
        stored = file.read(2**16)
    text = stored.decode(unicode_encoding(stored) or "cp1252", "replace")
    return "\n".join(text.splitlines()) if re.search("EEG (sampling rate|units|montage)", text) else ""


def _looks_like_it(head: Head) -> bool:
    stamps, triggers, first = head.numbers(head.width - 1), head.numbers(head.width - 2), head.numbers(0)
    if not is_unix_time(stamps) or stamps.max() < 1e12 or np.count_nonzero(triggers) * 2 >= len(triggers):
        return False
    eeg = np.concatenate([head.numbers(at) for at in range(min(_CHANNEL_COUNTS))])
    is_whole = len(eeg) and (eeg == eeg.round()).all()
    return bool(is_whole and not counting_step(first) and np.median(np.abs(eeg)) > _LEAST_OFFSET_NV)
