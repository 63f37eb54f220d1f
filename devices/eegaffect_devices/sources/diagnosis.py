"""Checks what headsets need of this computer. It opens no board or port, and subscribes to no stream."""

import ctypes
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from eegaffect_devices.channels.boards import all_boards, load_brainflow
from eegaffect_devices.core.chunk import MAX_RATE_HZ, MIN_RATE_HZ
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import shown
from eegaffect_devices.sources.lsl_directory import StreamDescription, configuration_file, load_pylsl, streams_in_sight

_DEVICES = Path("/dev")
# A Mac names its Bluetooth serial ports after their owners, so only USB ones are listed.
_SERIAL_PORTS = ("ttyUSB*", "ttyACM*", "rfcomm*", "cu.usbserial*", "cu.usbmodem*", "cu.SLAB*", "cu.wchusb*")
_BLUETOOTH_LIBRARIES = {"linux": "libsimpleble-c.so", "darwin": "libsimpleble-c.dylib", "win32": "simpleble-c.dll"}
_MOST_STREAMS = 30


class Finding(NamedTuple):
    """What was seen, and if that is a problem, how to fix it."""

    text: str
    fix: str = ""


def check_brainflow() -> list[Finding]:
    """Whether BrainFlow's libraries load."""
    try:
        brainflow = load_brainflow()
    except InputError as error:
        return [Finding("Its library of boards does not load.", str(error))]
    findings = [Finding(f"Its library of boards loads, with {len(all_boards())} boards.")]
    try:
        ctypes.CDLL(str(Path(brainflow.__file__).parent / "lib" / _BLUETOOTH_LIBRARIES.get(sys.platform, "absent")))
    except OSError as error:
        fix = (
            "Install libdbus-1 (on Debian and Ubuntu, libdbus-1-3)." if "dbus" in str(error) else "Use LSL or a dongle."
        )
        return [*findings, Finding(f"Its Bluetooth library does not load: {shown(str(error), 200)}", fix)]
    findings.append(Finding("Its Bluetooth library loads."))
    if sys.platform == "linux" and not any(Path("/sys/class/bluetooth").glob("hci*")):
        findings.append(Finding("No Bluetooth adapter was found. A Muse needs one, or a BLED112 dongle."))
    if sys.platform == "darwin":
        findings.append(Finding("The terminal needs Bluetooth allowed, in System Settings, Privacy & Security."))
    return findings


def check_serial_ports() -> list[Finding]:
    """The ports that a dongle could be on, and whether this user may open them."""
    if sys.platform == "win32":
        findings = [Finding(name) for name in _windows_ports()]
    else:
        findings = [_port(path) for pattern in _SERIAL_PORTS for path in sorted(_DEVICES.glob(pattern))]
    return findings or [Finding("None. A Cyton's or a Ganglion's dongle would show here once it is plugged in.")]


def check_lsl(wait_s: float) -> list[Finding]:
    """Whether liblsl loads, and the streams that answer within `wait_s`. No host or device address is given."""
    try:
        version = load_pylsl().library_version()
    except InputError as error:
        return [Finding("LSL cannot be used.", str(error))]
    findings = [
        Finding(f"liblsl {version // 100}.{version % 100} loads, with {configuration_file() or 'its defaults'}.")
    ]
    streams = sorted(streams_in_sight(wait_s), key=lambda stream: (not stream.is_eeg, stream.name))
    findings += [_stream(stream, streams) for stream in streams[:_MOST_STREAMS]]
    if len(streams) > _MOST_STREAMS:
        findings.append(Finding(f"And {len(streams) - _MOST_STREAMS} more streams."))
    if not any(stream.is_eeg for stream in streams):
        advice = (
            "No stream of EEG is in sight. If one should be, start the headset's LSL output, let both programs through "
            "the firewall, and turn off any VPN. Guest and school Wi-Fi often keeps computers from finding each other."
        )
        findings.append(Finding(advice))
    return findings


def _stream(stream: StreamDescription, streams: list[StreamDescription]) -> Finding:
    name = stream.identity.label if stream.identity.is_hardware else stream.name
    rate = f"{stream.rate:g} Hz" if stream.rate else "no regular rate"
    place = "this computer" if stream.is_local else "another computer"
    text = f"'{shown(name)}' from {place}: type {shown(stream.type)}, {stream.channels} channels, {rate}."
    if not stream.is_eeg:
        return Finding(text)
    if not stream.answers():
        return Finding(f"{text} It does not answer.", "Let the sender through its firewall, or restart it.")
    if not MIN_RATE_HZ <= stream.rate <= MAX_RATE_HZ:
        return Finding(text, f"Send it at {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz, or give its true rate with rate=.")
    if sum(other.sender == stream.sender for other in streams) > 1:
        return Finding(f"{text} Another stream looks the same.", "Give each sender a stream name of its own.")
    return Finding(text)


def _port(path: Path) -> Finding:
    if os.access(path, os.R_OK | os.W_OK):
        return Finding(f"{path} can be opened.")
    group = "dialout"
    if sys.platform != "win32":
        with suppress(KeyError, OSError):
            group = path.group()
    return Finding(f"{path} may not be opened.", f"Run `sudo usermod -aG {group} $USER`, then log out and in.")


def _windows_ports() -> list[str]:
    names: list[str] = []
    if sys.platform == "win32":
        import winreg

        try:
            with winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, r"HARDWARE\DEVICEMAP\SERIALCOMM") as key:
                names = [str(winreg.EnumValue(key, at)[1]) for at in range(winreg.QueryInfoKey(key)[1])]
        except OSError:
            pass  # The key is absent until there has been a port.
    return sorted(names)
