"""How often the verdict says "above chance" when there is nothing to learn, and how often when there is.

Real trials' labels are shuffled within each subject. For power, a simulated effect is then added to the band powers of
one class. A ridge classifier stands in for the recipe, so that thousands of cross-validations take minutes; with
`--recipe`, that recipe itself is fitted, which takes some twenty times as long.
"""

import argparse
from dataclasses import replace

import numpy as np
from harness import hardware, print_table, real_eeg
from threadpoolctl import threadpool_limits

from eegaffect_models import load_dataset
from eegaffect_models.evaluation.metrics import balanced_accuracy, confusion_matrix
from eegaffect_models.evaluation.protocol import FoldResult, Protocol, plan, run_fold
from eegaffect_models.evaluation.result import held_out_of, summarise
from eegaffect_models.evaluation.uncertainty import SIGNIFICANCE, p_value
from eegaffect_models.learning.examples import gather
from eegaffect_models.learning.options import TrainingOptions
from eegaffect_models.recipes import load_recipe

OPTIONS = TrainingOptions(stars=4, iterations=2, jobs=1)
MUSE_LIKE = ("F7", "F8", "T7", "T8")
# Its name, the table, how many of its subjects, the channels, and the split.
DESIGNS = (
    ("12 people, 2 trials each", "eegmat", 12, None, "subject"),
    ("the same, 4 channels", "eegmat", 12, MUSE_LIKE, "subject"),
    ("5 people, 4 trials each", "sam40/trials-rest-baseline.csv", 5, None, "subject"),
    ("20 people, 4 trials each", "sam40/trials-rest-baseline.csv", 20, MUSE_LIKE, "subject"),
    ("1 person, 4 sessions of 3 trials", "fusion", 1, None, "session"),
    ("3 people, 4 trials each", "sam40/trials-rest-baseline.csv", 3, MUSE_LIKE, "trial"),
    ("2 people, 4 sessions of 3 trials", "fusion", 2, MUSE_LIKE, "personal"),
    ("12 people, a model from 12 others", "eegmat", 24, None, "external"),
)
# In standard deviations, on a random fifth of the features.
EFFECTS = (0.5, 1.0)


def examples_of(table, subjects, channels, recipe):
    dataset = load_dataset(real_eeg(table))
    kept = list(dict.fromkeys(trial.subject for trial in dataset.trials))[:subjects]
    dataset = replace(dataset, trials=tuple(trial for trial in dataset.trials if trial.subject in kept))
    return gather(dataset, load_recipe(recipe), channels, None, OPTIONS)


def dealt(examples, effect, random):
    trials, first, place = np.unique(examples.trial, return_index=True, return_inverse=True)
    labels, subjects = examples.codes[first], np.array([examples.trials[index].subject for index in trials])
    for subject in np.unique(subjects):
        labels[subjects == subject] = random.permutation(labels[subjects == subject])
    codes, features = labels[place], {}
    for key, rows in examples.features.items():
        directions = random.choice([-1, 0, 1], (len(examples.classes), rows.shape[1]), p=[0.1, 0.8, 0.1])
        features[key] = rows + effect * np.nanstd(rows, axis=0) * directions[codes] * (codes > 0)[:, None]
    return replace(examples, codes=codes, features=features)


def ridge_fold(examples, split, fold, options):
    (rows,), (train, test) = examples.features.values(), fold
    rows = np.nan_to_num(rows - np.nan_to_num(rows[train]).mean(axis=0))
    rows /= rows[train].std(axis=0) + 1e-9
    targets = np.eye(len(examples.classes))[examples.codes[train]]
    kernel = rows[train] @ rows[train].T + rows.shape[1] * np.eye(len(train))
    evidence = np.exp(rows[test] @ rows[train].T @ np.linalg.solve(kernel, targets - targets.mean(axis=0)))
    return FoldResult(evidence / evidence.sum(axis=1, keepdims=True), ())


def protocol_of(examples, split, seed):
    if split != "external":
        return plan([examples], split, seed)[0]
    subjects = np.array([trial.subject for trial in examples.trials])[examples.trial]
    learnt = np.isin(subjects, np.random.default_rng(seed).permutation(np.unique(subjects))[:12])
    return Protocol(split, [(np.flatnonzero(learnt), np.flatnonzero(~learnt))])


def outcome(examples, split, fit, seed):
    """The score, and whether it is above chance: by shuffling alone, by widened shuffling, and by the verdict."""
    protocol = protocol_of(examples, split, seed)
    results = [fit(examples, split.replace("external", "subject"), fold, OPTIONS) for fold in protocol.folds]
    held_out = held_out_of(examples, protocol, results)
    score = balanced_accuracy(confusion_matrix(held_out.codes, held_out.predicted, len(examples.classes)))
    # The other two tests pass only where this one does.
    if p_value(held_out.tallies, np.random.default_rng(seed), cross_validated=False) >= SIGNIFICANCE:
        return score, False, False, False
    widened = p_value(held_out.tallies, np.random.default_rng(seed)) < SIGNIFICANCE
    return score, True, widened, summarise(examples, protocol, results, seed).above_chance


def real_power(recipe, fit, count, random):
    examples, outcomes = examples_of("eegmat", 24, None, recipe or "bandpower-linear"), []
    subjects = np.array([trial.subject for trial in examples.trials])[examples.trial]
    for seed in range(count):
        kept = np.isin(subjects, random.choice(np.unique(subjects), 12, replace=False))
        rows = {name: getattr(examples, name)[kept] for name in ("codes", "trial", "landmarks", "spans")}
        features = {key: matrix[kept] for key, matrix in examples.features.items()}
        with threadpool_limits(1):
            outcomes.append(outcome(replace(examples, features=features, **rows), "subject", fit, seed))
    for low, high in ((0, 0.7), (0.7, 0.75), (0.75, 0.8), (0.8, 1.01)):
        if inside := [passed for score, *passed in outcomes if low <= score < high]:
            yield [f"{low:.0%} to {min(high, 1):.0%}", len(inside), *(f"{one:.0%}" for one in np.mean(inside, axis=0))]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shuffles", type=int, default=1000, help="for false alarms; a tenth as many for each effect")
    parser.add_argument("--recipe", help="fit this recipe in place of the ridge classifier")
    asked = parser.parse_args()
    fit, random, alarms, powers = run_fold if asked.recipe else ridge_fold, np.random.default_rng(0), [], []
    for name, table, subjects, channels, split in DESIGNS:
        examples = examples_of(table, subjects, channels, asked.recipe or "bandpower-linear")
        for effect in (0, *EFFECTS):
            count = max(asked.shuffles // 10, 1) if effect else asked.shuffles
            with threadpool_limits(1):
                means = np.mean([outcome(dealt(examples, effect, random), split, fit, n) for n in range(count)], axis=0)
            (powers if effect else alarms).append([split, name, *(f"{mean:.1%}" for mean in means)])
    header = ["Split", "Data", "Mean score", "Shuffling alone", "Widened by √2", "The verdict"]
    print(hardware(), f"\n\nFalse alarms in {asked.shuffles} shuffles of the labels:\n")
    print_table(header, alarms)
    print(f"\nPower, with simulated effects of {' and '.join(map(str, EFFECTS))} standard deviations:\n")
    print_table(header, powers)
    print("\nPower with the true labels, on groups of 12 people drawn from eegmat:\n")
    print_table(["Score", "Groups", *header[3:]], real_power(asked.recipe, fit, max(asked.shuffles // 5, 1), random))


if __name__ == "__main__":
    main()
