"""A vote among the nearest training rows."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from eegaffect_models.classifiers.base import Classifier, balancing_weights
from eegaffect_models.core.arrays import Floats, Integers
from eegaffect_models.search.space import Range

# Nearer neighbours count this much more, so that a tie goes to the nearest and not to the first class.
_TIE_BREAK = 1e-6
_DISTANCES_AT_ONCE = 2**22


class NearestNeighbours(Classifier):
    """A row of a rare class has a larger vote. With fewer rows than `neighbours`, they all vote."""

    def __init__(
        self,
        neighbours: Annotated[int, Field(ge=1, le=1000)] = 5,
        metric: Literal["euclidean", "cosine"] = "euclidean",
    ) -> None:
        self.neighbours = neighbours
        self.metric = metric

    def _fit(self, rows: Floats, codes: Integers) -> None:
        self.rows_: Floats = self._inputs(rows).copy()
        self.half_squares_: Floats = np.vecdot(self.rows_, self.rows_) / 2 * (self.metric == "euclidean")
        self.ballots_: Floats = ballots(codes)

    def evidence(self, rows: Floats) -> Floats:
        rows, step = self._inputs(rows), max(_DISTANCES_AT_ONCE // len(self.rows_), 1)
        votes = np.empty((len(rows), self.ballots_.shape[1]))
        for start in range(0, len(rows), step):
            remoteness = self.half_squares_ - rows[start : start + step] @ self.rows_.T
            votes[start : start + step] = vote(remoteness, self.ballots_, self.neighbours)
        # Half a vote for every class keeps a few neighbours from claiming certainty.
        return np.log(votes + 0.5)

    def search_space(self, features: int) -> dict[str, Range]:
        return {"neighbours": Range(1, 31, steps=16, integer=True)}

    def _inputs(self, rows: Floats) -> Floats:
        if self.metric == "euclidean":
            return rows
        return np.asarray(rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-12))


def ballots(codes: Integers) -> Floats:
    """Each row's vote, shaped (rows, classes)."""
    return np.asarray((codes[:, None] == np.arange(codes.max() + 1)) * balancing_weights(codes)[:, None])


def vote(remoteness: Floats, ballots: Floats, neighbours: int) -> Floats:
    """The votes per class, from anything shaped (asked, voters) that rises with distance."""
    count = min(neighbours, remoteness.shape[1])
    asked = np.arange(len(remoteness))[:, None]
    nearest = np.argpartition(remoteness, count - 1, axis=1)[:, :count]
    nearest = nearest[asked, remoteness[asked, nearest].argsort(axis=1)]
    return np.asarray((1 + _TIE_BREAK * 0.5 ** np.arange(count)) @ ballots[nearest])
