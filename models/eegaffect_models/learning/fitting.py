"""Fits everything that a recipe learns, from the training rows that it is given and from nothing else."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from eegaffect_models.classifiers.base import balancing_weights
from eegaffect_models.classifiers.centring import centred_evidence, centred_probabilities, centring_share
from eegaffect_models.core.arrays import Floats, Integers
from eegaffect_models.core.folds import inner_folds
from eegaffect_models.core.task_progress import part
from eegaffect_models.inference.predictor import Member, Predictor
from eegaffect_models.inference.window_features import Extractor, Rows
from eegaffect_models.learning.blending import Tested, average_weights, chosen_weights, temperature
from eegaffect_models.learning.examples import Examples
from eegaffect_models.learning.members import InnerFolds, fit_member
from eegaffect_models.learning.options import TrainingOptions
from eegaffect_models.learning.splits import HONEST_SPLITS, SPLITS, groups_of
from eegaffect_models.recipes.recipe import Recipe

# Searching, choosing and calibrating use evenly spread windows up to this number; the last fit uses all.
MAX_INNER_ROWS = 1200
# For the progress shown: a search takes about as long as this many more features would.
_SEARCH_EFFORT = 20_000


@dataclass(frozen=True)
class TrainingSet:
    """All that fitting can see.

    Attributes:
        groupings: From the strictest that the inner folds should try down to trials.
        wearers: A number for each person's session, if the evidence is to be centred on their past.
    """

    candidates: tuple[Recipe, ...]
    features: Rows
    codes: Integers
    groupings: tuple[Integers, ...]
    blend: str = "choose"
    wearers: Integers | None = None

    @classmethod
    def of(cls, examples: Examples, rows: Integers, split: str) -> "TrainingSet":
        splits = HONEST_SPLITS[min(SPLITS.index(split), len(HONEST_SPLITS) - 1) :]
        recipe = examples.recipe
        centred = recipe.centring and recipe.kind == "window" and not any(one.baseline for one in examples.candidates)
        return cls(
            examples.candidates,
            {key: matrix[rows] for key, matrix in examples.features.items()},
            np.unique(examples.codes[rows], return_inverse=True)[1],
            tuple(groups_of(name, examples.trials, examples.trial)[rows] for name in splits),
            recipe.blend,
            _wearers(examples, rows) if centred else None,
        )


def fit_predictor(training: TrainingSet, options: TrainingOptions) -> Predictor:
    inner = _inner_folds(training, options.seed)
    averaged = training.blend == "average"
    candidates = training.candidates if inner.folds or averaged else training.candidates[:1]
    members, evidences = _fit_members(candidates, training, inner, options)
    if not inner.folds:
        return Predictor(tuple(replace(member, weight=1 / len(members)) for member in members))
    places = np.concatenate([test for _, test in inner.folds])
    rows = inner.rows[places]
    tested = Tested(training.codes[rows], training.groupings[-1][rows], inner.groups[places])
    weights = (average_weights if averaged else chosen_weights)(evidences, tested)
    share = 0.0
    if training.wearers is not None:
        order = np.argsort(rows)
        blended, wearers = np.tensordot(weights, evidences, 1)[order], training.wearers[rows[order]]
        if share := centring_share(blended, tested.codes[order], wearers):
            weights *= temperature(centred_evidence(blended, wearers, share)[np.argsort(order)], tested)
    scores = {
        recipe.name: float(np.average(evidence.argmax(axis=1) == tested.codes, weights=balancing_weights(tested.codes)))
        for recipe, evidence in zip(candidates, evidences, strict=True)
    }
    chosen = (replace(member, weight=float(weight)) for member, weight in zip(members, weights, strict=True) if weight)
    return Predictor(tuple(chosen), scores, centring=share)


def probabilities_in_order(predictor: Predictor, examples: Examples, rows: Integers) -> Floats:
    """What live wearers would be given for these rows: a person's session is one stream, in the order of its trials."""
    probabilities = predictor.probabilities({key: matrix[rows] for key, matrix in examples.features.items()})
    return centred_probabilities(probabilities, _wearers(examples, rows), predictor.centring)


def _wearers(examples: Examples, rows: Integers) -> Integers:
    return groups_of("session", examples.trials, examples.trial)[rows]


def _inner_folds(training: TrainingSet, seed: int) -> InnerFolds:
    count = len(training.codes)
    rows = np.unique(np.linspace(0, count - 1, min(count, MAX_INNER_ROWS)).round().astype(np.intp))
    groups, folds = inner_folds(training.codes[rows], [one[rows] for one in training.groupings], seed)
    whole = next((one for one in training.groupings if np.array_equal(one[rows], groups)), training.groupings[-1])
    return InnerFolds(rows, groups, folds, whole)


def _fit_members(
    recipes: Sequence[Recipe], training: TrainingSet, inner: InnerFolds, options: TrainingOptions
) -> tuple[list[Member], list[Floats]]:
    extractors = [Extractor(recipe) for recipe in recipes]
    efforts = np.cumsum([0, *(len(one.features) + _SEARCH_EFFORT * bool(one.recipe.search) for one in extractors)])
    members, evidences = [], []
    for index, extractor in enumerate(extractors):
        with part(*efforts[index : index + 2] / efforts[-1]):
            member, evidence = fit_member(extractor, training.features[extractor.key], training.codes, inner, options)
        members.append(member)
        evidences.append(evidence)
    return members, evidences
