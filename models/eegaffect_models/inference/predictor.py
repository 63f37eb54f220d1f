"""The fitted part of a model: from features to probabilities."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from eegaffect_models.classifiers.base import Classifier, softmax
from eegaffect_models.core.arrays import Floats
from eegaffect_models.inference.window_features import Extractor, Rows
from eegaffect_models.selectors.base import Selector


@dataclass(frozen=True)
class Scaling:
    """Standardises features. A missing one takes the training mean, and so counts neither way."""

    mean: Floats
    factor: Floats

    def apply(self, rows: Floats) -> Floats:
        scaled = (rows - self.mean) * self.factor
        scaled[~np.isfinite(scaled)] = 0
        return scaled


@dataclass(frozen=True)
class Member:
    """One fitted recipe.

    Attributes:
        reference: The training data's typical row; None where rows arrive measured from a personal baseline.
        weight: Multiplies its evidence, and so holds both its share in a blend and its calibration.
        search: The search's best parameters and history, if there was one.
    """

    extractor: Extractor
    reference: Floats | None
    scaling: Scaling
    selector: Selector | None
    classifier: Classifier
    weight: float = 1.0
    search: dict[str, Any] | None = field(default=None, compare=False)

    def kept(self) -> list[str]:
        """The channels, or else the features, that its selector chose; none if it chooses neither."""
        features = [self.extractor.features[index].name for index in getattr(self.selector, "columns_", ())]
        return list(getattr(self.selector, "channels_", ())) or features

    def inputs(self, rows: Floats) -> Floats:
        """What the classifier sees."""
        if self.reference is not None:
            rows = self.extractor.relative(rows, self.reference)
        rows = self.scaling.apply(rows)
        return rows if self.selector is None else self.selector.apply(rows)


@dataclass(frozen=True)
class Predictor:
    """The members' weighted evidence, as probabilities.

    Attributes:
        inner_scores: Each candidate's balanced accuracy on inner folds. They chose, so they are not held out.
        centring: The share of a wearer's past evidence that a scorer subtracts.
    """

    members: tuple[Member, ...]
    inner_scores: dict[str, float] = field(default_factory=dict)
    centring: float = 0.0

    def probabilities(self, features: Rows) -> Floats:
        evidence = [m.weight * m.classifier.evidence(m.inputs(features[m.extractor.key])) for m in self.members]
        return softmax(sum(evidence[1:], evidence[0]))
