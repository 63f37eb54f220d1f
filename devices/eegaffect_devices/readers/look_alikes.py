"""Files that people take for a recording, and what to tell them."""

import re

from eegaffect_devices.core.errors import InputError

_EXPORT = "Export the signal as EDF, or as CSV with a column for each channel."
_CAUSES = (
    (rb"version https://git-lfs", "It is a Git LFS pointer, not the recording. Fetch the file with: git lfs pull"),
    (rb"(\.\./|/|\.git/)[^\n]{0,200}annex/objects/", "It is a git-annex pointer. Fetch the file with: datalad get"),
    (rb"(?i)\s*<(!doctype html|html)", "It is a web page, not the recording. Download the file itself."),
    (rb"\x89HDF", f"It is an HDF5 file, whose layout is each program's own. {_EXPORT}"),
    (rb"PAR1|ARROW1", "It is a Parquet or Feather table. Save it as CSV."),
    (rb"%PDF|\x89PNG|\xff\xd8\xff", "It is a document or a picture, not the signal itself. Choose the recording."),
    (rb"Rar!|7z\xbc\xaf|BZh\d1|\xfd7zXZ", "It is an archive of a kind that is not read. Unpack it."),
    (
        rb"(\xef\xbb\xbf)?Brain ?Vision[^\n]*Marker File",
        "It holds BrainVision's markers, and its .vhdr file is not beside it. Keep the three files together.",
    ),
    (rb"\x93NUMPY", f"It is a NumPy array, which has no channel names or rate. {_EXPORT}"),
    (rb"\x80[\x02-\x05]", "It is a Python pickle. If it is one of DEAP's files, give its folder to train or evaluate."),
    (rb"\xd0\xcf\x11\xe0", "It is a workbook in Excel's old format. Save it as .xlsx or as CSV."),
    (
        rb"(\s*%[^\n]*\n\w*)*\s*(?=[^\n]*([A-F]|,0))[0-9A-F]{2}(,[0-9A-F]{6}){8}",
        "It is a hexadecimal file from an OpenBCI board's SD card. Convert it to decimal in the OpenBCI GUI.",
    ),
)


def refuse_look_alikes(signature: bytes, *, text_only: bool = False) -> None:
    """With `text_only`, only what a failed download leaves in a file's place is refused."""
    for pattern, cause in _CAUSES[:3] if text_only else _CAUSES:
        if re.match(pattern, signature):
            raise InputError(cause)
