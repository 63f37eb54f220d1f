"""Table II of Liu et al. 2016, for any recipe and data: each feature family alone, before and after selection."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import listed
from eegaffect_models.core.parts import Part
from eegaffect_models.datasets.trials import Dataset
from eegaffect_models.evaluation.result import Result
from eegaffect_models.features import FEATURES
from eegaffect_models.learning.montage import channels_for
from eegaffect_models.recipes.recipe import Recipe

_WHOLE = "all families"
_WITH = " + "


def family_recipes(recipe: Recipe, dataset: Dataset, channels: Sequence[str] | None) -> list[Recipe]:
    """The recipe with each family alone, then with all; each without its selector, and with it if it has one.

    A family that finds nothing on the channels, as an asymmetry without mirrored pairs, is left out.
    """
    if recipe.candidates:
        raise InputError(
            f"Families are compared within one recipe, and {recipe.name} chooses among several. "
            "Give --recipe mrmr-knn, or another recipe without candidates."
        )
    first = next((trial for trial in dataset.trials if not trial.is_baseline), dataset.trials[0])
    names = channels_for(recipe, channels, first)
    seen: Counter[str] = Counter()
    choices: dict[str, tuple[Part, ...]] = {}
    for part in recipe.features:
        seen[part.name] += 1
        if FEATURES.build(part).describe(names):
            choices[part.name if seen[part.name] == 1 else f"{part.name} {seen[part.name]}"] = (part,)
    if not choices:
        raise InputError(f"The recipe {recipe.name} finds no feature on {listed(names)}. Add channels.")
    choices[_WHOLE] = recipe.features
    selectors = {"": None} | ({_WITH + recipe.selector.name: recipe.selector} if recipe.selector else {})
    return [
        replace(recipe, name=name + ending, description="", features=features, selector=selector)
        for name, features in choices.items()
        for ending, selector in selectors.items()
    ]


def family_table(results: Sequence[Result]) -> list[list[str]] | None:
    """Balanced accuracy in a row per family, without and with the selector; None for any other comparison."""
    rows: dict[str, list[str]] = {}
    for result in results:
        cell = f"{result.balanced_accuracy:.1%}{' *' * result.above_chance}"
        rows.setdefault(result.recipe.partition(_WITH)[0], []).append(cell)
    selector = results[-1].recipe.partition(_WITH)[2]
    columns = ["every feature", *([f"after {selector}"] if selector else [])]
    if _WHOLE not in rows or any(len(cells) != len(columns) for cells in rows.values()):
        return None
    header = ["LEAKY split" if results[0].leaky else "Family (* above chance)", *columns]
    return [header, *([name, *cells] for name, cells in rows.items())]
