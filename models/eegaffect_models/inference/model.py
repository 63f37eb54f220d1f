"""A trained model and its held-out score."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from eegaffect_models.inference.predictor import Predictor
from eegaffect_models.inference.window_features import FeaturePipeline
from eegaffect_models.recipes.recipe import Recipe

_HEADLINE = ("split", "balanced_accuracy", "interval", "chance", "p_value", "above_chance", "windows", "trials")


@dataclass(frozen=True)
class Model:
    """Made by `train` or `load_model`, and used through a `Scorer`.

    Attributes:
        score: The held-out result, as `evaluate` gives it; None if nothing could be held out.
        trained_on: How many subjects, trials and windows there were, and the target.
        notes: What training had to say about the data.
    """

    id: str
    recipe: Recipe
    channels: tuple[str, ...]
    classes: tuple[str, ...]
    simulated: bool
    score: dict[str, Any] | None = field(repr=False)
    trained_on: dict[str, Any] = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)
    predictor: Predictor = field(repr=False)

    @property
    def kind(self) -> str:
        return self.recipe.kind

    @property
    def needs_baseline(self) -> bool:
        return any(member.reference is None for member in self.predictor.members)

    @cached_property
    def path(self) -> FeaturePipeline:
        return FeaturePipeline(self.channels, (member.extractor for member in self.predictor.members))

    def cautions(self) -> list[str]:
        """What anyone who sees this model's labels has to be told."""
        cautions = self.recipe.epochs.cautions() if self.recipe.epochs else []
        if self.simulated:
            cautions.append("This model was trained on simulated EEG. It says nothing about real people.")
        if self.score is None:
            cautions.append("This model has no held-out score, so nothing shows that it is above chance.")
            return cautions
        if not self.score["above_chance"]:
            cautions.append(
                f"This model is not above chance: {self.score['balanced_accuracy']:.0%} held out, where chance is "
                f"{self.score['chance']:.0%} (p = {self.score['p_value']:.2g}). Do not rely on its labels."
            )
        if self.score["duplicates"]:
            cautions.append("The same signal was in training and test folds, so this model's score is too high.")
        return cautions

    def summary(self) -> dict[str, Any]:
        """What the feed's `hello` and `inspect --json` say of it."""
        return {
            "id": self.id,
            "recipe": self.recipe.name,
            "chosen": [member.extractor.recipe.name for member in self.predictor.members],
            "kind": self.kind,
            "channels": list(self.channels),
            "rate": self.recipe.rate,
            "window_s": self.recipe.window_s,
            "classes": list(self.classes),
            "needs_baseline": self.needs_baseline,
            "simulated": self.simulated,
            "above_chance": bool(self.score and self.score["above_chance"]),
            "score": self.score and {key: self.score[key] for key in _HEADLINE},
            "cautions": self.cautions(),
        }
