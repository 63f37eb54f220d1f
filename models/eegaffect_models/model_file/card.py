"""Turns a model into a JSON card and plain arrays, and back. No code is stored, and none is run."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field, FiniteFloat, TypeAdapter

from eegaffect_models.classifiers import CLASSIFIERS
from eegaffect_models.core.arrays import Array
from eegaffect_models.core.parts import Registry
from eegaffect_models.inference.baseline_profile import BaselineProfile
from eegaffect_models.inference.model import Model
from eegaffect_models.inference.predictor import Member, Predictor, Scaling
from eegaffect_models.inference.window_features import Extractor
from eegaffect_models.recipes.recipe import Recipe
from eegaffect_models.selectors import SELECTORS

FORMAT = "eegaffect-model"
FORMAT_VERSION = 2


def to_card(model: Model) -> tuple[dict[str, Any], dict[str, Array]]:
    arrays: dict[str, Array] = {}

    def plain(value: Any, place: str) -> Any:
        if isinstance(value, np.ndarray):
            arrays[f"{place}.npy"] = value
            return {"array": f"{place}.npy"}
        if isinstance(value, list | tuple):
            return [plain(item, f"{place}/{index}") for index, item in enumerate(value)]
        if isinstance(value, np.generic):
            return value.item()
        if value is None or isinstance(value, str | int | float):
            return value
        raise TypeError(f"{place} is a {type(value).__name__}; a fitted attribute has to be arrays or plain values.")

    def estimator(fitted: Any, registry: Registry, place: str) -> dict[str, Any]:
        values = {"parameters": fitted.get_params(deep=False), "fitted": _fitted_attributes(fitted)}
        tables = {part: {k: plain(v, f"{place}/{k}") for k, v in table.items()} for part, table in values.items()}
        return {"name": registry.name_of(fitted), **tables}

    members = [
        {
            "recipe": member.extractor.recipe.as_table(),
            "weight": member.weight,
            "search": member.search,
            "reference": plain(member.reference, f"{index}/reference"),
            "scaling": plain((member.scaling.mean, member.scaling.factor), f"{index}/scaling"),
            "selector": member.selector and estimator(member.selector, SELECTORS, f"{index}/selector"),
            "classifier": estimator(member.classifier, CLASSIFIERS, f"{index}/classifier"),
        }
        for index, member in enumerate(model.predictor.members)
    ]
    card = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "id": model.id,
        "recipe": model.recipe.as_table(),
        "channels": model.channels,
        "rate": model.recipe.rate,
        "classes": model.classes,
        "simulated": model.simulated,
        "score": model.score,
        "trained_on": model.trained_on,
        "notes": model.notes,
        "inner_scores": model.predictor.inner_scores,
        "centring": model.predictor.centring,
        "baselines": model.baselines and asdict(model.baselines),
        "members": members,
    }
    return card, arrays


def from_card(card: dict[str, Any], read_array: Callable[[str], Array]) -> Model:
    """Any exception means that the card or its arrays are damaged."""

    def restored(value: Any) -> Any:
        if isinstance(value, dict):
            return read_array(value["array"])
        return [restored(item) for item in value] if isinstance(value, list) else value

    def estimator(table: dict[str, Any], registry: Registry) -> Any:
        fitted = registry.find(table["name"])(**{key: restored(value) for key, value in table["parameters"].items()})
        vars(fitted).update({key: restored(value) for key, value in table["fitted"].items() if _is_fitted_name(key)})
        return fitted

    head = TypeAdapter(_Head).validate_python(card)
    members = tuple(
        Member(
            Extractor(Recipe.from_table(table["recipe"], fitted=True)),
            restored(table["reference"]),
            Scaling(*restored(table["scaling"])),
            table["selector"] and estimator(table["selector"], SELECTORS),
            estimator(table["classifier"], CLASSIFIERS),
            float(table["weight"]),
            table["search"],
        )
        for table in head.members
    )
    score = None if head.score is None else card["score"] | vars(head.score)
    predictor = Predictor(members, head.inner_scores, head.centring)
    recipe = Recipe.from_table(card["recipe"], fitted=True)
    model = Model(
        head.id,
        recipe,
        head.channels,
        head.classes,
        head.simulated,
        score,
        head.trained_on,
        head.notes,
        predictor,
        head.baselines,
    )
    _try_out(model)
    return model


@dataclass
class _Score:
    split: str
    balanced_accuracy: FiniteFloat
    interval: Annotated[list[FiniteFloat], Field(min_length=2, max_length=2)]
    chance: FiniteFloat
    p_value: FiniteFloat
    above_chance: bool
    windows: int
    trials: int
    duplicates: list[list[str]]


@dataclass
class _Head:
    id: Annotated[str, Field(pattern=r"^[0-9a-f]{6,64}$")]
    channels: Annotated[tuple[str, ...], Field(min_length=1, max_length=512)]
    classes: Annotated[tuple[str, ...], Field(min_length=2)]
    simulated: bool
    score: _Score | None
    trained_on: dict[str, str | int]
    notes: tuple[str, ...]
    inner_scores: dict[str, FiniteFloat]
    members: Annotated[list[dict[str, Any]], Field(min_length=1, max_length=32)]
    centring: Annotated[float, Field(ge=0, le=1)] = 0.0
    baselines: BaselineProfile | None = None


def _fitted_attributes(fitted: object) -> dict[str, Any]:
    return {key: value for key, value in vars(fitted).items() if _is_fitted_name(key)}


def _is_fitted_name(key: str) -> bool:
    return key.endswith("_") and not key.startswith("_")


def _try_out(model: Model) -> None:
    """Parts that do not fit together fail here, and not later in front of a class."""
    features = {}
    for member in model.predictor.members:
        size = len(member.extractor.features)
        features[member.extractor.key] = np.zeros((1, size)) if member.reference is None else member.reference[None]
        if not (member.extractor.channels and member.scaling.mean.shape == (size,)):
            raise ValueError("its features do not match its recipe")
        if (member.reference is None) != member.extractor.recipe.baseline:
            raise ValueError("its baseline does not match its recipe")
    with np.errstate(all="ignore"):
        probabilities = model.predictor.probabilities({key: features[key] for key in model.path.extractors})
    if probabilities.shape != (1, len(model.classes)) or not np.isfinite(probabilities).all():
        raise ValueError("its classifier does not give one probability per class")
