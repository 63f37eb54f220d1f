"""A random forest that scikit-learn grows, kept and walked as plain arrays."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field

from eegaffect_models.classifiers.base import Classifier, balancing_weights
from eegaffect_models.core.arrays import Floats, Integers, Singles
from eegaffect_models.search.space import Range

_DRAFT_TREES = 50
_WALKS_AT_ONCE = 2**18
_LARGEST_SINGLE = float(np.finfo(np.float32).max)
# Keeps a class for which no tree votes from being impossible.
_LEAST_SHARE = 0.005


class RandomForest(Classifier):
    """Trees split by information gain, each on a sample that draws every class equally often.

    All their nodes are in one table, in which a leaf is its own child.

    Args:
        depth: The most splits from a root to a leaf; None grows each tree until its leaves are pure.
    """

    def __init__(
        self,
        trees: Annotated[int, Field(ge=1, le=10_000)] = 1000,
        depth: Annotated[int, Field(ge=1, le=1000)] | None = None,
        random_state: int | None = None,
    ) -> None:
        self.trees = trees
        self.depth = depth
        self.random_state = random_state

    def _fit(self, rows: Floats, codes: Integers) -> None:
        trees = self._grow(_as_singles(rows), codes)
        self.roots_ = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])
        children = [_children(tree) + root for tree, root in zip(trees, self.roots_, strict=True)]
        self.children_ = np.concatenate(children, dtype=np.int32)
        self.columns_ = np.concatenate([tree.feature for tree in trees]).clip(0).astype(np.int32)
        self.thresholds_: Floats = np.concatenate([tree.threshold for tree in trees])
        self.shares_ = np.concatenate([tree.value[:, 0] for tree in trees], dtype=np.float32)

    def shares(self, rows: Floats) -> Floats:
        """Each class's mean share of the leaves that a row reaches: scikit-learn's `predict_proba`."""
        step = max(_WALKS_AT_ONCE // len(self.roots_), 1)
        shares = np.empty((len(rows), self.shares_.shape[1]))
        for start in range(0, len(rows), step):
            leaves = self._leaves(rows[start : start + step])
            shares[start : start + step] = self.shares_.take(leaves, axis=0).mean(axis=1, dtype=np.float64)
        return shares

    def evidence(self, rows: Floats) -> Floats:
        return np.log(self.shares(rows) + _LEAST_SHARE)

    def search_space(self, features: int) -> dict[str, Range]:
        return {"depth": Range(2, 32, log=True, steps=5, integer=True)}

    def draft(self) -> Self:
        return type(self)(min(self.trees, _DRAFT_TREES), self.depth, self.random_state)

    def _grow(self, rows: Singles, codes: Integers) -> list[Any]:
        """The trees of a class-balanced `RandomForestClassifier`, without the cloning that takes half of its time."""
        from sklearn import config_context
        from sklearn.tree import DecisionTreeClassifier

        seeds = np.random.RandomState(self.random_state).randint(2**31 - 1, size=self.trees)
        chances, random, trees = balancing_weights(codes) / len(codes), np.random.RandomState(), []
        grower = DecisionTreeClassifier(
            criterion="entropy", max_depth=self.depth, max_features="sqrt", random_state=random
        )
        with config_context(assume_finite=True, skip_parameter_validation=True):
            for seed in seeds:
                random.seed(seed)
                draws = np.bincount(random.choice(len(rows), len(rows), p=chances), minlength=len(rows))
                random.seed(seed)
                trees.append(grower.fit(rows, codes, draws.astype(np.float64), check_input=False).tree_)
        return trees

    def _leaves(self, rows: Floats) -> Integers:
        """Every row goes down every tree at once, a level at a time."""
        values, starts = _as_singles(rows).ravel(), np.arange(len(rows))[:, None] * rows.shape[1]
        nodes = np.tile(self.roots_, (len(rows), 1))
        while True:
            right = values.take(starts + self.columns_.take(nodes)) > self.thresholds_.take(nodes)
            # Children come after their parents, and the maximum holds even a damaged file to that, so the walk ends.
            lower = np.maximum(self.children_.take(2 * nodes + right), nodes)
            if (lower == nodes).all():
                return nodes
            nodes = lower


def _children(tree: Any) -> Integers:
    children = np.column_stack((tree.children_left, tree.children_right))
    return np.where(children < 0, np.arange(len(children))[:, None], children)


def _as_singles(rows: Floats) -> Singles:
    """scikit-learn's trees compare in single precision."""
    return rows.clip(-_LARGEST_SINGLE, _LARGEST_SINGLE).astype(np.float32)
