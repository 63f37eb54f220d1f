"""A trained model and its held-out score."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from eegaffect_models.core.notebook import facts_html
from eegaffect_models.inference.baseline_profile import MIXED, BaselineProfile
from eegaffect_models.inference.predictor import Predictor
from eegaffect_models.inference.window_features import FeaturePipeline
from eegaffect_models.recipes.recipe import Recipe

_HEADLINE = ("split", "balanced_accuracy", "interval", "chance", "p_value", "above_chance", "windows", "trials")
# Scores from before there were verdicts are summarised as they always were.
_WITH_VERDICT = (*_HEADLINE, "verdict", "threshold", "coverage", "duplicates")
_VERDICTS = {
    "too_little_data": "There is too little data to say whether it works: record more trials. ",
    "at_chance": "It is no better than guessing. ",
}
_NOTABLE_CENTRING = 0.3
_NOTABLE_SKILL = 0.05


@dataclass(frozen=True)
class Model:
    """Made by `train` or `load_model`, and used through a `Scorer`.

    Attributes:
        id: A short digest of its content, which its readings carry.
        channels: The electrodes that a headset needs; none for the starter, which adapts to any.
        classes: The labels that it can give.
        simulated: It was trained on simulated EEG.
        score: The held-out result, as `evaluate` gives it; None if nothing could be held out.
        trained_on: How many subjects, trials and windows there were, and the target.
        notes: What training had to say about the data.
        baselines: What its training baselines were like, if it had any.

    Example:
        >>> model = load_model("mine.eegmodel")  # doctest: +SKIP
        >>> model.classes, model.score["balanced_accuracy"], model.cautions()  # doctest: +SKIP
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
    baselines: BaselineProfile | None = field(default=None, repr=False)

    @property
    def kind(self) -> str:
        """Either "window", for a label every hop, or "erp", for one per stimulus."""
        return self.recipe.kind

    @property
    def needs_baseline(self) -> bool:
        """Whether each wearer has to give a minute of rest before the first label."""
        return any(member.reference is None for member in self.predictor.members)

    @cached_property
    def path(self) -> FeaturePipeline:
        """What turns a raw window into this model's features."""
        return FeaturePipeline(self.channels, (member.extractor for member in self.predictor.members))

    def cautions(self) -> list[str]:
        """What anyone who sees this model's labels has to be told."""
        cautions = self.recipe.epochs.cautions() if self.recipe.epochs else []
        if self.simulated:
            cautions.append("This model was trained on simulated EEG. It says nothing about real people.")
        if self.baselines and self.baselines.mixed and self.needs_baseline:
            cautions.append(MIXED)
        if self.score is None:
            cautions.append("This model has no held-out score, so nothing shows that it is above chance.")
            return cautions
        if not self.score["above_chance"]:
            cautions.append(
                f"This model is not above chance: {self.score['balanced_accuracy']:.0%} held out, where chance is "
                f"{self.score['chance']:.0%} (p = {self.score['p_value']:.2g}; the threshold is 0.01). "
                f"{_VERDICTS.get(self.score.get('verdict', ''), '')}Do not rely on its labels."
            )
        if self.score["duplicates"]:
            cautions.append("The same signal was in training and test folds, so this model's score is too high.")
        return cautions

    def advice(self) -> list[str]:
        """What would make this model better, in sentences for its owner."""
        advice = []
        if self.recipe.cleaning == 1:
            advice.append(
                "This model has the first version of cleaning, which withholds a whole window for a lost packet, "
                "strong hum, drift or one bad sample. Train it again to get labels from such signal."
            )
        if self.predictor.centring >= _NOTABLE_CENTRING:
            advice.append(
                "This model has no baseline, so it measures each wearer partly against their own earlier signal. Its "
                "score holds once it has seen them in more than one state. A resting baseline in training does better."
            )
        if self._counts_distance():
            advice.append(
                "This model counts how far the signal has moved from the baseline, in any direction. Drowsiness or a "
                "moved headset can therefore change its label. If it is wrong at rest, take a new baseline."
            )
        return advice

    def _counts_distance(self) -> bool:
        """Whether a member that measures nothing else was right on the inner folds clearly more often than chance."""
        least = 1 / len(self.classes) + _NOTABLE_SKILL
        recipes = (member.extractor.recipe for member in self.predictor.members)
        return any(one.needs_baseline and self.predictor.inner_scores.get(one.name, 0) > least for one in recipes)

    def for_channels(self, channels: Sequence[str]) -> "Model":
        """The model for a headset with these channels. Only the starter adapts; any other model returns itself."""
        return self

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
            "score": self.score
            and {
                key: self.score[key]
                for key in (_WITH_VERDICT if "verdict" in self.score else _HEADLINE)
                if key in self.score
            },
            "cautions": self.cautions(),
            "advice": self.advice(),
        }

    def _repr_html_(self) -> str:
        held_out = "no score"
        if score := self.score:
            low, high = score["interval"]
            held_out = (
                f"{score['balanced_accuracy']:.0%} balanced accuracy (95% interval {low:.0%} to {high:.0%}) "
                f"by {score['split']}; chance is {score['chance']:.0%}"
            )
        facts = {
            "Recipe": self.recipe.name,
            "Classes": ", ".join(self.classes),
            "Channels": ", ".join(self.channels) or "adapts to the headset",
            "Baseline": "needed" if self.needs_baseline else "not needed",
            "Held out": held_out,
        }
        return facts_html(f"Model {self.id}", facts.items(), dict.fromkeys((*self.cautions(), *self.notes)))
