"""EDF, EDF+, BDF and BDF+, decoded from the file on demand.

MNE takes a second to import and hides the breaks in a discontinuous file, so these formats are read here. The tests
compare the result with MNE's.
"""

import math
from collections import Counter
from dataclasses import replace
from datetime import timedelta
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.core.chunk import Samples
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import listed
from eegaffect_devices.core.recording import Recording
from eegaffect_devices.readers.edf_events import read_events
from eegaffect_devices.readers.edf_header import Header, Signal, read_header
from eegaffect_devices.readers.limits import check_extent
from eegaffect_devices.readers.selection import select_eeg

_READ_BYTES = 4 * 2**20


def read(path: Path, options: ReadingOptions) -> Recording:
    header = read_header(path)
    places = [at for at, signal in enumerate(header.signals) if not signal.is_annotations]
    offered = [header.signals[at] for at in places]
    plan, factors = select_eeg([signal.label for signal in offered], [signal.unit for signal in offered], options)
    chosen = [offered[at] for at in plan.indices]
    usable = Counter(signal.per_record for signal in chosen if signal.per_record and math.isfinite(signal.gain))
    if not usable:
        raise InputError("The header gives its EEG channels no usable range or length. Export the recording again.")
    per_record = max(usable, key=lambda length: (usable[length], length))
    kept = [at for at, signal in enumerate(chosen) if signal.per_record == per_record and math.isfinite(signal.gain)]
    warnings = [*header.warnings, *plan.warnings]
    if dropped := [name for at, name in enumerate(plan.names) if at not in kept]:
        warnings.append(f"Left out, for having another rate than the other EEG or no valid range: {listed(dropped)}.")
    rate = options.rate or float(f"{per_record / header.record_s:.10g}")
    samples = header.records * per_record
    check_extent(len(kept), samples, rate)
    fetch = partial(_fetch, header, [chosen[at] for at in kept], factors[kept])
    names = tuple(plan.names[at] for at in kept)
    sources = [places[plan.indices[at]] for at in kept]
    recording = Recording(
        header.format,
        names,
        rate,
        samples,
        fetch,
        warnings=tuple(warnings),
        simulated="simulated" in header.flags,
        check_contact="unchecked" not in header.flags,
    )
    events, start_s = read_events(header, recording, sources)
    if header.start_time and 0 <= start_s < 1:
        recording = replace(recording, start_time=header.start_time + timedelta(seconds=start_s))
    return events.added_to(recording, sources)


def _fetch(header: Header, signals: list[Signal], factors: NDArray[np.float64], start: int, stop: int) -> Samples:
    per_record = signals[0].per_record
    stop = min(stop, header.records * per_record)
    samples = np.empty((len(signals), max(stop - start, 0)), dtype=np.float32)
    step, last = max(_READ_BYTES // header.record_bytes, 1), -(-stop // per_record)
    for first in range(start // per_record, last if stop > start else 0, step):
        records = header.read_records(first, min(first + step, last))
        origin = first * per_record
        low, high = max(start, origin), min(stop, origin + len(records) * per_record)
        for row, signal, factor in zip(samples, signals, factors, strict=True):
            digital = signal.digital(records)[low - origin : high - origin]
            with np.errstate(over="ignore"):
                row[low - start : high - start] = (digital * signal.gain + signal.offset) * factor
            if header.missing_code is not None:
                row[low - start : high - start][digital == header.missing_code] = np.nan
    return samples
