"""Which reader takes a file: by how it begins or, failing that, by its name. A new format is a line in FORMATS."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.core.recording import Recording
from eegaffect_devices.readers.look_alikes import refuse_look_alikes

SIGNATURE_BYTES = 256
# The suffix of the file to open, and those of the other files of the same recording.
_PARTS = {
    ".vhdr": (".eeg", ".vmrk", ".dat"),
    ".ahdr": (".eeg", ".amrk"),
    ".set": (".fdt",),
    ".lay": (".dat",),
    ".data": (".head",),
    ".dat": (".dap", ".rs3", ".cef", ".ceo"),
    ".cdt": (".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo"),
    ".eeg": (".21E", ".PNT", ".pnt", ".LOG"),
    ".easy": (".info",),
}
_FOLDERS = {".mff": "read_mff", ".ds": "read_ctf", ".mefd": "read_mef"}


@dataclass(frozen=True)
class Format:
    """A kind of file and its reader, whose module is imported only when it is needed.

    Attributes:
        signature: A pattern for the first bytes.
        suffixes: For a format without a signature of its own, how its name ends.
        beside: The suffix of another file that has to be there too.
    """

    signature: bytes
    module: str
    function: str = "read"
    suffixes: tuple[str, ...] = ()
    beside: str = ""

    def fits(self, signature: bytes, path: Path) -> bool:
        is_named = not self.suffixes or path.suffix.lower() in self.suffixes
        is_whole = is_named and (not self.beside or path.with_suffix(self.beside).is_file())
        return is_whole and bool(re.match(self.signature, signature, re.DOTALL))


_JSON = rb'(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\0]*(\{[\s\0]*"|\[[\s\0]*[\[{])'
_BINARY = rb".*[\0-\x08\x80-\xff]"

FORMATS = (
    Format(rb"\xffBIOSEMI|0[ \0]{7}[^\n]{160}[\d \0][^\n][.:/\-]", "edf"),
    Format(rb"XDF:", "xdf"),
    Format(rb"\0\0\0\x64\0\0\0\x1f", "through_mne", "read_fif"),
    Format(rb"(\xef\xbb\xbf)?Brain ?Vision[^\n]*Header File", "through_mne", "read_brainvision"),
    Format(rb"MATLAB \d", "through_mne", "read_matlab"),
    Format(rb"GDF \d", "through_mne", "read_gdf"),
    Format(rb"(EEG-[12][12]00|QI-403A|DAE-2100D)[A-C ]*V0", "through_mne", "read_nihon"),
    Format(rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?<(?i:nedf)", "through_mne", "read_nedf"),
    Format(rb"Version 3\.0\0", "through_mne", "read_neuroscan"),
    Format(rb"(RIFF.{4}|RF64.{8})CNT ", "through_mne", "read_ant"),
    Format(rb"\0\0\0[\x02-\x07][\x07\x08].\0[\x01-\x0c]", "through_mne", "read_egi"),
    Format(rb"NEURALCD|NEURALSG|BRSMPGRP", "through_mne", "read_blackrock"),
    Format(rb"\s*(?i:\[FileInfo\])", "through_mne", "read_persyst"),
    Format(rb"BCI2000V=|HeaderLen=", "bci2000"),
    Format(rb"", "through_mne", "read_curry", (".cdt",)),
    Format(rb"", "through_mne", "read_curry", (".dat",), beside=".dap"),
    Format(rb"", "through_mne", "read_persyst", (".lay",)),
    Format(rb"", "through_mne", "read_nicolet", (".data",), beside=".head"),
    Format(rb"", "through_mne", "read_eximia", (".nxe",)),
    Format(rb"", "through_mne", "read_nedf", (".nedf",)),
    Format(_BINARY, "through_mne", "read_neuroscan", (".cnt",)),
    Format(_BINARY, "through_mne", "read_kit", (".sqd", ".con")),
    Format(_JSON, "neurosity_json"),
    Format(rb"", "table"),
)


def reader_for(signature: bytes, path: Path) -> Callable[[Path, ReadingOptions], Recording]:
    """`signature` is the start of the file, or empty for a folder that is one recording."""
    if is_recording_folder(path):
        chosen = Format(b"", "through_mne", _FOLDERS[path.suffix.lower()])
    elif _is_edf_by_its_size(signature):
        chosen = FORMATS[0]
    else:
        chosen = next(entry for entry in FORMATS if entry.fits(signature, path))
        # Samples with no header can begin with any bytes at all.
        refuse_look_alikes(signature, text_only=bool(chosen.suffixes))
    module = import_module(f"eegaffect_devices.readers.{chosen.module}")
    reader: Callable[[Path, ReadingOptions], Recording] = getattr(module, chosen.function)
    return reader


def _is_edf_by_its_size(signature: bytes) -> bool:
    """Whatever its version and date say, the header has 256 bytes and as many again for each signal."""
    size, signals = signature[184:192].strip(b" \0"), signature[252:256].strip(b" \0")
    return size.isdigit() and signals.isdigit() and int(size) == 256 * (int(signals) + 1)


def missing_part_advice(path: Path) -> str | None:
    """For a file that cannot be read alone: which other file it may need."""
    suffix = path.suffix.lower()
    needed = [main for main, parts in _PARTS.items() if suffix in map(str.lower, parts) and main != ".ahdr"]
    needed += {".data": [".head"], ".dat": [".dap"]}.get(suffix, [])
    advice = (
        f"It is not a whole recording: a {suffix} file is read with the {' or '.join(needed)} file of the same name"
    )
    return f"{advice}, which is not beside it. Keep the files of a recording together." if needed else None


def is_recording_folder(path: Path) -> bool:
    """Whether it is a folder that holds one recording, as EGI's .mff does."""
    return path.suffix.lower() in _FOLDERS and path.is_dir()


def header_of(path: Path) -> Path:
    """The file to open: `path`, or the main file beside it if it is another part of a recording."""
    for suffix, parts in _PARTS.items():
        for part in parts:
            if path.name.lower().endswith(part.lower()):
                for name in (suffix, suffix.upper()):
                    if (header := path.with_name(path.name[: -len(part)] + name)).is_file():
                        return header
    return path.parent if path.is_file() and is_recording_folder(path.parent) else path


def files_of(path: Path) -> list[Path]:
    """Every file that the recording at `path` is stored in."""
    header = header_of(path)
    if is_recording_folder(header):
        return sorted(part for part in header.rglob("*") if part.is_file())
    suffix = header.suffix.lower()
    parts = {header.with_name(header.stem + part) for part in _PARTS.get(suffix, ())}
    if suffix in (".vhdr", ".ahdr", ".lay"):
        with header.open(encoding="utf-8", errors="replace") as text:
            named = re.findall(r"^(?:Data|Marker)?File=([^\0\n]+)", text.read(2**16), re.MULTILINE)
        parts |= {header.parent / Path(name.strip()).name for name in named}
    if suffix == ".fif":
        parts |= {part for part in header.parent.glob("*-[0-9]*.fif") if part.name.startswith(f"{header.stem}-")}
    return [header, *sorted(part for part in parts if part.is_file())]
