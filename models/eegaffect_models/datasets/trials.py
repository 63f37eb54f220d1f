"""Training data, in the form that every loader returns."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from eegaffect_devices.core.recording import Recording

BASELINE = "baseline"
BLOCKS_NOTE = "Each marker starts a trial, and its text is the class."


@dataclass(frozen=True)
class Trial:
    """One stretch of one person's signal, with what is known about it.

    A trial has a `label`, or `high_valence` and `high_arousal` (either may be unknown), or neither if its markers
    carry the labels.

    Attributes:
        name: Says where it came from, for messages: "row 4 (s01.edf)".
        load: Opens the signal, already cut to the trial. Called only when needed, so memory follows one recording.
        fingerprint: Returns a digest of everything that decides the signal (the file's content, the cut and the
            reading options) without decoding it. It keys the feature cache; None means that nothing is cached.
        family: Shared by subjects whose signals may be copies of each other, who then stay in one fold.
        file: The same text for all trials that are cut from one recording, in which this one begins at `start_s`.
    """

    name: str
    subject: str
    load: Callable[[], Recording] = field(repr=False, compare=False)
    fingerprint: Callable[[], str] | None = field(default=None, repr=False, compare=False)
    label: str | None = None
    high_valence: bool | None = None
    high_arousal: bool | None = None
    session: str | None = None
    family: str | None = None
    file: str | None = None
    start_s: float = 0.0

    @property
    def is_baseline(self) -> bool:
        return self.label == BASELINE


@dataclass(frozen=True)
class Dataset:
    """What `load_dataset` gives, and what `train` and `evaluate` take.

    Attributes:
        trials: In an order that reads each file once.
        simulated: The signal was generated, which a model of it will say.
        notes: Sentences that the user should hear about the trials.
        runs: Where markers alone made the trials, the same recordings whole, for a recipe that takes them as stimuli.
    """

    name: str
    trials: tuple[Trial, ...]
    simulated: bool = False
    notes: tuple[str, ...] = ()
    runs: tuple[Trial, ...] = field(default=(), repr=False)

    def for_kind(self, kind: str) -> "Dataset":
        """The trials as a recipe of this kind takes them: "window" or "erp"."""
        if kind != "erp" or not self.runs:
            return self
        return replace(self, trials=self.runs, runs=(), notes=tuple(n for n in self.notes if n != BLOCKS_NOTE))
