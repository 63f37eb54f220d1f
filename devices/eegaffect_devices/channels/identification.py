"""Decides which of a file's or a stream's channels are EEG, and what they are called from then on."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from eegaffect_devices.channels.labels import (
    bank_position,
    canonical_name,
    is_electrode_like,
    is_numbered,
    is_other_signal,
    site_pair,
    split_unit,
)
from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import listed, shown

__all__ = ["ChannelPlan", "canonical_name", "identify_channels", "pick_channels", "placeholder"]

LEAVE_OUT = ("", "-")
_LONGEST_MISSPELLING = 4
_FEWEST_ON_A_CAP = 4
# As in EEG SP1-REF. A longer word, as in EEG.RawCq, is a vendor's note about the EEG.
_TYPED_AS_EEG = re.compile(r"eeg[\W_]*[^\W_]{0,4}(?![^\W_])", re.IGNORECASE)


@dataclass(frozen=True)
class ChannelPlan:
    """The positions of the EEG channels among all channels, their names, and what the user should hear."""

    indices: tuple[int, ...]
    names: tuple[str, ...]
    warnings: tuple[str, ...] = ()


def placeholder(position: int) -> str:
    """The name of an unnamed channel, from its position (from 0) among the EEG channels."""
    return f"ch{position + 1}"


def identify_channels(labels: Sequence[str], options: ReadingOptions | None = None) -> ChannelPlan:
    """Find the EEG among `labels`, where an empty label is an unnamed channel. The plan is empty if there is none.

    The options' `channel_names` stand for every label, or for those found to be EEG; `channel_map` then renames.
    """
    options = options or ReadingOptions()
    found, warnings = _find_eeg(labels)
    if options.channel_names is not None:
        found, warnings = _as_given(options.channel_names, len(labels), list(found)), []
    found, repeated = _numbered_apart(found)
    if repeated:
        warnings.append(f"{listed(repeated)} occurs more than once; the first keeps the name, the others get _2, _3.")
    named = list(found.items())
    if options.channel_map:
        named = _mapped(named, labels, options.channel_map)
    elif named and options.channel_names is None and not any(canonical_name(name) for _, name in named):
        warnings.append(
            "No channel has a 10-20 name. To use a model that needs such names, give them in order with "
            "--channel-names, or map some with --channel-map."
        )
    return ChannelPlan(tuple(at for at, _ in named), tuple(name for _, name in named), tuple(warnings))


def pick_channels(available: Sequence[str], wanted: Sequence[str]) -> list[int]:
    """Where each wanted channel is, under any of its spellings. A missing one is never replaced by another."""
    places = {_key(name): at for at, name in reversed(list(enumerate(available)))}
    missing = [name for name in wanted if _key(name) not in places]
    if missing:
        spare = [name for name in available if _key(name) not in map(_key, wanted)] or ["NAME"]
        example = ",".join(f"{shown(name)}:{shown(other)}" for name, other in zip(missing[:2], spare, strict=False))
        raise InputError(
            f"The signal has no channel {listed(missing)}; it has {listed(available, 64)}. Name unnamed channels with "
            f"--channel-names, let one stand in for another with --channel-map {example} (for a source, "
            "channel_names= and channel_map=), or train a model on the channels that there are with --channels."
        )
    return [places[_key(name)] for name in wanted]


def _key(name: str) -> str:
    return (canonical_name(name) or name.strip()).casefold()


def _find_eeg(labels: Sequence[str]) -> tuple[dict[int, str], list[str]]:
    found, warnings = _bank_sockets(labels), []
    is_bank = bool(found)
    if is_bank:
        warnings.append(
            "The labels are an amplifier's sockets (A1, A2, ... B1, ...), not scalp sites. Those that look like a "
            "site are called bank-F3 and so on."
        )
    else:
        found, warnings = _sites(labels)
    rest = {at: shown(split_unit(label)[0]) for at, label in enumerate(labels) if at not in found}
    unknown = {at: name for at, name in rest.items() if not is_other_signal(name)}
    numbered = {at: name for at, name in rest.items() if is_numbered(name)}
    electrodes = {at: name for at, name in rest.items() if is_electrode_like(name)}
    # X1 and so on are spare inputs. A cap with names of its own has many of them, beside any that happen to be sites.
    cap = {at: name for at, name in electrodes.items() if name[0] not in "xX" and at not in numbered}
    cap = cap if len(cap) >= max(_FEWEST_ON_A_CAP, len(found) / 2) and cap.keys() & unknown.keys() else {}
    if is_bank:
        kept = {}
    elif not found:
        kept = numbered or unknown | cap or {at: name for at, name in rest.items() if name.upper().startswith("EXG")}
        # A blank heading beside real ones is a row number or a trailing separator.
        kept = {at: name for at, name in kept.items() if name} or kept
        kept = {at: name or placeholder(position) for position, (at, name) in enumerate(sorted(kept.items()))}
    else:
        first, last = min(found), max(found)
        kept = {at: name for at, name in unknown.items() if first < at < last and 0 < len(name) <= _LONGEST_MISSPELLING}
        kept |= {at: name for at, name in unknown.items() if _TYPED_AS_EEG.match(name)}
        kept |= {at: name for at, name in numbered.items() if not name.isdigit()} | cap
        if kept:
            warnings.append(
                f"Kept as EEG though not a 10-20 name: {listed([name for _, name in sorted(kept.items())])}. "
                f"To rename, use --channel-map SITE:{kept[min(kept)]}."
            )
    left_out = [name for at, name in sorted((unknown | electrodes).items()) if name and at not in kept]
    if left_out and (found or kept):
        warnings.append(f"Left out, as not known to be EEG: {listed(left_out)}.")
    return dict(sorted((found | kept).items())), warnings


def _sites(labels: Sequence[str]) -> tuple[dict[int, str], list[str]]:
    found = {at: name for at, label in enumerate(labels) if (name := canonical_name(label))}
    pairs = {at: pair for at, label in enumerate(labels) if at not in found and (pair := site_pair(label))}
    if len(pairs) > 2 and len({reference for _, reference in pairs.values()}) == 1:
        return found | {at: site for at, (site, _) in pairs.items()}, []
    bipolar = {at: "-".join(pair) for at, pair in pairs.items()}
    warning = f"Bipolar, so not taken for single sites: {listed(list(bipolar.values()))}."
    return found | bipolar, [warning] if bipolar else []


def _bank_sockets(labels: Sequence[str]) -> dict[int, str]:
    sockets = {at: socket for at, label in enumerate(labels) if (socket := bank_position(label))}
    names = {at: f"{letter}{number}" for at, (letter, number) in sockets.items()}
    impossible = sum(canonical_name(name) is None for name in names.values())
    real_sites = sum(at not in sockets and canonical_name(label) is not None for at, label in enumerate(labels))
    if impossible <= max(real_sites, 3) or not any(letter != "E" for letter, _ in sockets.values()):
        return {}
    return {at: f"bank-{name}" if canonical_name(name) else shown(labels[at].strip()) for at, name in names.items()}


def _as_given(names: Sequence[str], total: int, eeg: Sequence[int]) -> dict[int, str]:
    if len(names) not in (total, len(eeg)):
        either = f"{len(eeg)} EEG channels among {total}" if 0 < len(eeg) < total else f"{total} channels"
        raise InputError(
            f"--channel-names (channel_names=) gives {len(names)} names, but there are {either}. "
            "Give one name for each, in order, with - for a channel to leave out."
        )
    places = range(total) if len(names) == total else eeg
    return {
        at: canonical_name(name) or shown(name)
        for at, name in zip(places, names, strict=True)
        if name not in LEAVE_OUT and (canonical_name(name) or is_numbered(name) or not is_other_signal(name))
    }


def _numbered_apart(found: Mapping[int, str]) -> tuple[dict[int, str], list[str]]:
    seen: Counter[str] = Counter()
    taken = set(found.values())
    names = {}
    for at, name in found.items():
        seen[name] += 1
        while seen[name] > 1 and f"{name}_{seen[name]}" in taken:
            seen[name] += 1
        names[at] = name if seen[name] == 1 else f"{name}_{seen[name]}"
    return names, [name for name, count in seen.items() if count > 1]


def _mapped(named: list[tuple[int, str]], labels: Sequence[str], requested: Mapping[str, str]) -> list[tuple[int, str]]:
    places = {_key(label): at for at, label in enumerate(labels) if label} | {_key(name): at for at, name in named}
    if absent := [source for source in requested.values() if _key(source) not in places]:
        raise InputError(
            f"--channel-map (channel_map=) refers to {listed(absent)}, but the channels are "
            f"{listed([name for _, name in named], 64)}. Write each pair as WANTED:PRESENT."
        )
    renamed = [(places[_key(source)], canonical_name(wanted) or shown(wanted)) for wanted, source in requested.items()]
    moved, claimed = {at for at, _ in renamed}, {_key(name) for _, name in renamed}
    return sorted(renamed + [(at, name) for at, name in named if at not in moved and _key(name) not in claimed])
