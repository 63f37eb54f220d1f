"""Collects what happened during a recording: markers, and the places where signal was lost."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from eegaffect_devices.core.chunk import Marker
from eegaffect_devices.core.recording import Recording
from eegaffect_devices.readers.limits import MAX_EVENTS

LONGEST_BRIDGED_LOSS = 4
_TRIGGER = re.compile(r"status|triggers?|trg|sti ?\d*|stim|markers?|marker_?(hardware|valueint)|events?", re.IGNORECASE)
_PADDING = "bad_padding"
_NO_SIGNAL = ("bad_acq_skip", "bad_non_finite")
_BOUNDARIES = ("boundary", "bad boundary", "edge boundary", "new segment")


class Events:
    """Positions are in samples, and may come in any order."""

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self._markers: list[Marker] = []
        self._gaps: set[int] = set()
        self._bridged: set[int] = set()
        self._padding: list[tuple[int, int]] = []

    def mark(self, sample: int, label: str) -> None:
        if len(self._markers) < MAX_EVENTS:
            self._markers.append(Marker(sample, label))

    def gap(self, sample: int) -> None:
        self._gaps.add(sample)

    def loss(self, sample: int, lost: int) -> None:
        """`lost` samples are missing before this one. A few are joined over, since a gap costs a whole window."""
        (self._bridged if lost <= LONGEST_BRIDGED_LOSS else self._gaps).add(sample)

    def filler(self, start: int, stop: int) -> None:
        """The recorder made these samples up."""
        if stop - start <= LONGEST_BRIDGED_LOSS:
            self._bridged.update(range(start, stop))
        else:
            self._gaps.update((start, stop))

    def annotate(self, start: int, stop: int, text: str) -> None:
        """An annotation, which is a marker unless it is one of the usual ways to note a break."""
        kind = text.strip().casefold().partition("/")[0]
        if kind == _PADDING:
            self._padding.append((start, stop))
        elif kind in _NO_SIGNAL:
            self._gaps.update((start, stop))
        elif kind in _BOUNDARIES:
            self.gap(start)  # The length of EEGLAB's boundary is that of what was cut out.
        elif kind:
            self.mark(start, text.strip())

    def added_to(self, recording: Recording) -> Recording:
        samples = recording.samples
        for start, stop in sorted(self._padding, reverse=True):
            if stop >= samples - 1 or stop == start:
                samples = max(min(samples, start), 0)
            else:
                self._gaps.update((start, stop))
        if len(self._markers) == MAX_EVENTS:
            self.warnings.append(f"Only the first {MAX_EVENTS:,} markers are kept.")
        return replace(
            recording,
            samples=samples,
            gaps=_within(self._gaps, 1, samples),
            bridged=_within(self._bridged - self._gaps, 0, samples),
            markers=tuple(sorted((m for m in self._markers if 0 <= m.sample < samples), key=lambda m: m.sample)),
            warnings=(*recording.warnings, *self.warnings),
        )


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


def runs(flags: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The start and stop of each run of true values."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
