"""The warnings that go with a held-out score."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from eegaffect_devices.core.quoting import listed, shown
from eegaffect_models.evaluation.held_out import HeldOut
from eegaffect_models.learning.splits import EXTERNAL, PERSONAL

_TRIALS_TO_SHOW_AN_EFFECT = 5
_UNEVEN_COVERAGE = 0.2
# One or two withheld windows are a large share of a small class, and say nothing of it.
_WITHHELD_TO_WARN = 3


def cautions(held_out: HeldOut, copies: Sequence[Sequence[str]], lacking: Mapping[str, Sequence[str]]) -> Iterator[str]:
    """`copies` are pairs of trials with the same signal, and `lacking` gives the classes that each subject lacks."""
    if held_out.split == "window":
        yield "This split is leaky: windows of one trial are in both training and test folds."
    if copies:
        pairs = "; ".join(" and ".join(pair) for pair in copies[:3]) + ("; and more" if len(copies) > 3 else "")
        yield f"Duplicate signal across folds inflates the score: {pairs}. Remove the copies."
    yield from _uneven_coverage(held_out)
    yield from _few_trials(held_out)
    if incomplete := [subject for subject, classes in lacking.items() if classes]:
        yield (
            f"Not every class was tested for {listed(incomplete, 6)}. Their own scores are over fewer classes, and "
            "cannot be compared with chance for all."
        )


def _uneven_coverage(held_out: HeldOut) -> Iterator[str]:
    coverage = held_out.coverage
    least, most = min(coverage, key=coverage.__getitem__), max(coverage, key=coverage.__getitem__)
    uneven = coverage[most] - coverage[least] >= _UNEVEN_COVERAGE - 1e-9
    if uneven and held_out.withheld[least] >= _WITHHELD_TO_WARN:
        right = held_out.predicted == held_out.codes
        shares = {held_out.classes[code]: right[held_out.codes == code].mean() for code in np.unique(held_out.codes)}
        counted = [share * shares.get(name, 0) for name, share in coverage.items() if name in shares or not share]
        yield (
            f"Withholding favours a class: coverage is {coverage[least]:.0%} for {shown(least)} and "
            f"{coverage[most]:.0%} for {shown(most)}. The score counts only windows that got a label; with withheld "
            f"ones counted as wrong it is {np.mean(counted):.0%}. Look for movement or poor contact during "
            f"{shown(least)}."
        )


def _few_trials(held_out: HeldOut) -> Iterator[str]:
    # A run's stimuli are shuffled one by one, so each counts as a trial does.
    units = np.concatenate((held_out.tallies.codes, *(run.truth for run in held_out.tallies.runs)))
    counts = dict(zip(held_out.classes, np.bincount(units, minlength=len(held_out.classes)).tolist(), strict=True))
    group = "trial" if held_out.split == PERSONAL else held_out.split
    for name in (name for name, count in counts.items() if count == 0):
        if held_out.split == EXTERNAL:
            yield f"No window of the model's class {shown(name)} was tested. That label always counts as wrong."
        else:
            yield (
                f"The class {shown(name)} has too few trials to be tested: holding out its only {group} leaves none "
                f"to learn from. It is not in the score; add it in another {group}."
            )
    if few := [name for name, count in counts.items() if 0 < count < _TRIALS_TO_SHOW_AN_EFFECT]:
        yield (
            f"Fewer than {_TRIALS_TO_SHOW_AN_EFFECT} trials of {listed(few)} were tested. With so few, the score is "
            "rough, and even a real effect may not show as above chance."
        )
