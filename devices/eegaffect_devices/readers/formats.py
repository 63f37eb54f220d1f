"""Which reader takes a file, by how the file begins. A new binary format is a module and a line in FORMATS."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.core.recording import Recording
from eegaffect_devices.readers.look_alikes import refuse_look_alikes

SIGNATURE_BYTES = 256
_HEADERS_OF_PARTS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}


@dataclass(frozen=True)
class Format:
    """A pattern for the first bytes, and the reader, whose module is imported only when it is needed."""

    signature: bytes
    module: str
    function: str = "read"


FORMATS = (
    Format(rb"\xffBIOSEMI|0[ \0]{7}[^\n]{160}[\d \0].[.:/\-]", "edf"),
    Format(rb"XDF:", "xdf"),
    Format(rb"\0\0\0\x64\0\0\0\x1f", "through_mne", "read_fif"),
    Format(rb"(\xef\xbb\xbf)?Brain ?Vision[^\n]*Header File", "through_mne", "read_brainvision"),
    Format(rb"MATLAB \d", "through_mne", "read_eeglab"),
    Format(rb"", "table"),
)


def reader_for(signature: bytes) -> Callable[[Path, ReadingOptions], Recording]:
    refuse_look_alikes(signature)
    chosen = next(entry for entry in FORMATS if re.match(entry.signature, signature))
    module = import_module(f"eegaffect_devices.readers.{chosen.module}")
    reader: Callable[[Path, ReadingOptions], Recording] = getattr(module, chosen.function)
    return reader


def header_of(path: Path) -> Path:
    """The file to open: `path`, or the header beside it if it is a data or marker file."""
    suffix = _HEADERS_OF_PARTS.get(path.suffix.lower())
    return path.with_suffix(suffix) if suffix and path.with_suffix(suffix).is_file() else path


def files_of(path: Path) -> list[Path]:
    """Every file that the recording at `path` is stored in."""
    header = header_of(path)
    suffix = header.suffix.lower()
    parts = {header.with_suffix(part) for part, owner in _HEADERS_OF_PARTS.items() if owner == suffix}
    if suffix == ".vhdr":
        with header.open(encoding="utf-8", errors="replace") as text:
            named = re.findall(r"^(?:Data|Marker)File=([^\0\n]+)", text.read(2**16), re.MULTILINE)
        parts |= {header.parent / Path(name.strip()).name for name in named}
    if suffix == ".fif":
        parts |= {part for part in header.parent.glob("*-[0-9]*.fif") if part.name.startswith(f"{header.stem}-")}
    return [header, *sorted(part for part in parts if part.is_file())]
