"""FieldTrip's raw data structure in a MATLAB file: one trial, or several that are read with gaps between them."""

from collections import defaultdict
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.recording import Recording
from eegaffect_devices.readers import matlab
from eegaffect_devices.readers.events import Events, code_label
from eegaffect_devices.readers.foreign_errors import blaming_the_file, require
from eegaffect_devices.readers.selection import select_eeg

_FIELDS = {"trial", "label", "time"}
_OTHER_MATLAB = (
    "It is a MATLAB file, but neither an EEGLAB .set nor FieldTrip's raw data. For DEAP, DREAMER or SEED, give its "
    "folder to train or evaluate; otherwise export the signal as EDF or CSV."
)


def read(path: Path, options: ReadingOptions, *, is_hdf5: bool) -> Recording:
    content = _structure(path, is_hdf5=is_hdf5)
    with blaming_the_file("FieldTrip data", may_be_sound=True):
        labels = [str(label).strip() for label in np.atleast_1d(content["label"])]
        trials = [np.asarray(trial, dtype=np.float64).reshape(len(labels), -1) for trial in _cells(content["trial"])]
        times = [np.asarray(time, dtype=np.float64) for time in _cells(content["time"])]
        rate = options.rate or float(f"{content.get('fsample') or 1 / np.diff(times[0]).mean():.10g}")
        codes = (
            np.asarray(content["trialinfo"]).reshape(len(trials), -1) if np.size(content.get("trialinfo", ())) else None
        )
        events, start = Events(), 0
        for number, (trial, time) in enumerate(zip(trials, times, strict=True)):
            events.gap(start)
            if codes is not None and codes.dtype.kind in "iuf":
                zero = int(np.abs(time).argmin())
                events.mark(start + zero, code_label(codes[number, 0]), trial.shape[1] - zero)
            start += trial.shape[1]
    plan, factors = select_eeg(labels, [""] * len(labels), options)
    with np.errstate(over="ignore"):
        held = np.hstack([(trial[list(plan.indices)] * factors[:, None]).astype(np.float32) for trial in trials])
    return events.added_to(
        Recording("FieldTrip", plan.names, rate, start, lambda a, b: held[:, a:b], warnings=plan.warnings)
    )


def _structure(path: Path, *, is_hdf5: bool) -> dict[str, Any]:
    if path.stat().st_size > matlab.MAX_ARRAY_BYTES or not (is_hdf5 or (names := _variables(path))):
        raise InputError(_OTHER_MATLAB)
    if is_hdf5:
        require("pymatreader", "in MATLAB's format 7.3")
        with blaming_the_file("a MATLAB file", may_be_sound=True):
            variables = import_module("pymatreader").read_mat(path, ignore_fields=["previous"])
    else:
        matlab.check_structure(path)
        with blaming_the_file("a MATLAB file", may_be_sound=True):
            variables = loadmat(path, variable_names=names, simplify_cells=True, appendmat=False)
    found = [value for value in variables.values() if isinstance(value, dict) and value.keys() >= _FIELDS]
    if len(found) > 1:
        raise InputError(f"It holds {len(found)} FieldTrip structures. Save each to a file of its own.")
    if not found:
        raise InputError(_OTHER_MATLAB)
    return found[0]


def _variables(path: Path) -> list[str]:
    """Those that have FieldTrip's fields, found without decoding any."""
    fields = defaultdict(set)

    def note(address: matlab.Address) -> bool:
        fields[str(address[0])].add(address[-1])
        return len(address) == 1

    if path.stat().st_size >= 128:
        for _ in matlab.read_arrays(path, note):
            pass
    return [name for name, found in fields.items() if found >= _FIELDS]


def _cells(value: Any) -> list[Any]:
    """A cell array of one trial arrives as the trial itself."""
    return list(value) if isinstance(value, list) or value.dtype == object else [value]
