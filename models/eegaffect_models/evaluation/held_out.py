"""What a model said of each window that it had not learnt from. Every score and explanation starts from this."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from eegaffect_models.core.arrays import Floats, Integers
from eegaffect_models.datasets.trials import Trial
from eegaffect_models.evaluation.uncertainty import Run, Tallies
from eegaffect_models.learning.splits import groups_of
from eegaffect_models.recipes.recipe import Recipe


@dataclass(frozen=True)
class HeldOut:
    """One row per tested window, in the order of the trials and of time.

    Attributes:
        trial: Each window's place in `trials`.
        codes: Each window's true class, as a place in `classes`.
        probabilities: Shaped (windows, classes).
        spans: Each window's first sample in its trial's recording, and the one after its last; shaped (windows, 2).
        fold: The fold that tested each window.
        labelled: For each class's name, how many of its windows were good enough for a label, tested or not.
        withheld: Likewise, how many were not.
    """

    split: str
    classes: tuple[str, ...]
    trials: tuple[Trial, ...]
    trial: Integers
    codes: Integers
    probabilities: Floats
    spans: Integers
    fold: Integers
    labelled: Mapping[str, int]
    withheld: Mapping[str, int]

    def rows(self, kept: Integers) -> "HeldOut":
        """Only these windows."""
        by_window = ("trial", "codes", "probabilities", "spans", "fold")
        return replace(self, **{name: getattr(self, name)[kept] for name in by_window})

    @cached_property
    def predicted(self) -> Integers:
        return np.asarray(self.probabilities.argmax(axis=1))

    @property
    def coverage(self) -> dict[str, float]:
        """For each class, the share of its windows that got a label."""
        counts = {
            name: self.labelled.get(name, 0) + self.withheld.get(name, 0) for name in {*self.classes, *self.withheld}
        }
        return {name: self.labelled.get(name, 0) / count for name, count in sorted(counts.items()) if count}

    @cached_property
    def tallies(self) -> Tallies:
        subjects = groups_of("subject", self.trials, self.trial)
        # When trials are held out, recognising the session is part of what the model may do.
        sessions = subjects if self.split in ("trial", "window") else groups_of("session", self.trials, self.trial)
        firsts, votes, runs = [], [], []
        for own in np.split(np.arange(len(self.trial)), np.flatnonzero(np.diff(self.trial)) + 1):
            truth = self.codes[own]
            if (truth == truth[0]).all():
                firsts.append(own[0])
                votes.append(np.bincount(self.predicted[own], minlength=len(self.classes)))
            else:
                runs.append(Run(int(subjects[own[0]]), truth, self.predicted[own]))
        tallied = np.array(votes, dtype=np.intp).reshape(-1, len(self.classes))
        return Tallies(self.codes[firsts], subjects[firsts], tallied, tuple(runs), sessions[firsts])


def count_labelled(labels: Iterable[str], recipe: Recipe) -> dict[str, int]:
    """By class. An ERP recipe's epochs are withheld one by one, so an average counts for each epoch in it."""
    return {name: count * (recipe.epochs.average if recipe.epochs else 1) for name, count in Counter(labels).items()}
