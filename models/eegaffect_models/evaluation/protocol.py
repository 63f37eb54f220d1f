"""Which windows are held out, and the fitting and testing of each fold."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import listed
from eegaffect_models.core.arrays import Floats, Fold, Integers
from eegaffect_models.core.folds import folds_from, grouped_folds
from eegaffect_models.learning.examples import Examples
from eegaffect_models.learning.fitting import TrainingSet, fit_predictor, probabilities_in_order
from eegaffect_models.learning.options import TrainingOptions
from eegaffect_models.learning.splits import HONEST_SPLITS, PERSONAL, SPLITS, groups_of, subject_names

MAX_FOLDS = 10
MAX_FOLDS_PER_PERSON = 5


@dataclass(frozen=True)
class Protocol:
    """A split's name, and each fold's training and test rows. `notes` say who was tested on what."""

    split: str
    folds: list[Fold]
    notes: tuple[str, ...] = ()

    @property
    def tested(self) -> Integers:
        """The rows that some fold tests, in order."""
        return np.sort(np.concatenate([test for _, test in self.folds]))


@dataclass(frozen=True)
class FoldResult:
    probabilities: Floats
    chosen: tuple[str, ...]


class NothingToHoldOut(InputError):
    pass


def check_split(split: str | None) -> None:
    if split is not None and split not in (*SPLITS, PERSONAL):
        raise InputError(f"There is no split {split!r}. Choose from: {', '.join(SPLITS)}, {PERSONAL}.")


def plan(compared: Sequence[Examples], split: str | None, seed: int) -> list[Protocol]:
    """The same folds for each recipe's windows of one data set; by default, of the strictest split that it allows."""
    if split == PERSONAL:
        return _personal_protocols(compared, seed)
    possible = {name: protocols for name in HONEST_SPLITS if (protocols := _protocols(compared, name, seed))}
    if split == "window" and (protocols := _protocols(compared, split, seed)):
        return protocols
    if not possible:
        raise NothingToHoldOut(
            "There are too few trials to test: one has to be held out while another of its class is learnt from, so "
            "two classes need two good trials each. Record more; about ten per class can show a real effect. "
            f"{compared[0].advice}".strip()
        )
    split = split or next(iter(possible))
    if split not in possible:
        lacking = "no session column" if split == "session" and not any(t.session for t in compared[0].trials) else None
        lacking = lacking or f"no two classes that are each in two {split}s"
        raise NothingToHoldOut(
            f"The data cannot be split by {split}: it has {lacking}. "
            f"Add {split}s, or use --split {next(iter(possible))}."
        )
    return possible[split]


def run_fold(examples: Examples, split: str, fold: Fold, options: TrainingOptions) -> FoldResult:
    train, test = fold
    # A person's inner folds hold out sessions where they can, and otherwise trials.
    predictor = fit_predictor(TrainingSet.of(examples, train, "session" if split == PERSONAL else split), options)
    probabilities = np.zeros((len(test), len(examples.classes)))
    learnt = np.unique(examples.codes[train])
    probabilities[:, learnt] = probabilities_in_order(predictor, examples, test)
    return FoldResult(probabilities, tuple(member.extractor.recipe.name for member in predictor.members))


def duplicates(examples: Examples, protocol: Protocol) -> list[list[str]]:
    """Pairs of trials that hold the same signal and are on opposite sides of some fold."""
    pairs: set[tuple[int, ...]] = set()
    for train, test in protocol.folds:
        _, learnt, asked = np.intersect1d(examples.landmarks[train], examples.landmarks[test], return_indices=True)
        sides: Integers = np.column_stack((examples.trial[train[learnt]], examples.trial[test[asked]]))
        pairs |= {tuple(sorted(pair)) for pair in sides.tolist() if pair[0] != pair[1]}
    return [[examples.trials[index].name for index in pair] for pair in sorted(pairs)]


def _protocols(compared: Sequence[Examples], split: str, seed: int) -> list[Protocol]:
    if split == "session" and not any(trial.session for trial in compared[0].trials):
        return []
    every_row = [np.arange(len(one.codes)) for one in compared]
    return [Protocol(split, folds) for folds in _shared_folds(compared, every_row, split, MAX_FOLDS, seed)]


def _personal_protocols(compared: Sequence[Examples], seed: int) -> list[Protocol]:
    subjects = [np.array(subject_names(one.trials, one.trial)) for one in compared]
    folds: list[list[Fold]] = [[] for _ in compared]
    people: dict[str, list[str]] = {"session": [], "trial": [], "nothing": []}
    for person in dict.fromkeys(trial.subject for trial in compared[0].trials):
        rows = [np.flatnonzero(names == person) for names in subjects]
        tried = (
            (name, _shared_folds(compared, rows, name, MAX_FOLDS_PER_PERSON, seed)) for name in ("session", "trial")
        )
        held_out, own = next((pair for pair in tried if pair[1]), ("nothing", []))
        people[held_out].append(person)
        for gathered, more in zip(folds, own, strict=False):
            gathered += more
    if not folds[0]:
        raise NothingToHoldOut(
            "The data cannot be split within each person: nobody has two good trials of each of two classes. "
            "Record more trials, or leave --split out."
        )
    sentences = {
        "session": "Each person's own model was tested on their other sessions for {}.",
        "trial": "Each person's own model was tested on their other trials for {}. Another day may score lower.",
        "nothing": "Not tested, for want of two good trials of each of two classes: {}.",
    }
    notes = tuple(sentences[held_out].format(listed(names, 6)) for held_out, names in people.items() if names)
    return [Protocol(PERSONAL, own, notes) for own in folds]


def _shared_folds(
    compared: Sequence[Examples], rows: Sequence[Integers], split: str, most: int, seed: int
) -> list[list[Fold]]:
    """Folds within each recipe's `rows`, or none. They are dealt together, as recipes may withhold different ones."""
    if not all(map(len, rows)):
        return []
    codes = [one.codes[own] for one, own in zip(compared, rows, strict=True)]
    labels = np.concatenate([np.array(one.classes)[own] for one, own in zip(compared, codes, strict=True)])
    groups = [groups_of(split, one.trials, one.trial)[own] for one, own in zip(compared, rows, strict=True)]
    together = np.concatenate(groups)
    dealt = grouped_folds(np.unique(labels, return_inverse=True)[1], together, most, seed)
    folds = [
        [(own[train], own[test]) for train, test in folds_from(code, [~np.isin(group, together[t]) for t, _ in dealt])]
        for own, code, group in zip(rows, codes, groups, strict=True)
    ]
    return folds if all(folds) else []
