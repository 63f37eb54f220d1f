"""Graded probabilistic clustering with merging, as a reducer (Masulli et al., after Pereira et al. 2018)."""

from typing import Annotated

import numpy as np
from pydantic import Field

from eegaffect_models.classifiers.base import squared_distances
from eegaffect_models.core.arrays import Floats, Integers
from eegaffect_models.selectors.base import Selector
from eegaffect_models.selectors.components import principal_axes

_FEWEST_CLUSTERS = 2
_SETTLING_STEPS = 10
_USUAL_SHARE = 0.95


class GradedClusters(Selector):
    """Gives a row's standardised membership of each fuzzy cluster.

    With v = exp(-distance^2 / width) and Z the sum of a row's v, a membership is v / Z^alpha. Clustering starts with
    many clusters, drops those that hold a single row, and merges neighbours until none are left to merge.

    Args:
        clusters: How many to start with.
        width: In variances of the first principal component. From 2 up, every cluster is drawn to the rows' mean.
        alpha: At 1 a row's memberships add up to 1. Below, they add up to less the further it is from every cluster.
        overlap: Two clusters merge when the fuzzy Jaccard index of their memberships is above this.
    """

    def __init__(
        self,
        clusters: Annotated[int, Field(ge=2, le=100)] = 16,
        width: Annotated[float, Field(ge=0.001, le=2)] = 0.5,
        alpha: Annotated[float, Field(ge=0, le=1)] = 0.9,
        overlap: Annotated[float, Field(gt=0, le=1)] = 0.7,
        random_state: int | None = None,
    ) -> None:
        self.clusters = clusters
        self.width = width
        self.alpha = alpha
        self.overlap = overlap
        self.random_state = random_state

    def _fit(self, rows: Floats, codes: Integers, groups: Integers) -> None:
        from sklearn.cluster import kmeans_plusplus

        seeds = kmeans_plusplus(rows, min(self.clusters, len(rows)), random_state=self.random_state)[0]
        # One hard step first: a seed is a row, and in many dimensions far from all the others.
        nearest = squared_distances(rows, seeds).argmin(axis=1)
        self.centres_: Floats = np.array([rows[nearest == seed].mean(axis=0) for seed in np.unique(nearest)])
        self.width_ = self.width * _greatest_variance(rows)
        settled = 0
        while True:
            self.usual_distance_ = float(np.median(squared_distances(rows, self.centres_).min(axis=1)))
            memberships = self.memberships(rows)
            if settled == _SETTLING_STEPS:
                break
            if (fewer := self._fewer_centres(memberships)) is not None:
                self.centres_, settled = fewer, 0
            else:
                self.centres_ = memberships.T @ rows / np.maximum(memberships.sum(axis=0), 1e-300)[:, None]
                settled += 1
        self.mean_: Floats = memberships.mean(axis=0)
        self.deviation_: Floats = np.maximum(memberships.std(axis=0), 1e-9)

    def _fewer_centres(self, memberships: Floats) -> Floats | None:
        """Without a singleton, or with the nearest neighbours merged; None if there is neither."""
        count = len(self.centres_)
        if count <= _FEWEST_CLUSTERS:
            return None
        masses = memberships.sum(axis=0)
        shared = np.array([np.minimum(memberships, column[:, None]).sum(axis=0) for column in memberships.T])
        jaccard = np.triu(shared / np.maximum(masses + masses[:, None] - shared, 1e-300), 1)
        pair = list(divmod(int(jaccard.argmax()), count))
        if jaccard.max() > self.overlap:
            merged = np.average(self.centres_[pair], axis=0, weights=masses[pair])
            return np.vstack((np.delete(self.centres_, pair, axis=0), merged))
        held = np.bincount(memberships.argmax(axis=1), minlength=count)
        return np.delete(self.centres_, held.argmin(), axis=0) if held.min() <= 1 else None

    def memberships(self, rows: Floats) -> Floats:
        """Shaped (rows, clusters). Distances count from the usual one, or in many dimensions every v would vanish."""
        logarithms = (self.usual_distance_ - squared_distances(rows, self.centres_)) / self.width_
        total = np.logaddexp.reduce(logarithms, axis=1, keepdims=True)
        return np.asarray(np.exp(logarithms - total + (1 - self.alpha) * np.minimum(total, 0)))

    def apply(self, rows: Floats) -> Floats:
        return (self.memberships(rows) - self.mean_) / self.deviation_


def _greatest_variance(rows: Floats) -> float:
    """Along any axis, with the furthest rows drawn in, since a single outlier could otherwise set it."""
    centred = rows - rows.mean(axis=0)
    lengths = np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-300)
    drawn_in = centred * np.minimum(np.quantile(lengths, _USUAL_SHARE) / lengths, 1)
    return float(principal_axes(drawn_in, 1)[1][0] ** 2)
