"""BCI2000's data files. MNE's reader leaves out their gains, offsets and channel names, so they are decoded here."""

import re
from pathlib import Path
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.channels.units import microvolts_per
from eegaffect_devices.core.chunk import Samples
from eegaffect_devices.core.recording import Recording
from eegaffect_devices.readers.events import Events, TriggerLine
from eegaffect_devices.readers.foreign_errors import blaming_the_file
from eegaffect_devices.readers.limits import MAX_COLUMNS, check_extent
from eegaffect_devices.readers.selection import select_eeg
from eegaffect_devices.readers.side_channels import scan_side_channels

_TYPES = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_EVENT_STATES = ("StimulusCode", "TargetCode")
_LONGEST_HEADER = 2**24


def read(path: Path, options: ReadingOptions) -> Recording:
    path = path.absolute()
    with blaming_the_file("BCI2000"), path.open("rb") as file:
        layout = dict(re.findall(r"(\w+)=\s*(\S+)", file.readline(1000).decode("latin-1")))
        offset, count = int(layout["HeaderLen"]), int(layout["SourceCh"])
        header = file.read(min(max(offset - file.tell(), 0), _LONGEST_HEADER)).decode("latin-1")
        if not 0 < count <= MAX_COLUMNS:
            raise ValueError(f"it declares {count} channels")
        kind = _TYPES[layout.get("DataFormat", "int16")]
        row = np.dtype([("values", kind, (count,)), ("states", "u1", (int(layout["StatevectorLen"]),))])
        rate = options.rate or float(_parameter(header, "SamplingRate")[0].lower().removesuffix("hz"))
        gains = np.array([_microvolts(gain) for gain in _listed(header, "SourceChGain", count, "1")])
        zeros = np.array(_listed(header, "SourceChOffset", count, "0"), dtype=np.float64)
    labels = [unquote(name) if name != "%" else "" for name in _listed(header, "ChannelNames", count, "")]
    plan, factors = select_eeg(labels, ["uV"] * count, options)
    samples, chosen = max(path.stat().st_size - offset, 0) // row.itemsize, list(plan.indices)
    check_extent(len(chosen), samples, rate)

    def rows(start: int, stop: int) -> NDArray[np.void]:
        return np.fromfile(path, row, max(min(stop, samples) - start, 0), offset=offset + start * row.itemsize)

    def fetch(start: int, stop: int) -> Samples:
        with np.errstate(over="ignore", invalid="ignore"):
            values = (rows(start, stop)["values"][:, chosen] - zeros[chosen]) * gains[chosen] * factors
            return np.ascontiguousarray(values.T, dtype=np.float32)

    # A state's line gives its length in bits, its first value, and its first byte and bit.
    found = (re.search(rf"^({name}) (\d\d?) \d+ (\d{{1,6}}) (\d)\b", header, re.MULTILINE) for name in _EVENT_STATES)
    states = [(state[1], int(state[2]), 8 * int(state[3]) + int(state[4])) for state in found if state]

    def codes(wanted: list[int], start: int, stop: int) -> NDArray[np.float64]:
        bits = np.unpackbits(rows(start, stop)["states"], axis=1, bitorder="little")
        parts = [bits[:, states[at][2] :][:, : states[at][1]] for at in wanted]
        return np.array([part @ 2.0 ** np.arange(part.shape[1]) for part in parts])

    recording, events = Recording("BCI2000", plan.names, rate, samples, fetch, warnings=plan.warnings), Events()
    lines = {at: TriggerLine(state[0]) for at, state in enumerate(states)}
    scan_side_channels(codes, [state[0] for state in states] + [""] * count, lines, events, recording, ())
    return events.added_to(recording)


def _parameter(header: str, name: str) -> list[str]:
    found = re.search(rf"^\S+ \S+ {name}= *([^\r\n]*)", header, re.MULTILINE)
    return found[1].partition("//")[0].split() if found else []


def _listed(header: str, name: str, count: int, otherwise: str) -> list[str]:
    """A list starts with its length, or with its entries' labels in braces."""
    words = _parameter(header, name)
    first = words.index("}") + 1 if "}" in words else 1
    is_whole = len(words) >= first + count and (first > 1 or (words[0].isdigit() and int(words[0]) >= count))
    return words[first : first + count] if is_whole else [otherwise] * count


def _microvolts(gain: str) -> float:
    """A gain such as 0.1, 0.1muV or 1e-4mV."""
    number = gain.rstrip("muV")
    return float(number) * (microvolts_per(gain[len(number) :].replace("mu", "u")) or 1.0)
