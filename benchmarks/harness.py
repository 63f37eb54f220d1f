"""What every benchmark needs first: isolation from the network, the real recordings, and a place for output."""

import io
import os
import platform
import subprocess
import sys
import tarfile
import tempfile
from functools import cache
from itertools import chain
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support.environment import REAL_EEG, REPOSITORY, isolate

RELEASED = "acc2545"
_PACKAGES = ("devices", "models", "service")
OUTPUT = Path(__file__).resolve().parent / "out"
OUTPUT.mkdir(exist_ok=True)
SCRATCH = tempfile.TemporaryDirectory(prefix="eegaffect-benchmark-", ignore_cleanup_errors=True)
isolate(SCRATCH.name)


def real_eeg(name):
    if not (REAL_EEG / name).exists():
        sys.exit(f"This benchmark needs {name} in {REAL_EEG}, or in the folder that EEGAFFECT_REAL_EEG names.")
    return REAL_EEG / name


@cache
def released_code():
    """The environment in which `eegaffect` is the released commit, which this checkout's history has to hold."""
    folder = Path(SCRATCH.name) / RELEASED
    archive = subprocess.check_output(["git", "-C", REPOSITORY, "archive", RELEASED, *_PACKAGES])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return {"PYTHONPATH": os.pathsep.join(str(folder / package) for package in _PACKAGES)}


def hardware():
    return f"{os.cpu_count()} cores, {platform.machine()}, {platform.system()}, Python {platform.python_version()}"


def print_table(header, rows):
    for cells in chain((header, ["---"] * len(header)), rows):
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)
