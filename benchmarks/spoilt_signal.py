"""How many labels survive hum, drift, glitches, movement, lost packets and a dead channel, and what is not EEG."""

import numpy as np
from harness import print_table, real_eeg

from eegaffect_models import load_dataset
from eegaffect_models.preprocessing.cleaning import clean
from support import spoiling

RECIPES = ("auto", "emd-svm")
FOLDS = 3
HOP_S = 3.0


def survival(recipe):
    """Every person of eegmat is held out once."""
    found = {name: ({}, {}) for name in spoiling.FAULTS}
    for fold in range(FOLDS):
        tested = [f"s{number:02}" for number in range(fold, 24, FOLDS)]
        model, people = spoiling.held_out(real_eeg("eegmat").parent, recipe, tested)
        original = spoiling.labels(model, people, hop=HOP_S)
        for name, fault in spoiling.FAULTS.items():
            for kept, labels in zip(
                found[name], (original, spoiling.labels(model, people, fault, hop=HOP_S)), strict=True
            ):
                kept.update({(fold, window): label for window, label in labels.items()})
    return {name: spoiling.survival(*pair) for name, pair in found.items()}


def worn_states(name):
    for trial in load_dataset(real_eeg(name)).trials:
        recording = trial.load()
        length = round(9 * recording.rate)
        for start in range(0, recording.samples - length + 1, length):
            yield from clean(recording.read(start, start + length), recording.rate).states


def main():
    results = [survival(recipe) for recipe in RECIPES]
    header = ["Fault", *(f"`{recipe}`: {what}" for recipe in RECIPES for what in ("labelled", "same label"))]
    print_table(
        header, [[name, *(f"{share:.0%}" for one in results for share in one[name])] for name in spoiling.FAULTS]
    )
    print()
    random, cases = np.random.default_rng(1), [(count, rate) for count in (2, 4, 8, 14) for rate in (128, 250)] * 50
    rows = [
        [kind, f"{np.mean([clean(make(random, *case), case[1]).usable > 0 for case in cases]):.1%}"]
        for kind, make in spoiling.NOT_EEG.items()
    ]
    print_table(["Not EEG (simulated)", "Windows labelled"], rows)
    print()
    states = {name: list(worn_states(name)) for name in ("eegmat", "sam40", "gameemo", "muse-erp")}
    rows = [[name, f"{found.count('no_contact') / len(found):.2%}"] for name, found in states.items()]
    print_table(["Worn", "Channels' windows called no_contact"], rows)


if __name__ == "__main__":
    main()
