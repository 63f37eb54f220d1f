"""Fits the starter model, scores it on held-out people and data sets, and writes its parameters into the package.

Usage: python scripts/fit_starter.py FOLDER, where FOLDER holds eegmat, sam40 and fusion (see docs/results.md).
"""

import json
import sys
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from eegaffect_models import load_dataset, score_recording
from eegaffect_models.classifiers.logistic import ShrunkLogistic
from eegaffect_models.evaluation.held_out import HeldOut
from eegaffect_models.evaluation.result import result_of
from eegaffect_models.inference.baseline import recorded_baseline, windows_of
from eegaffect_models.starter import CLASSES, FORMAT_VERSION, PARAMETERS, starter_model, starter_pipeline
from eegaffect_models.starter.features import RECIPE
from eegaffect_models.starter.sites import nearest

TABLES = {"eegmat": "eegmat/trials.csv", "sam40": "sam40/trials-rest-baseline.csv"}
CREDIT = [
    "Fitted on EEG During Mental Arithmetic Tasks (Zyma et al. 2019, Data 4(1):14; ODC-By 1.0).",
    "Fitted on SAM 40 (Ghosh et al. 2022, Data in Brief 40:107772; CC BY 4.0).",
]
# The first stands for a headset that is not yet known.
MONTAGES = {
    "a full 10-20 cap": "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2",
    "a Muse": "TP9 AF7 AF8 TP10",
    "an Emotiv EPOC": "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4",
    "an Emotiv Insight": "AF3 T7 Pz T8 AF4",
    "a Cyton": "Fp1 Fp2 C3 C4 P7 P8 O1 O2",
    "a Cyton with Daisy": "Fp1 Fp2 C3 C4 P7 P8 O1 O2 F7 F8 F3 F4 T7 T8 P3 P4",
    "a Crown": "CP3 C3 F5 PO3 PO4 F6 C4 CP4",
    "a Unicorn": "Fz C3 Cz C4 Pz PO7 Oz PO8",
    "a BrainBit": "T7 T8 O1 O2",
    "a forehead band": "Fp1 Fp2",
    "two central electrodes": "C3 C4",
    "two occipital electrodes": "O1 O2",
}
FOLDS = 10
# scikit-learn's C times the number of features and of windows. Every montage repeats the same windows.
FREEDOM = 2_500


@dataclass
class Windows:
    """One montage's windows of both data sets, which do not overlap."""

    inputs: np.ndarray
    trial: np.ndarray
    spans: np.ndarray
    withheld: Counter


def load_trials(folder):
    """Subjects are named with their data set, since both have an s01."""
    return [
        replace(trial, subject=f"{name} {trial.subject}")
        for name, table in TABLES.items()
        for trial in load_dataset(folder / table).trials
    ]


def windows_for(sites, trials, baselines):
    """Each site is stood in for by the data set's nearest."""
    inputs, owners, spans, withheld = [], [], [], Counter()
    references = {}
    for subject, trial in baselines.items():
        recording = trial.load()
        path = starter_pipeline(tuple(nearest(sites, recording.channels)))
        resting = recorded_baseline(recording, path, RECIPE.window_s, check_contact=True)
        references[subject] = path, path.references(path.stack([one.rows for one in resting]))
    for number, trial in enumerate(trials):
        (path, reference), recording = references[trial.subject], trial.load()
        for window in windows_of(recording, path, RECIPE.window_s, RECIPE.window_s):
            found = path.extract(window.samples, recording.rate)
            if found.withheld:
                withheld[trial.label] += 1
            else:
                (row,) = path.from_baseline(path.stack([found.rows]), reference).values()
                inputs.append(row[0])
                owners.append(number)
                spans.append((window.start, window.stop))
    return Windows(np.array(inputs), np.array(owners), np.array(spans), withheld)


def fit(every, codes, learnt):
    """One classifier for all montages, from the trials that are `learnt`."""
    rows = np.vstack([one.inputs[learnt[one.trial]] for one in every])
    truth = np.concatenate([codes[one.trial[learnt[one.trial]]] for one in every])
    return ShrunkLogistic(FREEDOM / len(rows)).fit(rows, truth)


def balanced_accuracy(truth, predicted):
    return round(float(np.mean([np.mean(predicted[truth == code] == code) for code in range(len(CLASSES))])), 4)


def card(windows, trials, codes, fold, fold_models, source, source_models):
    own_fold, truth = fold[windows.trial], codes[windows.trial]
    probabilities = np.empty((len(truth), len(CLASSES)))
    for number, model in enumerate(fold_models):
        probabilities[own_fold == number] = model.predict_proba(windows.inputs[own_fold == number])
    labelled = Counter(CLASSES[code] for code in truth)
    held_out = HeldOut(
        "subject",
        CLASSES,
        tuple(trials),
        windows.trial,
        truth,
        probabilities,
        windows.spans,
        own_fold,
        labelled,
        windows.withheld,
    )
    about = {"recipe": RECIPE.name, "target": "label", "channels": [], "baseline": True, "simulated": False}
    score = result_of(held_out, 0, folds=FOLDS, chosen={}, **about).as_dict() | {"per_subject": {}}
    transfer = []
    for tested_on, (trained_on, model) in zip(reversed(TABLES), source_models.items(), strict=True):
        tested = source[windows.trial] == tested_on
        accuracy = balanced_accuracy(truth[tested], model.predict(windows.inputs[tested]))
        transfer.append({"trained_on": trained_on, "tested_on": tested_on, "balanced_accuracy": accuracy})
    return {"score": score, "transfer": transfer}


def effort_on_a_cheap_headset(folder):
    """The share of fusion's windows that get `effort`, by task. The first half of `eyes open` is the baseline."""
    labels = defaultdict(list)
    for trial in load_dataset(folder / "fusion").trials:
        recording = trial.load()
        if trial.label == "eyes open":
            half = recording.samples // 2
            resting, recording = recording.crop(0, half), recording.crop(half, recording.samples)
        readings = score_recording(starter_model(), recording, baseline=resting, hop=RECIPE.window_s)
        labels[trial.label] += [reading.label for reading in readings if reading.label]
    return {task: given.count("effort") / len(given) for task, given in labels.items()}


def main(folder):
    everything = load_trials(folder)
    trials = [trial for trial in everything if not trial.is_baseline]
    baselines = {trial.subject: trial for trial in everything if trial.is_baseline}
    codes = np.array([CLASSES.index(trial.label) for trial in trials])
    fold = np.unique([trial.subject for trial in trials], return_inverse=True)[1] % FOLDS
    source = np.array([trial.subject.split()[0] for trial in trials])
    windows = {name: windows_for(sites.split(), trials, baselines) for name, sites in MONTAGES.items()}
    every = list(windows.values())
    fold_models = [fit(every, codes, fold != number) for number in range(FOLDS)]
    source_models = {name: fit(every, codes, source == name) for name in TABLES}
    cards = {
        name: {"sites": sites.split(), **card(windows[name], trials, codes, fold, fold_models, source, source_models)}
        for name, sites in MONTAGES.items()
    }
    final = fit(every, codes, np.ones(len(trials), dtype=bool))
    parameters = {
        "format_version": FORMAT_VERSION,
        "credit": CREDIT,
        "trained_on": {
            "target": "label",
            "data": " ".join(TABLES),
            "subjects": len(baselines),
            "trials": len(trials),
            "windows": len(every[0].trial),
        },
        "weights": final.weights_.tolist(),
        "offsets": final.offsets_.tolist(),
        "montages": cards,
    }
    rounded = json.loads(json.dumps(parameters), parse_float=lambda text: float(f"{float(text):.4g}"))
    PARAMETERS.write_text(json.dumps(rounded, indent=1) + "\n", encoding="utf-8")
    print("| Sites of | People held out | sam40 held out | eegmat held out |\n| --- | --- | --- | --- |")
    for name, one in cards.items():
        low, high = one["score"]["interval"]
        others = " | ".join(f"{other['balanced_accuracy']:.2f}" for other in one["transfer"])
        print(f"| {name} | {one['score']['balanced_accuracy']:.2f} ({low:.2f} to {high:.2f}) | {others} |")
    shares = ", ".join(f"{task} {share:.0%}" for task, share in effort_on_a_cheap_headset(folder).items())
    print(f"\nEffort in fusion, which it was not fitted on: {shares}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
