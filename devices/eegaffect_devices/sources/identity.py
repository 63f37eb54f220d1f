"""Recognises an LSL sender from one day to the next, and names it in a way that does not depend on other senders."""

import hashlib
import json
import re
from dataclasses import dataclass

MAX_HEADSET_LENGTH = 64

_HARDWARE_ID = re.compile(
    r"""(?:[0-9a-f]{2}[:-]){5}[0-9a-f]{2}(?![0-9a-f])                # a Bluetooth address
    | (?<=^muse)[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}          # what macOS gives muse-lsl in its place
    | \b(?:epoc|insight|flex|mn8)\w*-[0-9a-f]{8}\b                   # an Emotiv's id
    | \bUN-\d{4}\.\d\d\.\d\d                                         # a Unicorn's serial number
    """,
    re.IGNORECASE | re.VERBOSE,
)
# Names that a program gives to every headset's stream.
_DEFAULT_NAME = re.compile(r"muse|obci_eeg\d?|emotivdatastream-eeg|petalstream_eeg|unicorn", re.IGNORECASE)
_SHARED_IDS = ("", "openbcigui", "muse", "musenone")
_LONGEST_ENDING = 20
_LONGEST_LABELLED_NAME = 24


@dataclass(frozen=True)
class DeviceIdentity:
    """What a stream is known by.

    Attributes:
        key: Text to store things under. It stays the same when the sender restarts.
        names: Names for the headset, best first. Take the first that no other key has.
        label: A few words by which people can tell it from others of its make.
        is_hardware: The key names the headset itself, and not only a program on a host.

    Example:
        >>> muse = identify("Muse", "EEG", "Muse00:55:DA:B0:1A:2B", "laptop")
        >>> muse.names[0], muse.label
        ('Muse-1A2B', 'Muse 1A2B')
    """

    key: str
    names: tuple[str, ...]
    label: str
    is_hardware: bool


def identify(name: str, stream_type: str, source_id: str, host: str) -> DeviceIdentity:
    """The identity of the LSL stream with these fields."""
    found = _HARDWARE_ID.search(source_id) or _HARDWARE_ID.search(name)
    # A headset that names itself is the same headset on another computer.
    parts = [name, stream_type, source_id.casefold(), ""] if found else [name, stream_type, source_id, host]
    key = json.dumps(parts)
    if found:
        digits = re.sub(r"[\W_]", "", found[0]).upper()
        # A Muse has the last four digits of its address printed on it.
        endings, is_distinct = [digits[-4:], digits[-12:]], found[0] in name
        label = _without(found[0], name)
        if label != found[0] and digits[-4:] not in label.upper():
            label = f"{label[:_LONGEST_LABELLED_NAME]} {digits[-4:]}"
    else:
        own_id = "" if source_id.casefold() in _SHARED_IDS or source_id == name else source_id.removeprefix(name)
        own_id, computer = own_id.strip("-_ ")[-_LONGEST_ENDING:], host.partition(".")[0][:_LONGEST_ENDING]
        endings, is_distinct = [own_id, computer], not _DEFAULT_NAME.fullmatch(name)
        label = name if is_distinct else f"{name} {own_id}" if own_id else f"{name} on {computer}"
    endings = [*filter(None, endings), hashlib.sha256(key.encode()).hexdigest()[:8]]
    names = [headset_name(name)] if is_distinct else []
    names += [with_ending(name, ending) for ending in endings]
    usable = dict.fromkeys(name for name in names if name.strip("."))
    return DeviceIdentity(key, tuple(usable), headset_name(label) or endings[0], is_hardware=bool(found))


def headset_name(text: str) -> str:
    """A valid name for a headset, from any text."""
    return "".join(c if c.isprintable() and c not in "/\\" else "-" for c in text)[:MAX_HEADSET_LENGTH].strip()


def with_ending(name: str, ending: str) -> str:
    """A valid name for a headset that ends in `-ending`, however long `name` is."""
    return headset_name(f"{name[: MAX_HEADSET_LENGTH - len(ending) - 1]}-{ending}")


def _without(address: str, name: str) -> str:
    """BlueMuse's `Muse-1A2B (00:55:da:b0:1a:2b) EEG` as `Muse-1A2B`."""
    return name.partition(address)[0].strip("([-_ ") or name
