"""A recording that its markers divide into trials, as the tasks of a block design do."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median

from eegaffect_devices.core.chunk import Marker
from eegaffect_devices.core.quoting import listed, shown
from eegaffect_devices.core.recording import Recording
from eegaffect_models.datasets.signal_files import Signal, SignalFile
from eegaffect_models.datasets.trials import Trial

# No recipe has a shorter window.
SHORTEST_BLOCK_S = 1.0
# Markers that typically come sooner than this, and have no such duration as below, are stimuli.
_STIMULUS_SPACING_S, _STIMULUS_DURATION_S = 9.0, 2.0


@dataclass(frozen=True)
class Block:
    """Samples `start` to `stop`, under a marker's text."""

    label: str
    start: int
    stop: int


@dataclass(frozen=True)
class BlockTrials:
    """One recording's trials, each labelled with its marker's text as it is.

    Attributes:
        brief: The text of each marker whose block was too short to be a trial.
        overlapping: The names of the trials that begin inside the one before.
    """

    trials: tuple[Trial, ...]
    brief: tuple[str, ...]
    overlapping: tuple[str, ...]
    simulated: bool


def blocks_of(recording: Recording) -> list[Block]:
    """A marker lasts for its own duration, or else until the next marker or the end.

    Example:
        >>> markers = [Marker(0, "rest"), Marker(600, "task", duration=300)]
        >>> blocks_of(Recording.from_array([[0.0] * 1000], ["F3"], 100, markers=markers))
        [Block(label='rest', start=0, stop=600), Block(label='task', start=600, stop=900)]
    """
    markers = _task_markers(recording)
    onsets = [*(marker.sample for marker in markers), recording.samples]
    blocks = []
    for marker in markers:
        # BrainVision gives a marker with no duration the length of one sample.
        stop = marker.sample + marker.duration if marker.duration > 1 else onsets[bisect_right(onsets, marker.sample)]
        blocks.append(Block(marker.label, marker.sample, min(stop, recording.samples)))
    return list(dict.fromkeys(blocks))  # Two streams may send the same marker.


def has_stimuli(recording: Recording, spacing_s: float = _STIMULUS_SPACING_S) -> bool:
    """Whether the markers are brief and close together, as in an ERP run."""
    if any(marker.duration >= _STIMULUS_DURATION_S * recording.rate for marker in _task_markers(recording)):
        return False
    lengths = [block.stop - block.start for block in blocks_of(recording)]
    return bool(lengths) and median(lengths) < spacing_s * recording.rate


def block_trials(
    signal: Signal, name: str, subject: str, start_s: float = 0.0, duration_s: float | None = None
) -> BlockTrials:
    """A trial for each block, or for the part of it that lies in the given stretch."""
    recording = signal.content()
    first = round(start_s * recording.rate)
    last = recording.samples if duration_s is None else first + round(duration_s * recording.rate)
    inside = [
        replace(block, start=max(block.start, first), stop=min(block.stop, last))
        for block in blocks_of(recording)
        if block.stop > first and block.start < last
    ]
    kept: dict[Block, Trial] = {}
    file = str(signal.path) if isinstance(signal, SignalFile) else name
    for block in inside:
        if block.stop - block.start >= SHORTEST_BLOCK_S * recording.rate:
            onset_s = block.start / recording.rate
            title = f"{name}, {shown(block.label)} at {onset_s:.0f} s"
            trial = signal.trial(title, subject, Recording.crop, block.start, block.stop)
            kept[block] = replace(trial, label=block.label, file=file, start_s=onset_s)
    brief = tuple(block.label for block in inside if block not in kept)
    overlapping = tuple(kept[block].name for before, block in pairwise(kept) if block.start < before.stop)
    return BlockTrials(tuple(kept.values()), brief, overlapping, recording.simulated)


def block_notes(recordings: Iterable[BlockTrials]) -> list[str]:
    """What the user should hear about how the markers were taken."""
    notes, found = [], list(recordings)
    if brief := [label for one in found for label in one.brief]:
        kinds = listed(sorted(set(brief)))
        notes.append(f"Left out for lasting under {SHORTEST_BLOCK_S:g} s: {len(brief)} of the blocks, of {kinds}.")
    if overlapping := [name for one in found for name in one.overlapping]:
        notes.append(
            f"Some blocks begin inside another, so their signal counts twice: {listed(overlapping, 3)}. "
            "Correct the markers, or list the trials in a trials.csv."
        )
    return notes


def is_artefact(label: str) -> bool:
    """Whether a marker is one of MNE's notes of bad signal, such as BAD_blink, which say nothing about the task."""
    return label.startswith(("BAD_", "BAD ")) or label == "BAD"


def _task_markers(recording: Recording) -> Sequence[Marker]:
    named = (m for m in recording.markers if m.label.strip() and not is_artefact(m.label))
    return sorted((m for m in named if 0 <= m.sample < recording.samples), key=lambda marker: marker.sample)
