"""Fits everything that a recipe learns, from the training rows that it is given and from nothing else."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.base import clone

from eegaffect_models.classifiers import CLASSIFIERS
from eegaffect_models.classifiers.base import Classifier, balancing_weights
from eegaffect_models.classifiers.centring import centred_probabilities
from eegaffect_models.core.arrays import Floats, Fold, Integers
from eegaffect_models.core.folds import inner_folds
from eegaffect_models.features.base import mean_of_known
from eegaffect_models.inference.predictor import Member, Predictor, Scaling
from eegaffect_models.inference.window_features import Extractor, Rows
from eegaffect_models.learning.blending import blend_weights
from eegaffect_models.learning.examples import Examples
from eegaffect_models.learning.options import TrainingOptions
from eegaffect_models.learning.splits import HONEST_SPLITS, SPLITS, groups_of
from eegaffect_models.recipes.recipe import Recipe
from eegaffect_models.search import SEARCHES
from eegaffect_models.selectors import SELECTORS
from eegaffect_models.selectors.base import Selector

# Searching, choosing and calibrating use evenly spread windows up to this number; the last fit uses all.
MAX_INNER_ROWS = 1200


@dataclass(frozen=True)
class TrainingSet:
    """All that fitting can see. `groupings` go from the strictest that the inner folds should try down to trials."""

    candidates: tuple[Recipe, ...]
    features: Rows
    codes: Integers
    groupings: tuple[Integers, ...]

    @classmethod
    def of(cls, examples: Examples, rows: Integers, split: str) -> "TrainingSet":
        splits = HONEST_SPLITS[min(SPLITS.index(split), len(HONEST_SPLITS) - 1) :]
        return cls(
            examples.candidates,
            {key: matrix[rows] for key, matrix in examples.features.items()},
            np.unique(examples.codes[rows], return_inverse=True)[1],
            tuple(groups_of(name, examples.trials, examples.trial)[rows] for name in splits),
        )


@dataclass(frozen=True)
class _Inner:
    rows: Integers
    groups: Integers
    folds: list[Fold]


def fit_predictor(training: TrainingSet, options: TrainingOptions) -> Predictor:
    codes = training.codes
    rows = np.unique(np.linspace(0, len(codes) - 1, min(len(codes), MAX_INNER_ROWS)).round().astype(np.intp))
    inner = _Inner(rows, *inner_folds(codes[rows], [groups[rows] for groups in training.groupings], options.seed))
    if not inner.folds:
        return Predictor((_fit_member(training.candidates[0], training, inner, options)[0],))
    members, evidences = zip(*(_fit_member(one, training, inner, options) for one in training.candidates), strict=True)
    places = np.concatenate([test for _, test in inner.folds])
    tested = rows[places]
    weights = blend_weights(evidences, codes[tested], training.groupings[-1][tested], inner.groups[places])
    scores = {
        recipe.name: float(
            np.average(evidence.argmax(axis=1) == codes[tested], weights=balancing_weights(codes[tested]))
        )
        for recipe, evidence in zip(training.candidates, evidences, strict=True)
    }
    chosen = (replace(member, weight=float(weight)) for member, weight in zip(members, weights, strict=True) if weight)
    return Predictor(tuple(chosen), scores)


def probabilities_in_order(predictor: Predictor, examples: Examples, rows: Integers) -> Floats:
    """What live wearers would be given for these rows: a person's session is one stream, in the order of its trials."""
    probabilities = predictor.probabilities({key: matrix[rows] for key, matrix in examples.features.items()})
    wearers = groups_of("session", examples.trials, examples.trial)[rows]
    return centred_probabilities(probabilities, wearers, getattr(predictor, "centring", 0.0))


def _fit_member(
    recipe: Recipe, training: TrainingSet, inner: _Inner, options: TrainingOptions
) -> tuple[Member, Floats]:
    """The fitted recipe, and its evidence for the inner folds' test rows."""
    extractor = Extractor(recipe)
    rows, codes, reference = training.features[extractor.key], training.codes, None
    if not recipe.baseline:
        reference = extractor.reference(rows)
        rows = extractor.relative(rows, reference)
    scaling = _fit_scaling(extractor, rows)
    scaled = scaling.apply(rows)
    groups = next((one for one in training.groupings if np.array_equal(one[inner.rows], inner.groups)), None)
    selector = _fit_selector(extractor, scaled, codes, training.groupings[-1] if groups is None else groups, options)
    inputs = scaled if selector is None else selector.apply(scaled)

    assert recipe.classifier is not None
    classifier: Classifier = CLASSIFIERS.build(recipe.classifier, random_state=options.seed)
    search, per_fold, fold_offsets = None, [classifier] * len(inner.folds), None
    if recipe.search is not None and inner.folds:
        budget = {"stars": options.stars, "iterations": options.iterations, "n_jobs": options.jobs or -1}
        searcher = SEARCHES.build(
            recipe.search, estimator=classifier, cv=inner.folds, random_state=options.seed, **budget
        )
        searcher.fit(inputs[inner.rows], codes[inner.rows])
        per_fold = [clone(classifier).set_params(**parameters) for parameters in searcher.fold_params_]
        classifier = clone(searcher.best_estimator_)
        search = _search_record(searcher)
        if hasattr(searcher, "offsets_"):
            inputs, fold_offsets = inputs.copy(), searcher.fold_offsets_
            inputs[inner.rows] += searcher.offsets_

    evidence = [np.empty((0, codes.max() + 1))]
    for fold, ((train, test), unfitted) in enumerate(zip(inner.folds, per_fold, strict=True)):
        learnt, asked, known = scaled[inner.rows[train]], scaled[inner.rows[test]], codes[inner.rows[train]]
        # A selector has seen the labels, so each fold needs its own.
        if own := _fit_selector(extractor, learnt, known, inner.groups[train], options):
            learnt, asked = own.apply(learnt), own.apply(asked)
        elif fold_offsets is not None:
            learnt = learnt + fold_offsets[fold][train]
        fair = _evidence_for_all(_draft(unfitted, own).fit(learnt, known), asked, codes.max() + 1)
        if search is not None and unfitted.get_params() != classifier.get_params():
            # The calibration is for the final setting, whose evidence can be on quite another scale.
            final = _evidence_for_all(_draft(classifier, own).fit(learnt, known), asked, codes.max() + 1)
            fair *= _spread(final) / max(_spread(fair), 1e-12)
        evidence.append(fair)
    member = Member(extractor, reference, scaling, selector, classifier.fit(inputs, codes), search=search)
    return member, np.concatenate(evidence)


def _fit_scaling(extractor: Extractor, rows: Floats) -> Scaling:
    mean = np.nan_to_num(mean_of_known(rows))
    deviation = np.sqrt(extractor.pooled(np.nan_to_num(mean_of_known((rows - mean) ** 2))))
    return Scaling(mean, np.where(deviation > 1e-9, 1 / np.maximum(deviation, 1e-9), 0.0))


def _fit_selector(
    extractor: Extractor, rows: Floats, codes: Integers, groups: Integers, options: TrainingOptions
) -> Selector | None:
    if extractor.recipe.selector is None:
        return None
    selector: Selector = SELECTORS.build(extractor.recipe.selector, random_state=options.seed)
    return selector.fit(rows, codes, groups, extractor.features)


def _draft(classifier: Classifier, selector: Selector | None) -> Classifier:
    """For one inner fold. Weights that were searched for other columns than its own selector's do not apply."""
    draft: Classifier = clone(classifier.draft())
    if selector is not None and hasattr(draft, "feature_weights"):
        draft.set_params(feature_weights=None)
    return draft


def _evidence_for_all(classifier: Classifier, rows: Floats, classes: int) -> Floats:
    """A class that the classifier never saw gets the least evidence of any."""
    seen = classifier.evidence(rows)
    evidence = np.repeat(seen.min(axis=1, keepdims=True) - 1e-9, classes, axis=1)
    evidence[:, classifier.classes_] = seen
    return evidence


def _spread(evidence: Floats) -> float:
    return float(np.sqrt(evidence.var(axis=1).mean()))


def _search_record(searcher: Any) -> dict[str, Any]:
    return {
        "stars": searcher.stars,
        "iterations": searcher.iterations,
        "evaluations": searcher.n_evaluations_,
        "best": {
            key: list(value) if isinstance(value, tuple) else value for key, value in searcher.best_params_.items()
        },
        "history": searcher.history_.tolist(),
    }
