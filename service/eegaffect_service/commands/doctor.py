import getpass
import os
import platform
import re
import shutil
import socket
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from eegaffect_devices.core.errors import InputError

if TYPE_CHECKING:
    from eegaffect_devices.sources.diagnosis import Finding

_PACKAGES = ("eegaffect", "brainflow", "pylsl", "numpy", "scipy", "numba", "scikit-learn", "mne", "fastapi", "uvicorn")
_LONGEST_WAIT_S = 60
_LITTLE_SPACE_GB = 0.5


def doctor(
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port that the server is to listen on.")] = 8000,
    data_dir: Annotated[Path | None, typer.Option(metavar="DIR", help="The data folder, if not the usual one.")] = None,
    wait: Annotated[float, typer.Option(help="Seconds to look for LSL streams.")] = 1.5,
) -> None:
    """Find out why a headset does not show up. The report holds no secret, and can go into a bug report."""
    from eegaffect_devices.core.folders import data_folder
    from eegaffect_devices.sources.diagnosis import Finding, check_brainflow, check_lsl, check_serial_ports

    if not 0 <= wait <= _LONGEST_WAIT_S:
        raise InputError(f"--wait takes 0 to {_LONGEST_WAIT_S} seconds, not {wait:g}.")
    checks: dict[str, Callable[[], list[Finding]]] = {
        "Versions": _versions,
        "BrainFlow": check_brainflow,
        "Serial ports": check_serial_ports,
        "LSL": lambda: check_lsl(wait),
        "Data folder": lambda: _check_folder(data_dir or data_folder()),
        "Port": lambda: _check_port(port),
    }
    problems = 0
    for heading, check in checks.items():
        typer.echo(heading)
        try:
            findings = check()
        except Exception as error:
            findings = [Finding(f"The check failed: {type(error).__name__}: {error}", "Install eegaffect again.")]
        for text, fix in findings:
            problems += bool(fix)
            typer.echo(_anonymous(f"  PROBLEM: {text} {fix}" if fix else f"  {text}"))
    typer.echo(f"\n{problems} problem{'s' * (problems > 1)} found." if problems else "\nNo problem found.")


def _versions() -> list["Finding"]:
    from importlib import metadata

    from eegaffect_devices.sources.diagnosis import Finding

    versions = dict.fromkeys(_PACKAGES, "not installed")
    for name in versions:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    system = f"{platform.system()} {platform.release()} ({platform.machine()})"
    variables = sorted(name for name in os.environ if name.startswith(("EEGAFFECT_", "LSLAPICFG", "PYLSL_")))
    return [
        Finding(f"Python {platform.python_version()} on {system}, {os.cpu_count()} cores"),
        Finding(", ".join(f"{name} {version}" for name, version in versions.items())),
        Finding(f"Variables that are set: {', '.join(variables) or 'none'}"),
    ]


def _check_folder(folder: Path) -> list["Finding"]:
    from eegaffect_devices.sources.diagnosis import Finding

    folder = folder.absolute()
    try:
        nearest = next(path for path in (folder, *folder.parents) if path.exists())
        # Permissions alone do not show a read-only disk, or Windows' access lists.
        with tempfile.TemporaryFile(dir=nearest):
            free_gb = shutil.disk_usage(nearest).free / 1e9
    except (OSError, StopIteration) as error:
        cause = getattr(error, "strerror", None) or "no such drive"
        return [Finding(f"{folder} cannot be written to ({cause}).", "Choose another folder with --data-dir.")]
    text = f"{folder} {'can be written to' if nearest == folder else 'can be created'}, with {free_gb:.1f} GB free."
    return [Finding(text, "Make room, or choose another with --data-dir." if free_gb < _LITTLE_SPACE_GB else "")]


def _check_port(port: int) -> list["Finding"]:
    from eegaffect_devices.sources.diagnosis import Finding

    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else "unknown cause"
        fix = "Unless that is eegaffect itself, give `serve` another with --port."
        return [Finding(f"{port} cannot be listened on ({cause}).", fix)]
    return [Finding(f"{port} is free.")]


def _anonymous(text: str) -> str:
    """Without tokens or the names of this user and this computer, in characters that any terminal can show."""
    for name, value in os.environ.items():
        if name.startswith("EEGAFFECT_") and name.endswith(("TOKEN", "NATS")) and value:
            text = text.replace(value, "<secret>")
    with suppress(RuntimeError):
        if len((home := Path.home()).parts) > 1:
            text = re.sub(rf"{re.escape(str(home))}(?![^\W_])", "~", text)
    text = re.sub(r"([/\\](?:home|Users)[/\\])[^/\\\s]+", r"\1<user>", text)
    names = {socket.gethostname().partition(".")[0]: "<host>"}
    with suppress(OSError, KeyError, ImportError):
        names[getpass.getuser()] = "<user>"
    for name, stand_in in names.items():
        if name and name.casefold() not in ("user", "host", "eegaffect", "eeg"):
            text = re.sub(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", stand_in, text, flags=re.IGNORECASE)
    return text.encode("ascii", "backslashreplace").decode()
