"""The black hole search at the paper's budget, beside the same search as a plain loop over `cross_val_score`."""

import time

import numpy as np
from harness import hardware, print_table
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.preprocessing import scale
from sklearn.svm import SVC
from threadpoolctl import threadpool_limits
from windows import RATE, real_windows

from eegaffect_models import BlackHoleSearchCV
from eegaffect_models.classifiers.svm import SupportVectorMachine
from eegaffect_models.inference.window_features import Extractor, FeaturePipeline
from eegaffect_models.recipes import load_recipe
from eegaffect_models.recipes.recipe import Recipe
from eegaffect_models.search.black_hole import black_hole
from eegaffect_models.search.space import parameters_at

CHANNELS = ("F3", "F4")
STARS, ITERATIONS = 30, 100
PAPER_WINDOWS, SMALL_WINDOWS = 2100, 400
SAMPLED_STARS = 20
SPACE = SupportVectorMachine().search_space(8)
# Five equal folds of each class in order of time. They set the cost; the scores are compared, and never reported.
FOLDS = StratifiedKFold(5)


def features(count):
    """Overlapping windows of gameemo, as many of each class."""
    extractor = Extractor(Recipe.from_table(load_recipe("emd-svm").as_table() | {"channels": CHANNELS}))
    path, by_class = FeaturePipeline(CHANNELS, [extractor]), {}
    for _, trial, window in real_windows("gameemo", CHANNELS, hop=160):
        if rows := path.extract(window, RATE).rows:
            by_class.setdefault(trial.label, []).append(rows[extractor.key])
    each = count // len(by_class)
    picked = [np.array(rows)[np.linspace(0, len(rows) - 1, each).astype(int)] for rows in by_class.values()]
    return scale(np.concatenate(picked)), np.repeat(list(by_class), each)


def plain_score(rows, labels, position):
    svm = SVC(class_weight="balanced", **parameters_at(SPACE, position))
    return cross_val_score(svm, rows, labels, cv=FOLDS, scoring="balanced_accuracy").mean()


def plain_search(fitness_of_one):
    """The best score, and every star that was visited."""
    visited = []

    def fitness_of(positions):
        visited.extend(positions.copy())
        return [fitness_of_one(position) for position in positions]

    budget = {"stars": STARS, "iterations": ITERATIONS}
    return black_hole(fitness_of, 2, horizon="distance", random=np.random.RandomState(0), **budget).history[-1], visited


def our_search(rows, labels):
    """The best score, the processor's seconds and the clock's."""
    processor, clock = time.process_time(), time.perf_counter()
    search = BlackHoleSearchCV(SupportVectorMachine(), cv=FOLDS, n_jobs=-1, random_state=0).fit(rows, labels)
    return search.best_score_, time.process_time() - processor, time.perf_counter() - clock


def against_plain_loop():
    """Seconds on the paper's size (ours over all cores, ours by the clock, the plain loop's), then both best scores."""
    with threadpool_limits(1):
        rows, labels = features(SMALL_WINDOWS)
        known = {}

        # Remembering a repeated star changes the plain loop's time, not its result, and its time is taken below.
        def remembered(position):
            key = tuple(parameters_at(SPACE, position).values())
            return known[key] if key in known else known.setdefault(key, plain_score(rows, labels, position))

        plain_best, visited = plain_search(remembered)
        our_best = our_search(rows, labels)[0]

        rows, labels = features(PAPER_WINDOWS)
        start = time.perf_counter()
        for position in visited[:: len(visited) // SAMPLED_STARS][:SAMPLED_STARS]:
            plain_score(rows, labels, position)
        plain = (time.perf_counter() - start) / SAMPLED_STARS * len(visited)
        return *our_search(rows, labels)[1:], plain, our_best, plain_best


if __name__ == "__main__":
    one_core, all_cores, plain, our_best, plain_best = against_plain_loop()
    print(hardware())
    times = {
        "plain loop, extrapolated": plain,
        "eegaffect, cores summed": one_core,
        "eegaffect, by the clock": all_cores,
    }
    print_table(["Search", "Seconds", "Speed"], [[k, f"{v:.1f}", f"{plain / v:.0f}x"] for k, v in times.items()])
    print(f"\nBest score on {SMALL_WINDOWS} windows: {our_best:.4f}; the plain loop's: {plain_best:.4f}")
