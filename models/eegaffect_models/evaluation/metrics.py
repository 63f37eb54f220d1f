"""Measures of a classifier. A confusion matrix has a row per true class and a column per predicted one."""

from dataclasses import dataclass

import numpy as np

from eegaffect_models.classifiers.base import balancing_weights
from eegaffect_models.core.arrays import Array, Floats, Integers

CALIBRATION_BINS = 10


@dataclass(frozen=True)
class PerClass:
    """Each class against the rest; NaN where there is nothing to divide by."""

    sensitivity: Floats
    specificity: Floats
    accuracy: Floats
    f1: Floats


def confusion_matrix(truth: Integers, predicted: Integers, classes: int) -> Integers:
    return np.bincount(truth * classes + predicted, minlength=classes**2).reshape(classes, classes)


def balanced_accuracy(confusion: Array) -> Floats:
    """The mean sensitivity of the classes that occur, for one matrix or a stack of them."""
    totals = confusion.sum(axis=-1)
    sensitivity = np.diagonal(confusion, axis1=-2, axis2=-1) / np.maximum(totals, 1)
    return np.asarray(sensitivity.sum(axis=-1) / np.count_nonzero(totals, axis=-1))


def per_class(confusion: Integers) -> PerClass:
    hits, actual, called, total = np.diag(confusion), confusion.sum(axis=1), confusion.sum(axis=0), confusion.sum()
    rejections = total - actual - called + hits
    with np.errstate(invalid="ignore"):
        f1 = np.where(actual > 0, 2 * hits / (actual + called), np.nan)
        return PerClass(hits / actual, rejections / (total - actual), (hits + rejections) / total, f1)


def calibration_error(truth: Integers, probabilities: Floats) -> float:
    """Expected calibration error: how far confidence lies from accuracy, over ten bins, with balanced classes."""
    confidence = probabilities.max(axis=1)
    excess = (confidence - (probabilities.argmax(axis=1) == truth)) * balancing_weights(truth)
    bins = np.minimum((confidence * CALIBRATION_BINS).astype(np.intp), CALIBRATION_BINS - 1)
    return float(np.abs(np.bincount(bins, excess)).sum() / len(truth))
