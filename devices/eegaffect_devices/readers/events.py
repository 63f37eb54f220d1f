"""Collects what happened during a recording: markers, and the places where signal was lost."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from eegaffect_devices.core.chunk import Marker
from eegaffect_devices.core.quoting import listed, shown
from eegaffect_devices.core.recording import ContactLoss, Recording
from eegaffect_devices.core.runs import runs
from eegaffect_devices.readers import annotation_text as notes
from eegaffect_devices.readers.limits import MAX_EVENTS

LONGEST_BRIDGED_LOSS = 4
_TRIGGER = re.compile(
    r"status|triggers?|trg|sti ?\d*|stim|markers?|marker_?(hardware|valueint)|hardwaremarker|events?", re.IGNORECASE
)


class Events:
    """Positions are in samples, and may come in any order. Channels are counted from 0 among all in the file."""

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self._markers: list[Marker] = []
        self._gaps: dict[int, int | None] = {}
        self._holes: dict[int, int] = {}
        self._bridged: set[int] = set()
        self._made_up: list[range] = []
        self._padding: list[tuple[int, int]] = []
        self._no_contact: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)

    def mark(self, sample: int, label: str, duration: int = 0) -> None:
        if sample < 0 < sample + duration:
            sample, duration = 0, sample + duration
        if len(self._markers) < MAX_EVENTS:
            self._markers.append(Marker(sample, label, max(duration, 0)))

    def gap(self, sample: int, lost: int | None = None) -> None:
        """`lost` samples are missing before this one; None is a break. Of two reports, the longer holds."""
        before = self._gaps.get(sample, 0)
        self._gaps[sample] = None if lost is None or before is None else max(lost, before)

    def loss(self, sample: int, lost: int | None, *, is_gap: bool = True) -> None:
        """A gap, unless so few samples are missing that the signal can be joined over them.

        Without `is_gap` only the length is noted, so that older models, which never saw it, cut the same windows.
        """
        if lost is None or (is_gap and lost > LONGEST_BRIDGED_LOSS):
            self.gap(sample, lost)
            return
        self._holes[sample] = max(lost, self._holes.get(sample, 0))
        if lost <= LONGEST_BRIDGED_LOSS:
            self._bridged.add(sample)

    def filler(self, start: int, stop: int, *, is_plain: bool = False) -> None:
        """The recorder made these samples up. With `is_plain` the signal shows that itself, as zeros do."""
        if stop - start <= LONGEST_BRIDGED_LOSS:
            self._bridged.update(range(start, stop))
        else:
            self.gap(start, 0)
            self.gap(stop, 0)
            self._made_up += [] if is_plain else [range(start, stop)]

    def no_contact(self, channel: int, start: int, stop: int) -> None:
        """The headset says that this channel's electrode is off the skin."""
        self._no_contact[channel].append((start, stop))

    def annotate(self, start: int, stop: int, text: str) -> None:
        """An annotation, which is a marker unless it is one of the usual ways to note a break."""
        kind = notes.kind_of(text)
        if lost := notes.numbers_after(notes.LOSS, text):
            self.gap(start, lost[0])
        elif lost := notes.numbers_after(notes.HOLE, text):
            self._holes[start] = lost[0]
        elif offsets := notes.numbers_after(notes.BRIDGED, text):
            self._bridged.update(start + offset for offset in offsets)
        elif channels := notes.numbers_after(notes.NO_CONTACT, text):
            for number in channels:
                self.no_contact(number - 1, start, stop)
        elif kind == notes.PADDING.casefold():
            self._padding.append((start, stop))
        elif kind in (notes.GAP.casefold(), notes.NOT_FINITE.casefold()):
            for edge in (start, stop):
                self.gap(edge, 0 if stop > start else None)
        elif kind in notes.BOUNDARIES:
            self.gap(start)  # The length of EEGLAB's boundary is that of what was cut out.
        elif text.strip():
            self.mark(start, text.removeprefix(notes.LITERAL).strip(), stop - start)

    def added_to(self, recording: Recording, sources: Iterable[int] = ()) -> Recording:
        """The recording with these events. `sources` says where in the file each of its channels is."""
        samples = recording.samples
        for start, stop in sorted(self._padding, reverse=True):
            if stop >= samples - 1 or stop == start:
                samples = max(min(samples, start), 0)
            else:
                self.gap(start)
                self.gap(stop)
        gaps = _within(self._gaps, 1, samples)
        markers = sorted((marker for marker in self._markers if 0 <= marker.sample < samples), key=lambda m: m.sample)
        return replace(
            recording,
            samples=samples,
            gaps=gaps,
            bridged=self._filled_in(samples),
            markers=tuple(markers),
            warnings=(*recording.warnings, *self.warnings, *self._marker_warnings(samples)),
            lost=self._lost(samples),
            no_contact=self._contact_losses(dict(zip(recording.channels, sources, strict=False)), samples),
        )

    def _filled_in(self, samples: int) -> tuple[int, ...]:
        filled = {at for at in self._bridged if self._gaps.get(at, 0) == 0}
        # A flag that is set nearly throughout is one that the recorder does not use.
        if sum(map(len, self._made_up)) < 0.9 * samples:
            filled.update(islice(chain(*self._made_up), MAX_EVENTS))
        return _within(filled, 0, samples)

    def _lost(self, samples: int) -> dict[int, int]:
        lost = {at: count for at, count in self._holes.items() if count and at not in self._gaps}
        lost |= {at: max(count, self._holes.get(at, 0)) for at, count in self._gaps.items() if count is not None}
        return {at: lost[at] for at in _within(lost, 1, samples)}

    def _marker_warnings(self, samples: int) -> list[str]:
        warnings = [f"Only the first {MAX_EVENTS:,} markers are kept."] * (len(self._markers) == MAX_EVENTS)
        if outside := [marker.label for marker in self._markers if not 0 <= marker.sample < samples]:
            warnings.append(
                f"Markers left out, as they fall outside the signal: {len(outside)} "
                f"({listed(list(dict.fromkeys(outside)), 5)})."
            )
        return warnings

    def _contact_losses(self, sources: Mapping[str, int], samples: int) -> tuple[ContactLoss, ...]:
        losses: list[ContactLoss] = []
        for name, source in sources.items():
            for start, stop in sorted(self._no_contact.get(source, ())):
                if losses and losses[-1].channel == name and start <= losses[-1].stop:
                    losses[-1] = losses[-1]._replace(stop=max(min(stop, samples), losses[-1].stop))
                elif start < min(stop, samples):
                    losses.append(ContactLoss(name, max(start, 0), min(stop, samples)))
        return tuple(losses)


def _within(places: Iterable[int], start: int, stop: int) -> tuple[int, ...]:
    return tuple(sorted(at for at in places if start <= at < stop))


def code_label(code: float) -> str:
    """A numeric marker's label: `2`, whether it was stored as 2 or as 2.000."""
    return f"{code:.15g}"


def code_onsets(codes: NDArray[np.float64], before: float) -> list[tuple[int, float]]:
    """Where a trigger line takes a new value other than 0, given its value before the first sample."""
    codes = np.nan_to_num(codes, posinf=0.0, neginf=0.0)
    onsets = np.flatnonzero((codes != np.concatenate(([before], codes[:-1]))) & (codes != 0))
    return list(zip(onsets.tolist(), codes[onsets].tolist(), strict=True))


def is_trigger(label: str) -> bool:
    """Whether a channel of a binary file or a stream is, by its name, a line of event codes."""
    return bool(_TRIGGER.fullmatch(label))


def code_page_warning(labels: Iterable[str]) -> list[str]:
    """For the markers of a file that is not Unicode, and so was read as Western European."""
    doubtful = list(dict.fromkeys(label for label in labels if not label.isascii()))
    warning = (
        f"The file is not valid Unicode, and is read as cp1252. If markers such as {listed(doubtful, 3)} look wrong, "
        "save it as UTF-8."
    )
    return [warning] * bool(doubtful)


class TriggerLine:
    """Finds the markers in a channel of event codes that arrives in pieces.

    Args:
        is_named_event: Any value but 0 means the event that the channel is named after.
        is_biosemi: The top byte is the amplifier's own state.
    """

    def __init__(self, name: str, *, is_named_event: bool = False, is_biosemi: bool = False) -> None:
        self.name = name
        self._is_named_event, self._is_biosemi = is_named_event, is_biosemi
        self._onsets: list[tuple[int, float]] = []
        self._last: float | None = 0.0 if is_named_event else None
        self._is_analogue = False

    def add(self, values: NDArray[np.float64], first: int) -> None:
        codes = np.nan_to_num(values, posinf=0, neginf=0)
        if self._is_biosemi:
            codes = np.round(codes) % 2**16
        onsets = code_onsets(codes, codes[0] if self._last is None else self._last)
        self._last = codes[-1]
        self._is_analogue |= len(onsets) > max(len(codes) // 4, 16) or len(self._onsets) > MAX_EVENTS
        if not self._is_analogue:
            self._onsets += [(first + at, code) for at, code in onsets]

    def report(self, events: Events, samples_per_value: float = 1.0) -> None:
        if self._is_analogue:
            events.warnings.append(
                f"No markers are taken from {shown(self.name)}, which changes too often to hold codes."
            )
            return
        # Trigger inputs 9 to 16 float high when nothing is wired to them.
        floating = 0xFF00 * all(int(code) & 0xFF00 == 0xFF00 and code > 0 for _, code in self._onsets)
        for at, code in self._onsets:
            if code != floating:
                label = self.name.strip() if self._is_named_event else code_label(code - floating)
                events.mark(int(at * samples_per_value + 1e-6), label)


class RunFinder:
    """Finds runs of true values in flags that arrive in pieces. A run may span pieces."""

    def __init__(self) -> None:
        self.runs: list[tuple[int, int]] = []

    def add(self, flags: NDArray[np.bool_], first: int, shortest: int = 1) -> None:
        """Runs under `shortest` are dropped, unless the next piece may continue them."""
        for start, stop in runs(flags):
            if self.runs and self.runs[-1][1] == first + start:
                self.runs[-1] = (self.runs[-1][0], first + stop)
            elif (stop - start >= shortest or stop == len(flags)) and len(self.runs) < MAX_EVENTS:
                self.runs.append((first + start, first + stop))
