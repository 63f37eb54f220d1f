"""Which windows are held out, and the fitting and testing of each fold."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegaffect_devices.core.errors import InputError
from eegaffect_models.core.arrays import Floats, Fold, Integers
from eegaffect_models.core.folds import folds_from, grouped_folds
from eegaffect_models.learning.examples import Examples
from eegaffect_models.learning.fitting import TrainingSet, fit_predictor
from eegaffect_models.learning.options import TrainingOptions
from eegaffect_models.learning.splits import HONEST_SPLITS, SPLITS, groups_of

MAX_FOLDS = 10


@dataclass(frozen=True)
class Protocol:
    split: str
    folds: list[Fold]


@dataclass(frozen=True)
class FoldResult:
    probabilities: Floats
    chosen: tuple[str, ...]


class NothingToHoldOut(InputError):
    pass


def check_split(split: str | None) -> None:
    if split is not None and split not in SPLITS:
        raise InputError(f"There is no split {split!r}. Choose from: {', '.join(SPLITS)}.")


def plan(compared: Sequence[Examples], split: str | None, seed: int) -> list[Protocol]:
    """The same folds for each recipe's windows of one data set; by default, of the strictest split that it allows."""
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
    predictor = fit_predictor(TrainingSet.of(examples, train, split), options)
    probabilities = np.zeros((len(test), len(examples.classes)))
    learnt = np.unique(examples.codes[train])
    probabilities[:, learnt] = predictor.probabilities({key: rows[test] for key, rows in examples.features.items()})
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
    """Folds are dealt over all recipes' windows together, since each recipe may withhold different ones."""
    if split == "session" and not any(trial.session for trial in compared[0].trials):
        return []
    labels = np.concatenate([np.array(one.classes)[one.codes] for one in compared])
    groups = [groups_of(split, one.trials, one.trial) for one in compared]
    together = np.concatenate(groups)
    folds = grouped_folds(np.unique(labels, return_inverse=True)[1], together, MAX_FOLDS, seed)
    protocols = [
        Protocol(split, folds_from(one.codes, [~np.isin(own, together[train]) for train, _ in folds]))
        for one, own in zip(compared, groups, strict=True)
    ]
    return protocols if all(protocol.folds for protocol in protocols) else []
