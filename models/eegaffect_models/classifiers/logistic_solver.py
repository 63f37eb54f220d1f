"""Minimises scikit-learn's loss for logistic regression in several times fewer passes over the rows.

A few directions, which tell people apart, hold most of the variance of EEG features and slow L-BFGS down. They are
found by a power iteration and scaled down, and the rows are read in single precision.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from eegaffect_models.classifiers.base import balancing_weights
from eegaffect_models.core.arrays import Floats, Integers, Singles

_DIRECTIONS = 48
# It stops when a step lowers the loss by less than this share.
_TOLERANCE = 1e-5


def solve(rows: Floats, codes: Integers, C: float) -> tuple[Floats, Floats]:
    """Weights shaped (features, classes), and an offset for each class. All classes count equally."""
    classes, features = int(codes.max()) + 1, rows.shape[1]
    mean = rows.mean(axis=0)
    centred = np.subtract(rows, mean, out=np.empty(rows.shape, dtype=np.float32), casting="same_kind")
    # With two classes scikit-learn fits one vector of weights, whose penalty is twice that of two opposite halves.
    C /= 2 if classes == 2 else 1
    costs = C * balancing_weights(codes)
    truth = np.eye(classes)[codes]
    directions, variances = _leading_directions(centred)
    curvatures = 1 + C / classes * variances
    cuts = 1 - np.sqrt(curvatures.min() / curvatures)
    offset_scale = np.sqrt(curvatures.min() * classes / costs.sum())

    def scaled(vectors: Floats) -> Floats:
        return np.asarray(vectors - (vectors @ directions * cuts) @ directions.T)

    def unpacked(point: Floats) -> tuple[Floats, Floats]:
        return scaled(point[classes:].reshape(classes, features)), offset_scale * point[:classes]

    def loss_and_gradient(point: Floats) -> tuple[float, Floats]:
        weights, offsets = unpacked(point)
        logarithms = log_softmax(centred @ weights.T.astype(np.float32) + offsets, axis=1)
        errors = costs[:, None] * (np.exp(logarithms) - truth)
        slopes = scaled(errors.T.astype(np.float32) @ centred + weights)
        loss = np.sum(weights**2) / 2 - costs @ np.vecdot(logarithms, truth)
        return loss, np.concatenate((offset_scale * errors.sum(axis=0), slopes.ravel()))

    start = np.zeros(classes * (features + 1))
    found = minimize(loss_and_gradient, start, jac=True, method="L-BFGS-B", options={"ftol": _TOLERANCE, "maxfun": 500})
    weights, offsets = unpacked(found.x)
    return np.ascontiguousarray(weights.T), offsets - weights @ mean


def _leading_directions(centred: Singles) -> tuple[Floats, Floats]:
    """Orthonormal columns near the first principal axes, and the rows' sum of squares along each."""
    some = centred[np.linspace(0, len(centred) - 1, min(_DIRECTIONS, *centred.shape)).astype(np.intp)]
    basis = np.linalg.qr(((some @ centred.T) @ centred).T)[0]
    projected = (centred @ basis).astype(np.float64)
    variances, turn = np.linalg.eigh(projected.T @ projected)
    return basis @ turn, np.maximum(variances, 0)
