"""The ERP recipes on the Muse P300 runs, beside chance and a peer. This tests the machinery, and is not emotion.

It prints the ERP table of docs/results.md. With --reducers it also prints the paper's Table 1, which takes minutes.
"""

import sys
from pathlib import Path

import mne
import numpy as np
from harness import SCRATCH, print_table, real_eeg
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from threadpoolctl import threadpool_limits

from eegaffect_models import evaluate, load_dataset
from eegaffect_models.evaluation.comparison import Comparison
from eegaffect_models.evaluation.reducers import reducer_recipes, reducer_table
from eegaffect_models.learning.options import TrainingOptions
from eegaffect_models.recipes import builtin_recipes, load_recipe

SPLITS = {"trial": "Runs held out", "subject": "Subjects held out"}


def p300_runs():
    table = Path(SCRATCH.name) / "p300.csv"
    rows = [f'"{path}",{path.name.split("-")[1]}' for path in sorted(real_eeg("muse-erp").glob("p300-*.csv"))]
    table.write_text("\n".join(["file,subject", *rows]), encoding="utf-8")
    return load_dataset(table)


def peer_scores(dataset):
    """MNE's epochs of the filtered run at 32 Hz, under scikit-learn's shrunk discriminant."""
    rows, labels, groups = [], [], {split: [] for split in SPLITS}
    with mne.use_log_level("error"):
        for trial in dataset.trials:
            run = trial.load()
            raw = mne.io.RawArray(run.read(), mne.create_info(list(run.channels), run.rate, "eeg"))
            events = np.array([(marker.sample, 0, int(marker.label)) for marker in run.markers])
            filtered = raw.filter(0.5, 15, method="iir")
            epochs = mne.Epochs(filtered, events, tmin=-0.2, tmax=0.8, reject={"eeg": 100}, decim=8, preload=True)
            rows += list(epochs.get_data(tmin=0).reshape(len(epochs), -1))
            labels += list(epochs.events[:, 2])
            groups["trial"] += [trial.name] * len(epochs)
            groups["subject"] += [trial.subject] * len(epochs)
    peer = LinearDiscriminantAnalysis("lsqr", "auto", priors=[0.5, 0.5])
    for split in SPLITS:
        predicted = cross_val_predict(peer, np.array(rows), labels, groups=groups[split], cv=LeaveOneGroupOut())
        yield balanced_accuracy_score(labels, predicted)


def erp_rows():
    dataset = p300_runs()
    with threadpool_limits(1):
        yield ["Peer: MNE's epochs, and a shrunk discriminant", *(f"{score:.2f}" for score in peer_scores(dataset)), ""]
    for recipe in map(load_recipe, builtin_recipes()):
        if recipe.kind == "erp":
            results = [evaluate(dataset, recipe=recipe, split=split) for split in SPLITS]
            yield [f"`{recipe.name}`", *map(cell, results), results[0].windows]
    yield ["Chance", *(f"{result.chance:.2f}" for result in results), ""]


def cell(result):
    low, high = result.interval
    return f"{result.balanced_accuracy:.2f} ({low:.2f} to {high:.2f}){' *' * result.above_chance}"


def print_erp_results():
    print_table(["Recipe on the P300 runs", *SPLITS.values(), "Epochs or averages"], erp_rows())


def print_reducers():
    comparison = Comparison(
        p300_runs(), reducer_recipes(load_recipe("erp-fa")), None, None, "subject", TrainingOptions()
    )
    header, *rows = reducer_table(comparison.evaluations())
    print_table(header, rows)


if __name__ == "__main__":
    print_erp_results()
    if "--reducers" in sys.argv:
        print()
        print_reducers()
