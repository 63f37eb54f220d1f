"""The markers and gaps in MNE's Raw and Epochs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eegaffect_devices.readers import annotation_text as notes
from eegaffect_devices.readers.events import Events, TriggerLine, is_trigger


def of_raw(raw: Any, eeg: Sequence[int], *, is_own: bool) -> tuple[Events, dict[int, TriggerLine]]:
    """Its annotations, and the channels that are still to be scanned for event codes.

    Args:
        eeg: The positions of the EEG channels.
        is_own: It was read from one of our recordings, whose missing samples are NaN and not a gap.
    """
    events, triggers, names = Events(), {}, raw.ch_names
    is_egi = type(raw).__name__ in ("RawEGI", "RawMff")
    stimulus = [at for at, kind in enumerate(raw.get_channel_types()) if kind == "stim"]
    if type(raw).__name__ in ("RawEDF", "RawBDF"):
        stimulus += [at for at, name in enumerate(names) if is_trigger(name) and at not in (*stimulus, *eeg)]
    # The other trigger channels of a Neuromag file repeat the single bits of its composite one.
    for at in [at for at in stimulus if names[at] in ("STI101", "STI 014")][:1] or stimulus:
        is_biosemi = type(raw).__name__ == "RawBDF" and names[at].lower() == "status"
        triggers[at] = TriggerLine(names[at], is_named_event=is_egi and names[at] != "STI 014", is_biosemi=is_biosemi)
    # EGI has a channel for each kind of event, which MNE repeats as an annotation for each of its samples.
    repeated = {line.name for line in triggers.values()} if type(raw).__name__ == "RawEGI" else set()
    if type(raw).__name__ == "RawMff" and len(raw.annotations):
        triggers = {}  # Its annotations hold each event once.
    for start, length, text in _annotations(raw):
        if text not in repeated and not (is_own and text == notes.NOT_FINITE):
            # BrainVision, GDF and EEGLAB give an instant the length of one sample.
            is_instant = length == 1 and notes.kind_of(text) not in ("eegaffect", notes.GAP.casefold())
            events.annotate(start, start + (0 if is_instant else length), text)
    return events, triggers


def boundaries(raw: Any) -> list[int]:
    """The samples at which its pieces were joined."""
    return sorted({start for start, _, text in _annotations(raw) if notes.kind_of(text) in notes.BOUNDARIES})


def of_epochs(epochs: Any) -> Events:
    """For the epochs joined end to end: a break before each, and a marker from its event to its end."""
    events, length, rate = Events(), len(epochs.times), epochs.info["sfreq"]
    names = {code: name for name, code in epochs.event_id.items()}
    zero = int(np.clip(round(-epochs.times[0] * rate), 0, length - 1))
    for number, code in enumerate(epochs.events[:, 2].tolist()):
        events.gap(number * length)
        events.mark(number * length + zero, str(names.get(code, code)), length - zero)
    events.warnings.append(
        f"It holds {len(epochs)} epochs of {length / rate:.3g} s, which are read one after the other with a gap "
        "between them. Each is marked with its own event, and with no other."
    )
    return events


def _annotations(raw: Any) -> list[tuple[int, int, str]]:
    found, rate = raw.annotations, raw.info["sfreq"]
    # EEGLAB puts a boundary halfway between two samples.
    starts = np.floor((found.onset - raw.first_time) * rate + 0.51).astype(int).tolist()
    lengths = np.round(np.nan_to_num(found.duration) * rate).astype(int).tolist()
    return list(zip(starts, lengths, map(str, found.description), strict=True))
