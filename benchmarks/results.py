"""Every recipe on the real data sets, beside chance and the best simple peer; then the searches at an equal budget.

It prints the tables of docs/results.md.
"""

from dataclasses import replace

import numpy as np
from erp_results import cell, print_erp_results
from harness import hardware, print_table, real_eeg
from pyriemann.geometry.covariance import covariances
from pyriemann.tangentspace import TangentSpace
from scipy.signal import butter, sosfiltfilt
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import LeaveOneGroupOut
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits
from windows import RATE, real_windows

from eegaffect_models import evaluate, load_dataset
from eegaffect_models.learning.examples import gather
from eegaffect_models.learning.options import TrainingOptions
from eegaffect_models.preprocessing.spectrum import CLASSIC_BANDS
from eegaffect_models.recipes import builtin_recipes, load_recipe
from eegaffect_models.search import SEARCHES
from support.shuffling import shuffled_p_values

DATA_SETS = ("gameemo", "sam40")
SEARCHED = ("emd-svm", "bandpower-svm")
SEEDS = 3
SHUFFLES = 200


def peer_score(name):
    """Filter-bank tangent space, less each subject's baseline, under logistic regression; none of it is our code."""
    _, trials, windows = zip(*real_windows(name), strict=True)
    subjects, labels = np.array([(trial.subject, trial.label) for trial in trials]).T
    filters = (butter(4, band, "bandpass", fs=RATE, output="sos") for band in CLASSIC_BANDS)
    banks = [covariances(sosfiltfilt(sections, np.array(windows, dtype=float)), "oas") for sections in filters]
    resting, predicted = labels == "baseline", labels.copy()
    for learnt, tested in LeaveOneGroupOut().split(labels, groups=subjects):
        rows = np.hstack([TangentSpace().fit(bank[learnt]).transform(bank) for bank in banks])
        for subject in np.unique(subjects[resting]):
            rows[subjects == subject] -= rows[resting & (subjects == subject)].mean(axis=0)
        learnt, tested = learnt[~resting[learnt]], tested[~resting[tested]]
        classifier = make_pipeline(StandardScaler(), LogisticRegression(class_weight="balanced", max_iter=1000))
        predicted[tested] = classifier.fit(rows[learnt], labels[learnt]).predict(rows[tested])
    return balanced_accuracy_score(labels[~resting], predicted[~resting])


def score(name, recipe, **options):
    # gameemo has no C4.
    channels = ("F3", "F4") if name == "gameemo" and recipe.channels else None
    return evaluate(real_eeg(name), recipe=recipe, channels=channels, **options)


def recipe_rows():
    with threadpool_limits(1):
        yield ["Peer", *(f"{peer_score(name):.2f}" for name in DATA_SETS)]
    for recipe in map(load_recipe, builtin_recipes()):
        if recipe.kind == "window":
            results = [score(name, recipe) for name in DATA_SETS]
            yield [f"`{recipe.name}`", *map(cell, results)]
    yield ["Chance", *(f"{result.chance:.2f}" for result in results)]
    leaky = (score(name, load_recipe("tangent-linear"), split="window") for name in DATA_SETS)
    yield ["`tangent-linear --split window`, which leaks", *(f"{one.balanced_accuracy:.2f}" for one in leaky)]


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
        examples = gather(load_dataset(real_eeg(name)), load_recipe("bandpower-linear"), None, None, options)
        with threadpool_limits(1):
            p_values = np.array(list(shuffled_p_values(examples, SHUFFLES, options)))
        yield [name, *(f"{np.mean(p_values < level):.1%}" for level in (0.01, 0.05))]


if __name__ == "__main__":
    print(hardware(), end="\n\n")
    print_table(["Recipe", *DATA_SETS], recipe_rows())
    print()
    print_table([f"Mean and range of {SEEDS} seeds", "Black hole", "Random search", "No search"], search_rows())
    print()
    print_table([f"{SHUFFLES} shuffles of the labels", "p < 0.01", "p < 0.05"], shuffled_rows())
    print()
    print_erp_results()
