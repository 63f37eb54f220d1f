"""Table 1 of Pereira et al. 2018, for any recipe and data: every reducer under every classifier."""

from collections.abc import Sequence
from typing import Any

from eegaffect_devices.core.errors import InputError
from eegaffect_models.evaluation.result import Result
from eegaffect_models.recipes.recipe import Recipe

_SELECTORS = ("echo-state", "ica", "graded-clusters", "forward", "backward", "pca", "factors")
# Interval features are taken from the signal, so they replace the recipe's features and do not follow them.
_REDUCERS: dict[str, dict[str, Any]] = {
    "none": {"selector": "none"},
    "intervals": {"selector": "none", "features": ["intervals"]},
    **{name: {"selector": name} for name in _SELECTORS},
}
_CLASSIFIERS: dict[str, dict[str, Any]] = {
    "network": {},
    "boosted-svm": {},
    "forest": {"trees": 10, "depth": 20},
    "knn": {"neighbours": 5, "metric": "cosine"},
}


def reducer_recipes(recipe: Recipe) -> list[Recipe]:
    """The recipe with each reducer and each of the paper's classifiers. Its own selector keeps its options."""
    if recipe.candidates:
        raise InputError(
            f"Reducers are compared on one recipe's features, and {recipe.name} chooses among several. "
            "Give --recipe erp-fa, or another recipe without candidates."
        )
    own = {recipe.selector.name: {"selector": recipe.selector.as_table()}} if recipe.selector else {}
    return [
        Recipe.from_table(
            recipe.as_table()
            | own.get(reducer, changes)
            | {"name": _name(reducer, classifier), "description": "", "search": "none"}
            | {"classifier": {"name": classifier, **options}}
        )
        for reducer, changes in _REDUCERS.items()
        for classifier, options in _CLASSIFIERS.items()
    ]


def reducer_table(results: Sequence[Result]) -> list[list[str]] | None:
    """Balanced accuracy in a row per reducer and a column per classifier; None for any other comparison."""
    by_name = {result.recipe: result for result in results}
    if by_name.keys() != {_name(reducer, classifier) for reducer in _REDUCERS for classifier in _CLASSIFIERS}:
        return None
    header = ["LEAKY split" if results[0].leaky else "Reducer (* above chance)", *_CLASSIFIERS]
    cells = {name: f"{one.balanced_accuracy:.1%}{' *' * one.above_chance}" for name, one in by_name.items()}
    return [header, *([reducer, *(cells[_name(reducer, name)] for name in _CLASSIFIERS)] for reducer in _REDUCERS)]


def _name(reducer: str, classifier: str) -> str:
    return f"{reducer} + {classifier}"
