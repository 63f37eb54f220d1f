"""The formats that MNE reads for us, on demand. None of its readers unpickles or runs anything from a file."""

import io
import logging
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

import mne
import numpy as np

from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import shown
from eegaffect_devices.core.recording import Recording
from eegaffect_devices.readers import fieldtrip, fif_tags, matlab
from eegaffect_devices.readers.events import code_page_warning
from eegaffect_devices.readers.foreign_errors import blaming_the_file, require
from eegaffect_devices.readers.from_mne import MNE_LOCK, converted
from eegaffect_devices.readers.limits import MAX_COLUMNS

Reader = Callable[[Path, ReadingOptions], Recording]

# Those of MNE's warnings that mean lost markers or names, and ours for them.
_WARNINGS = (
    (r"Omitted (\d+) annotation", r"Markers left out, as they fall outside the signal: \1."),
    (r"No LOG file", "Its .LOG file is not beside it, so its markers are missing."),
    (r"Could not decode log", "Some markers of its .LOG file are in an unknown encoding, and are left out."),
    (r"Could not (find|decode) .*21E", "Its .21E file cannot be read, so the channels have their usual names."),
    (r"file is likely truncated", "The file is truncated: it ends inside a sample."),
)


def read_brainvision(path: Path, options: ReadingOptions) -> Recording:
    if path.suffix not in (".vhdr", ".ahdr"):
        raise _misnamed("a BrainVision header", ".vhdr")
    header = path.read_bytes()
    data, markers = (_named_in(header, key, path) for key in (b"DataFile", b"MarkerFile"))
    # Renaming the three files leaves the old name in the header.
    is_renamed = not (data and data.is_file()) and path.with_suffix(".eeg").is_file()
    found = next((file for file in (markers, path.with_suffix(".vmrk")) if file and file.is_file()), None)

    def with_markers(path: Path, **keywords: Any) -> Any:
        # MNE would also open the marker file in the system's encoding, and fail on another.
        overrides = {"marker_fname": False} | ({"data_fname": f"{path.stem}.eeg"} if is_renamed else {})
        raw = mne.io.read_raw_brainvision(path, overrides=overrides, **keywords)
        if found:
            notes = mne.read_annotations(found, raw.info["sfreq"])
            raw.set_annotations(mne.Annotations(notes.onset, notes.duration, notes.description), **keywords)
        return raw

    recording, raw = _read("BrainVision", with_markers, path, options)
    doubts = (
        [f"Its marker file {shown(markers.name)} is not beside it, so its markers are missing."]
        if markers and not found
        else []
    )
    if found and not _is_utf8(found.read_bytes()):
        doubts += code_page_warning(marker.label for marker in recording.markers)
    if (
        not re.search(rb"DataFormat=ASCII", header, re.IGNORECASE)
        and Path(raw.filenames[0]).stat().st_size % raw.n_times
    ):
        doubts.append("The data file is truncated: it ends inside a sample.")
    return replace(recording, warnings=(*recording.warnings, *doubts))


def read_matlab(path: Path, options: ReadingOptions) -> Recording:
    with path.open("rb") as file:
        is_hdf5 = file.read(10) == b"MATLAB 7.3"
    if path.suffix.lower() != ".set":
        return fieldtrip.read(path, options, is_hdf5=is_hdf5)
    if is_hdf5:
        require("pymatreader", "in MATLAB's format 7.3")
    else:
        matlab.check_structure(path)

    def continuous_or_epochs(path: Path, **keywords: Any) -> Any:
        try:
            return mne.io.read_raw_eeglab(path, **keywords)
        except TypeError as error:
            if "number of trials" not in str(error):
                raise
        return mne.read_epochs_eeglab(path, **keywords)

    return _read("EEGLAB", continuous_or_epochs, path, options)[0]


def read_fif(path: Path, options: ReadingOptions) -> Recording:
    if path.suffix in ("", ".gz"):
        raise _misnamed("an uncompressed FIF file", ".fif")
    is_complete, content = fif_tags.survey(path)
    if content == "epochs":
        recording = _read("FIF", mne.read_epochs, path, options, preload=False)[0]
    elif content == "raw" or not is_complete:
        recording = _read("FIF", mne.io.read_raw_fif, path, options, is_cut=not is_complete, allow_maxshield="yes")[0]
    else:
        raise InputError(f"It is a FIF file of {content}. Choose the recording or the epochs that it was made from.")
    doubts = () if is_complete else ("The file may be truncated: it has no closing tag.",)
    return replace(recording, warnings=(*recording.warnings, *doubts))


def read_neuroscan(path: Path, options: ReadingOptions) -> Recording:
    if path.suffix.lower() in (".avg", ".eeg"):
        raise InputError("It holds Neuroscan's averages or epochs. Choose the .cnt file that it was made from.")

    def of_either_width(path: Path, **keywords: Any) -> Any:
        try:
            return mne.io.read_raw_cnt(path, **keywords)
        except RuntimeError as error:
            if "data_format" not in str(error):
                raise
        # The header does not say whether a value has 16 or 32 bits. In the wrong width, the signal is not smooth.
        widths = [
            mne.io.read_raw_cnt(path, data_format=f"int{n}", recompute_n_samples=True, **keywords) for n in (16, 32)
        ]
        return min(widths, key=_roughness)

    return _read("Neuroscan CNT", of_either_width, path, options)[0]


def read_persyst(path: Path, options: ReadingOptions) -> Recording:
    if path.suffix != ".lay":
        raise _misnamed("a Persyst layout", ".lay")
    with redirect_stdout(io.StringIO()):  # MNE prints a birth date that it cannot parse.
        return _read("Persyst", mne.io.read_raw_persyst, path, options)[0]


def read_gdf(path: Path, options: ReadingOptions) -> Recording:
    with path.open("rb") as file:
        general = file.read(256)
    # MNE would make lists as long as a damaged count asks for.
    if (signals := int.from_bytes(general[252 : 256 if general[4:5] < b"2" else 254], "little")) > MAX_COLUMNS:
        raise InputError(
            f"The GDF header is damaged: it declares {signals} signals. Copy or export the recording again."
        )
    return _plain("GDF", "read_raw_gdf", suffix=".gdf")(path, options)


def read_mff(path: Path, options: ReadingOptions) -> Recording:
    require("mffpy", "in the format EGI MFF")
    with redirect_stdout(io.StringIO()):  # mffpy prints that a continuous file has no categories.
        return _read("EGI MFF", mne.io.read_raw_egi, path, options)[0]


def _plain(kind: str, function: str, *, package: str = "", suffix: str = "", **keywords: Any) -> Reader:
    """A reader that needs only MNE's function, perhaps with an optional package or a certain suffix."""

    def read(path: Path, options: ReadingOptions) -> Recording:
        if suffix and path.suffix.lower() != suffix:
            raise _misnamed(f"in the format {kind}", suffix)
        if package:
            require(package, f"in the format {kind}")
        if not hasattr(mne.io, function):
            raise InputError(f"It is in the format {kind}, which needs a newer MNE: pip install --upgrade mne")
        return _read(kind, getattr(mne.io, function), path, options, **keywords)[0]

    return read


read_ant = _plain("ANT CNT", "read_raw_ant", package="antio", suffix=".cnt")
read_blackrock = _plain("Blackrock NSx", "read_raw_nsx")
read_ctf = _plain("CTF", "read_raw_ctf", clean_names=True)
read_curry = _plain("Curry", "read_raw_curry", package="curryreader")
read_egi = _plain("EGI", "read_raw_egi")
read_eximia = _plain("eXimia", "read_raw_eximia")
read_kit = _plain("KIT", "read_raw_kit")
read_mef = _plain("MEF3", "read_raw_mef", package="pymef")
read_nedf = _plain("NEDF", "read_raw_nedf", package="defusedxml")
read_nicolet = _plain("Nicolet", "read_raw_nicolet", ch_type="eeg")
read_nihon = _plain("Nihon Kohden", "read_raw_nihon")


def _read(
    kind: str,
    function: Callable[..., Any],
    path: Path,
    options: ReadingOptions,
    *,
    is_cut: bool = False,
    **keywords: Any,
) -> tuple[Recording, Any]:
    with (
        MNE_LOCK,
        _silent_log(),
        blaming_the_file(kind, may_be_sound=not is_cut),
        warnings.catch_warnings(record=True, action="always") as caught,
    ):
        signal = function(path, verbose="warning", **keywords)
    _check_beside(signal, path)
    recording = converted(signal, kind, options)
    found = ((re.search(pattern, str(warning.message)), ours) for warning in caught for pattern, ours in _WARNINGS)
    doubts = dict.fromkeys(match.expand(ours) for match, ours in found if match)
    return replace(recording, warnings=(*recording.warnings, *doubts)), signal


@contextmanager
def _silent_log() -> Iterator[None]:
    """MNE logs to the standard output, where a command may be writing JSON."""
    logger = logging.getLogger("mne")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled


def _check_beside(signal: Any, path: Path) -> None:
    """A header names its data file, and must not be a way to read a file elsewhere."""
    folder = path if path.is_dir() else path.parent
    for data in map(Path, filter(None, getattr(signal, "filenames", ()))):
        is_beside = data.resolve() in ((folder / data.name).resolve(), path.resolve())
        if not is_beside and data.parent.resolve() != (path.resolve() if path.is_dir() else path.resolve().parent):
            raise InputError("It points to a data file in another folder. Keep a recording's files together.")


def _named_in(header: bytes, key: bytes, path: Path) -> Path | None:
    found = re.search(rb"^" + key + rb"=([^\0\r\n]{1,200})", header, re.MULTILINE)
    name = found[1].decode("utf-8" if _is_utf8(found[1]) else "latin-1").strip() if found else ""
    return path.parent / PureWindowsPath(name).name if PureWindowsPath(name).name else None


def _is_utf8(text: bytes) -> bool:
    return text.decode("utf-8", "ignore").encode() == text


def _roughness(raw: Any) -> float:
    values = raw.get_data(stop=min(raw.n_times, 2000), verbose="error")
    return float(np.mean(np.diff(values).var(axis=1) / np.maximum(values.var(axis=1), 1e-30)))


def _misnamed(what: str, suffix: str) -> InputError:
    return InputError(f"It is {what}, which MNE reads only under a fitting name. End its name in {suffix}.")
