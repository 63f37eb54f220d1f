"""Opens a file of any known format, and applies the checks that all formats share."""

import math
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.channels.units import amplitude_warning
from eegaffect_devices.core.chunk import MAX_RATE_HZ, MIN_RATE_HZ, Samples
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import listed, shown
from eegaffect_devices.core.recording import Recording
from eegaffect_devices.readers.containers import GZIP, ZIP, Unpacked
from eegaffect_devices.readers.formats import SIGNATURE_BYTES, header_of, is_recording_folder, reader_for
from eegaffect_devices.readers.limits import GIB, MAX_FILE_BYTES, check_extent


def open_recording(path: Path, options: ReadingOptions) -> Recording:
    """Whatever can be described, even if its rate is one that no model can use."""
    try:
        return checked(_read(header_of(path), options), options)
    except InputError as error:
        raise InputError(f"{shown(str(path), 300)}: {error}") from error
    except OSError as error:
        advice = "Check the path, its permissions and the free space for temporary files."
        raise InputError(f"{shown(str(path), 300)}: {error.strerror or error}. {advice}") from error


def checked(recording: Recording, options: ReadingOptions) -> Recording:
    """A reader's result, with the warnings that all formats share. Raises InputError if it is empty or too large."""
    if not recording.samples:
        raise InputError("It holds no samples. Choose another recording.")
    if not 0 < recording.rate < math.inf:
        raise InputError(f"It declares a sampling rate of {recording.rate:g}. Give the true one with --rate.")
    check_extent(len(recording.channels), recording.samples, recording.rate)
    recording = replace(recording, check_contact=recording.check_contact and options.contact_check)
    return replace(recording, warnings=(*recording.warnings, *_loss_warnings(recording), *_unit_warnings(recording)))


def rate_problem(rate: float) -> str | None:
    if MIN_RATE_HZ <= rate <= MAX_RATE_HZ:
        return None
    return (
        f"Its sampling rate is {rate:g} Hz, and only {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz can be scored or trained "
        "on. Export it at such a rate, or give --rate if this one is wrong."
    )


def _read(path: Path, options: ReadingOptions) -> Recording:
    signature = b"" if is_recording_folder(path) else _signature(path)
    if not signature.startswith((GZIP, ZIP)):
        return reader_for(signature, path)(path, options)
    unpacked = Unpacked(path, signature)
    recording = reader_for(_signature(unpacked.path), unpacked.path)(unpacked.path, options)

    def fetch(start: int, stop: int, _kept_on_disk: Unpacked = unpacked) -> Samples:
        return recording.fetch(start, stop)

    return replace(recording, fetch=fetch, warnings=(*unpacked.warnings, *recording.warnings))


def _signature(path: Path) -> bytes:
    if path.is_symlink() and not path.exists():
        raise InputError("It is a link to a file that is not there. In a DataLad data set, fetch it with: datalad get")
    if not path.is_file():
        found = "It is a folder" if path.is_dir() else "It is no ordinary file" if path.exists() else "No such file"
        raise InputError(f"{found}. Give the path of a recording.")
    size = path.stat().st_size
    if size > MAX_FILE_BYTES:
        raise InputError(f"It is larger than the limit of {MAX_FILE_BYTES // GIB} GiB. Split the recording.")
    if not size:
        raise InputError("The file is empty. Copy or export the recording again.")
    with path.open("rb") as file:
        return file.read(SIGNATURE_BYTES)


def _loss_warnings(recording: Recording) -> list[str]:
    warnings = []
    if gaps := recording.gaps:
        count = "1 gap, at" if len(gaps) == 1 else f"{len(gaps)} gaps, the first at"
        lengths = [recording.lost[at] for at in gaps if at in recording.lost]
        is_known = sum(lengths) and len(lengths) == len(gaps)
        missing = f", with {sum(lengths) / recording.rate:,.2f} s missing" if is_known else ""
        if lengths:
            effect = "Windows span short losses, and start again after long ones; older models start again after each."
        else:
            effect = "Windows start again after each."
        warnings.append(f"The signal has {count} {gaps[0] / recording.rate:.1f} s{missing}. {effect}")
    if short := [recording.lost[at] for at in recording.lost.keys() - {*gaps, *recording.bridged}]:
        warnings.append(f"Packets were lost at {len(short)} places, {sum(short)} samples in all. Windows span them.")
    if recording.bridged:
        warnings.append(
            f"Short losses are bridged, here or by the recorder; samples affected: {len(recording.bridged)}."
        )
    off = Counter[str]()
    for channel, start, stop in recording.no_contact:
        off[channel] += stop - start
    if off and recording.check_contact:
        shares = [f"{channel} ({count / recording.samples:.0%})" for channel, count in off.items()]
        warnings.append(
            f"The headset reports no contact with the skin, for this share of the time: {listed(shares, 32)}."
        )
    return warnings


def _unit_warnings(recording: Recording) -> list[str]:
    """Judged at three places, since a recording can start with a huge swing."""
    length = max(round(min(recording.rate, MAX_RATE_HZ)), 2)
    starts = np.linspace(0, max(recording.samples - length, 0), 5)[1:4].astype(int).tolist()
    verdicts = [amplitude_warning(recording.read(start, start + length)) for start in starts]
    doubts = [verdict for verdict in verdicts if verdict]
    return doubts[:1] if len(doubts) > 1 else []
