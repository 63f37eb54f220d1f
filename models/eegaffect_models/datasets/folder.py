"""The files of a downloaded data set, listed once for all the loaders to look at."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from eegaffect_devices.core.errors import InputError

MAX_FILES = 200_000
_DEEPEST = 6
_NEVER_DATA = (".git", ".datalad", "__MACOSX", "derivatives", "sourcedata", "node_modules", ".venv")


@dataclass(frozen=True)
class Folder:
    root: Path
    files: tuple[Path, ...]

    def named(self, pattern: str) -> list[tuple[Path, re.Match[str]]]:
        """The files whose whole name matches, in any letter case, with each one's match."""
        matcher = re.compile(pattern, re.IGNORECASE)
        return [(file, found) for file in self.files if (found := matcher.fullmatch(file.name))]


def list_folder(root: Path) -> Folder:
    """Folders whose names start with a dot are included, since GAMEEMO keeps its files in such."""
    files: list[Path] = []
    seen = 0
    for place, folders, names in os.walk(root, followlinks=True):
        is_deepest = len(Path(place).parts) - len(root.parts) >= _DEEPEST
        folders[:] = [] if is_deepest else [name for name in folders if name not in _NEVER_DATA]
        files += [Path(place, name) for name in names if not name.startswith("._")]
        seen += len(folders) + len(names)
        if seen > MAX_FILES:
            raise InputError(
                f"{root} holds more than the limit of {MAX_FILES:,} files. Give the data set's own folder."
            )
    return Folder(root, tuple(sorted(files, key=_natural_order)))


def _natural_order(file: Path) -> list[str]:
    return [re.sub(r"\d+", lambda digits: digits[0].zfill(12), part) for part in file.parts]
