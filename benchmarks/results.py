"""The tables of docs/results.md: the recipes on real data sets, and `auto` beside two plain pipelines.

`--slow` adds the recipes with a search or a forest, the searches at an equal budget, shuffled labels and the ERPs.
"""

import argparse
from dataclasses import replace

import auto_peers
import numpy as np
from erp_results import cell, print_erp_results
from harness import hardware, print_table
from threadpoolctl import threadpool_limits

from eegaffect_models import evaluate
from eegaffect_models.learning.examples import gather
from eegaffect_models.learning.options import TrainingOptions
from eegaffect_models.recipes import builtin_recipes, load_recipe
from eegaffect_models.search import SEARCHES
from support.shuffling import shuffled_p_values

DATA_SETS = ("eegmat", "sam40")
# Each paper's own recipe, and the best Kohonen network.
ALWAYS = ("emd-svm", "kohonen", "mrmr-knn", "covariance-kohonen")
SEARCHED = ("emd-svm", "bandpower-svm")
SEEDS = 3
SHUFFLES = 200


def score(name, recipe, **options):
    # gameemo has no C4.
    channels = ("F3", "F4") if name == "gameemo" and recipe.channels else None
    return evaluate(auto_peers.whole(name), recipe=recipe, channels=channels, **options)


def is_slow(recipe):
    parts = (one.search or one.classifier.name == "forest" for one in recipe.candidates or (recipe,))
    return recipe.name not in ALWAYS and any(parts)


def recipe_rows(names, slow):
    for recipe in map(load_recipe, builtin_recipes()):
        if recipe.kind == "window" and (slow or not is_slow(recipe)):
            results = [score(name, recipe) for name in names]
            yield [f"`{recipe.name}`", *map(cell, results)]
    yield ["Chance", *(f"{result.chance:.2f}" for result in results)]
    leaky = (score(name, load_recipe("covariance-linear"), split="window") for name in names)
    yield ["`covariance-linear --split window`, which leaks", *(f"{one.balanced_accuracy:.2f}" for one in leaky)]


def search_rows():
    for recipe in map(load_recipe, SEARCHED):
        for name in DATA_SETS:
            cells = []
            for search in ("black-hole", "random", None):
                varied = replace(recipe, search=search and SEARCHES.part(search))
                scores = [score(name, varied, seed=seed).balanced_accuracy for seed in range(SEEDS)]
                cells.append(f"{np.mean(scores):.2f} ({min(scores):.2f} to {max(scores):.2f})")
            yield [f"`{recipe.name}` on {name}", *cells]


def shuffled_rows():
    options = TrainingOptions(jobs=1)
    for name in DATA_SETS:
        examples = gather(auto_peers.whole(name), load_recipe("bandpower-linear"), None, None, options)
        with threadpool_limits(1):
            p_values = np.array(list(shuffled_p_values(examples, SHUFFLES, options)))
        yield [name, *(f"{np.mean(p_values < level):.1%}" for level in (0.01, 0.05))]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--slow", action="store_true", help="every table, and gameemo; about half an hour")
    slow = parser.parse_args().slow
    names = DATA_SETS + ("gameemo",) * slow
    print(hardware(), "sam40 is its table with a resting baseline.", sep="\n", end="\n\n")
    print_table(["Recipe", *names], recipe_rows(names, slow))
    print()
    auto_peers.print_comparison()
    if slow:
        print()
        print_table([f"Mean and range of {SEEDS} seeds", "Black hole", "Random search", "No search"], search_rows())
        print()
        print_table([f"{SHUFFLES} shuffles of the labels", "p < 0.01", "p < 0.05"], shuffled_rows())
        print()
        print_erp_results()
