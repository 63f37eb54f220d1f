"""The text that names a source: `[HEADSET=]KIND:WHAT[?option=value&...]`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from urllib.parse import quote, unquote

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.sources.identity import MAX_HEADSET_LENGTH, DeviceIdentity, headset_name

# Each kind's module and class, imported when first asked for.
KINDS = {
    "brainflow": ("board", "BoardSource"),
    "lsl": ("lsl", "LslSource"),
    "file": ("replay", "ReplaySource"),
    "sim": ("simulated", "SimulatedSource"),
}
MAX_SPEC_LENGTH = 8192
EXAMPLES = "sim:7, file:session.edf, lsl:NAME or desk-1=brainflow:cyton?serial_port=COM3"

_HEAD = r"(?s)(?:(?P<headset>.*?)=)??(?P<kind>(?i:%s)):(?P<rest>.*)"
# Two letters or more, so that a Windows drive is not taken for one.
_ANY_KIND = "[a-z]{2,}"
# `?` and `&` are separators only before `option=`, so names and paths can hold them.
OPTIONS_START = re.compile(r"\?(?=[\w-]+=)")
_NEXT_OPTION = re.compile(r"&(?=[\w-]+=)")
_PATH_OPTIONS = ("file", "file_aux", "file_anc", "serial_port")


@dataclass(frozen=True)
class SourceSpec:
    """A parsed source.

    Attributes:
        headset: The headset's name.
        kind: One of `KINDS`.
        what: The board, stream, path or seed.
        options: The options, as text.
        named: The user chose the headset's name.
        device: For a stream that `lsl:*` found, its identity; None if it cannot be told from another stream.
    """

    headset: str
    kind: str
    what: str
    options: Mapping[str, str] = field(default_factory=dict, hash=False)
    named: bool = field(default=False, compare=False)
    device: DeviceIdentity | None = field(default=None, compare=False)

    @property
    def is_wildcard(self) -> bool:
        return self.kind == "lsl" and self.what == "*"

    @property
    def paths(self) -> tuple[Path, ...]:
        """Every file or device that the source would open."""
        given = [self.what] if self.kind == "file" else []
        given += [self.options[name] for name in _PATH_OPTIONS if self.options.get(name)]
        return tuple(map(Path, given))

    @property
    def text(self) -> str:
        """The source without the headset's name, as `parse_source` reads it."""
        query = "&".join(f"{name}={quote(value, safe=',:/')}" for name, value in self.options.items())
        return f"{self.kind}:{self.what}" + (f"?{query}" if query else "")


def parse_source(text: str) -> SourceSpec:
    """WHAT is taken as it is written; an option's value may use a URL's percent escapes."""
    if len(text) > MAX_SPEC_LENGTH:
        raise InputError(f"A source can have up to {MAX_SPEC_LENGTH} characters, and this one has {len(text)}.")
    # The known kinds go first, so that a headset's name can hold a colon.
    head = re.fullmatch(_HEAD % "|".join(KINDS), text.lstrip()) or re.fullmatch(_HEAD % _ANY_KIND, text.lstrip())
    if not head:
        raise InputError(f"{text!r} is not a source. Write KIND:WHAT, as in {EXAMPLES}.")
    kind = head["kind"].lower()
    what, *query = OPTIONS_START.split(head["rest"], maxsplit=1)
    options = _parse_options(query[0]) if query else {}
    if any("\0" in part for part in (what, *options.values())):
        raise InputError(f"The source {text!r} holds a NUL character. Remove it.")
    if head["headset"] is None:
        return SourceSpec(_default_headset(kind, what or options.get("name", "")), kind, what, options)
    return SourceSpec(_checked_headset(head["headset"].strip()), kind, what, options, named=True)


def _parse_options(query: str) -> dict[str, str]:
    options: dict[str, str] = {}
    for pair in _NEXT_OPTION.split(query):
        name, _, value = pair.partition("=")
        name = name.replace("-", "_")
        if name in options:
            raise InputError(f"The source option {name} is given twice. Keep one.")
        try:
            options[name] = unquote(value, errors="strict")
        except UnicodeDecodeError:
            options[name] = value
    return options


def _default_headset(kind: str, what: str) -> str:
    if kind == "sim":
        return headset_name(f"sim-{what or 0}")
    return headset_name(PureWindowsPath(what).stem if kind == "file" else what) or kind


def _checked_headset(name: str) -> str:
    if not 0 < len(name) <= MAX_HEADSET_LENGTH or not name.isprintable():
        raise InputError(f"{name!r} cannot name a headset. Use 1 to {MAX_HEADSET_LENGTH} printable characters.")
    return name
