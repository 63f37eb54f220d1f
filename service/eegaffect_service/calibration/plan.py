"""What a calibration asks of the wearer, and in which order."""

import random
import secrets
from collections.abc import Sequence
from typing import Literal, TypeAlias

from pydantic import BaseModel, Field

from eegaffect_devices.channels.identification import pick_channels
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.sources.base import StreamInfo
from eegaffect_models.core.quadrants import EMOTIONS
from eegaffect_models.datasets.trials import BASELINE
from eegaffect_models.inference.model import Model
from eegaffect_models.recipes import builtin_recipes, load_recipe
from eegaffect_service.config.settings import Strict

Kind: TypeAlias = Literal["quadrants", "two_state"]
Labels: TypeAlias = Literal["ratings", "prompts"]

CONTACT = "contact"
CONTACT_S = 4.0
# Recorded before each trial and left out of training: the wearer is still reading, or has just moved.
LEAD_IN_S = 3.0
CLASSES: dict[Kind, tuple[str, ...]] = {"quadrants": tuple(EMOTIONS), "two_state": ("calm", "arithmetic")}
# Trials per class and their seconds. Two classes need more, since half of all guesses are right.
USUAL: dict[Kind, tuple[int, float]] = {"quadrants": (8, 27.0), "two_state": (12, 18.0)}
# A check takes about five minutes. Fewer trials could not show that a model is above chance.
CHECK: dict[Kind, tuple[int, float]] = {"quadrants": (3, 18.0), "two_state": (5, 18.0)}
INSTRUCTIONS = {
    CONTACT: "Sit still with your jaw loose, while each electrode is checked.",
    BASELINE: "Rest with your eyes open. Look at one spot, and think of nothing in particular.",
    "HVHA": "Recall a moment when you were thrilled. Relive where you were, who was there, and how it felt.",
    "HVLA": "Recall a moment when you felt safe and at ease. Relive the place, its sounds, and how it felt.",
    "LVHA": "Recall a moment that made you angry. Relive what was said and done, and how it felt.",
    "LVLA": "Recall a moment when you felt low or let down. Relive where you were, and how it felt.",
    "calm": "Breathe slowly with your eyes open, and let your thoughts pass.",
    "arithmetic": "Count down from {start} in steps of {step}, in your head and as fast as you can.",
}


class CalibrationOptions(Strict):
    """The body of a request to start. What is left out follows from `kind` and the headset."""

    consent: bool = Field(description="True: the wearer agrees that raw EEG and ratings are stored.")
    kind: Kind = "quadrants"
    prompts: Literal["recall", "media"] = Field(default="recall", description="The client plays any media.")
    trials_per_class: int | None = Field(default=None, ge=2, le=50)
    trial_s: float | None = Field(default=None, ge=1, le=300)
    baseline_s: float = Field(default=60.0, ge=1, le=600)
    channels: list[str] | None = Field(default=None, min_length=1, description="Left out: all of the headset's.")
    labels: Labels | None = Field(default=None, description="Which of the two names a trial's class.")
    recipe: str = Field(default="auto", description="The name of a built-in recipe.")
    seed: int | None = Field(default=None, ge=0, lt=2**32, description="Decides the order. Left out: a new one.")
    check: bool = Field(default=False, description="Score the personal model on new trials, and train nothing.")
    add_earlier: bool | None = Field(
        default=None, description="Also train on earlier calibrations. Left out: if the headset has a wearer."
    )


class Plan(BaseModel):
    kind: Kind
    prompts: str
    trials_per_class: int
    trial_s: float
    baseline_s: float
    window_s: float
    channels: list[str]
    labels: Labels
    recipe: str
    seed: int
    simulated: bool
    order: list[str] = Field(description="Each trial's prompt.")
    check: bool = False


class Step(BaseModel):
    kind: Literal["contact", "baseline", "trial"]
    prompt: str
    instruction: str
    duration_s: float


def make_plan(requested: CalibrationOptions, info: StreamInfo, checked: Model | None = None) -> Plan:
    """With a model to check, the kind and the channels are those that it was trained on."""
    if not requested.consent:
        raise InputError("A calibration stores raw EEG and ratings. Ask the wearer, then send consent: true.")
    if checked:
        requested = requested.model_copy(update={"kind": _kind_of(checked), "channels": list(checked.channels)})
    usual_trials, usual_s = (CHECK if checked else USUAL)[requested.kind]
    trials, trial_s = requested.trials_per_class or usual_trials, requested.trial_s or usual_s
    window_s = checked.recipe.window_s if checked else _window_s(requested.recipe)
    if min(trial_s, requested.baseline_s) < window_s:
        raise InputError(f"Trials and the baseline have to hold a window of {window_s:g} s. Make them that long.")
    check_labels(requested.kind, requested.labels)
    # Nobody can say what a simulated wearer felt.
    rated = requested.kind == "quadrants" and not info.simulated
    picks = pick_channels(info.channels, requested.channels or info.channels)
    seed = secrets.randbits(32) if requested.seed is None else requested.seed
    return Plan(
        kind=requested.kind,
        prompts=requested.prompts,
        trials_per_class=trials,
        trial_s=trial_s,
        baseline_s=requested.baseline_s,
        window_s=window_s,
        channels=[info.channels[at] for at in sorted(set(picks))],
        labels=requested.labels or ("ratings" if rated else "prompts"),
        recipe=requested.recipe,
        seed=seed,
        simulated=info.simulated,
        order=shuffled_rounds(CLASSES[requested.kind], trials, seed),
        check=checked is not None,
    )


def check_labels(kind: Kind, labels: Labels | None) -> None:
    if kind == "two_state" and labels == "ratings":
        raise InputError("A two-state calibration learns the task, which no rating changes. Leave labels out.")


def shuffled_rounds(classes: Sequence[str], rounds: int, seed: int) -> list[str]:
    """Each round has every class once, so that drift and tiredness fall on all alike, wherever the wearer stops."""
    chance = random.Random(seed)
    return [prompt for _ in range(rounds) for prompt in chance.sample(classes, len(classes))]


def step_of(plan: Plan, index: int) -> Step | None:
    """The contact check is step 0, the baseline 1, and the trials follow."""
    if index == 0:
        return Step(kind="contact", prompt=CONTACT, instruction=INSTRUCTIONS[CONTACT], duration_s=CONTACT_S)
    if index - 2 >= len(plan.order):
        return None
    prompt = BASELINE if index == 1 else plan.order[index - 2]
    chance = random.Random(plan.seed + index)
    return Step(
        kind="baseline" if index == 1 else "trial",
        prompt=prompt,
        instruction=INSTRUCTIONS[prompt].format(start=chance.randrange(600, 1000), step=chance.choice((7, 13, 17))),
        duration_s=LEAD_IN_S + (plan.baseline_s if index == 1 else plan.trial_s),
    )


def _kind_of(model: Model) -> Kind:
    for kind, classes in CLASSES.items():
        if set(model.classes) <= set(classes):
            return kind
    raise InputError(f"No calibration prompts the classes {', '.join(model.classes)}. Use evaluate --model instead.")


def _window_s(name: str) -> float:
    # Only built-in names, since a path would open a file of the caller's choice.
    if name not in builtin_recipes() or (recipe := load_recipe(name)).kind != "window":
        raise InputError(f"{name!r} is not a built-in recipe for windows. eegaffect recipes lists them.")
    return recipe.window_s
