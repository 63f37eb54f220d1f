"""Fits one recipe, and gives its evidence on inner folds, from which blending and calibration learn."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone

from eegaffect_models.classifiers import CLASSIFIERS
from eegaffect_models.classifiers.base import Classifier
from eegaffect_models.core.arrays import Floats, Fold, Integers
from eegaffect_models.core.task_progress import part, reached
from eegaffect_models.features.base import mean_of_known
from eegaffect_models.inference.predictor import Member, Scaling
from eegaffect_models.inference.window_features import Extractor
from eegaffect_models.learning.options import TrainingOptions
from eegaffect_models.search import SEARCHES
from eegaffect_models.selectors import SELECTORS
from eegaffect_models.selectors.base import Selector

_COLUMNS_AT_ONCE = 256
_ROWS_AT_ONCE = 64


@dataclass(frozen=True)
class InnerFolds:
    """`groups` and `folds` refer to `rows`, which are some of the training rows. `all_groups` covers every one."""

    rows: Integers
    groups: Integers
    folds: list[Fold]
    all_groups: Integers


def fit_member(
    extractor: Extractor, rows: Floats, codes: Integers, inner: InnerFolds, options: TrainingOptions
) -> tuple[Member, Floats]:
    """The fitted recipe, and its evidence for the inner folds' test rows, fold after fold."""
    recipe = extractor.recipe
    reference = None if recipe.baseline else extractor.reference(rows)
    scaled = rows.copy() if reference is None else extractor.relative(rows, reference)
    scaling = _fit_scaling(extractor, scaled)
    # In place, since at the size of DEAP each copy takes 150 MB on every core.
    for start in range(0, len(scaled), _ROWS_AT_ONCE):
        scaled[start : start + _ROWS_AT_ONCE] = scaling.apply(scaled[start : start + _ROWS_AT_ONCE])
    selector = _fit_selector(extractor, scaled, codes, inner.all_groups, options)
    inputs = scaled if selector is None else selector.apply(scaled)
    reached(0.2)

    assert recipe.classifier is not None
    classifier: Classifier = CLASSIFIERS.build(recipe.classifier, random_state=options.seed)
    done = 0.2
    search, per_fold, fold_offsets = None, [classifier] * len(inner.folds), None
    if recipe.search is not None and inner.folds:
        budget = {"stars": options.stars, "iterations": options.iterations, "n_jobs": options.jobs or -1}
        searcher = SEARCHES.build(
            recipe.search, estimator=classifier, cv=inner.folds, random_state=options.seed, **budget
        )
        with part(done, 0.8):
            searcher.fit(inputs[inner.rows], codes[inner.rows])
        done = 0.8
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
        reached(done + (1 - done) * (fold + 1) / (len(inner.folds) + 2))
    member = Member(extractor, reference, scaling, selector, classifier.fit(inputs, codes), search=search)
    return member, np.concatenate(evidence)


def _fit_scaling(extractor: Extractor, rows: Floats) -> Scaling:
    mean = np.nan_to_num(mean_of_known(rows))
    blocks = (slice(start, start + _COLUMNS_AT_ONCE) for start in range(0, len(mean), _COLUMNS_AT_ONCE))
    variances = np.concatenate([mean_of_known((rows[:, block] - mean[block]) ** 2) for block in blocks])
    deviation = np.sqrt(extractor.pooled(np.nan_to_num(variances)))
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
