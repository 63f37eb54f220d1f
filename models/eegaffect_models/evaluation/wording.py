"""Results in words and tables, the same in a terminal and in the report."""

from collections.abc import Mapping, Sequence
from typing import Any

from eegaffect_devices.core.quoting import listed
from eegaffect_models.evaluation.result import Evaluation

COMPARISON_CAUTION = (
    "The best of several scores is optimistic. The recipe auto chooses on inner folds, so its own is not."
)


def headline(score: Mapping[str, Any]) -> str:
    low, high = score["interval"]
    return (
        f"{score['balanced_accuracy']:.1%} balanced accuracy (95% interval {low:.0%} to {high:.0%}) by {score['split']}"
        f"; chance is {score['chance']:.0%}; {verdict(score)}"
    )


def verdict(score: Mapping[str, Any]) -> str:
    if score["split"] == "window":
        return "LEAKY, not a valid score"
    return f"{'above' if score['above_chance'] else 'not above'} chance (p = {score['p_value']:.2g})"


def facts(result: Evaluation) -> list[tuple[str, str]]:
    chosen = ", ".join(f"{name} in {count}" for name, count in result.chosen.items())
    return [
        ("Recipe", result.recipe + (", with personal baselines" if result.baseline else "")),
        *((("Chose", f"{chosen} of {result.folds} folds"),) if set(result.chosen) != {result.recipe} else ()),
        ("Channels", listed(result.channels, 128)),
        ("Tested", f"{result.windows} windows of {result.trials} trials, in {result.folds} folds"),
        ("Withheld", f"{result.withheld} windows, by the quality check"),
        ("Leaky" if result.leaky else "Held out", headline(vars(result))),
        *((("Held out", headline(vars(result.honest))),) if result.honest else ()),
        ("Also", f"macro F1 {result.macro_f1:.2f}, calibration error {result.calibration_error:.2f}"),
    ]


def warnings_of(result: Evaluation) -> list[str]:
    return ["These results are on simulated EEG."] * result.simulated + result.warnings


def class_table(result: Evaluation) -> list[list[str]]:
    """The confusion matrix with each class's sensitivity and specificity, under a header row."""
    table = [["True class", *(f"as {name}" for name in result.classes), "Sensitivity", "Specificity"]]
    for name, counts in zip(result.classes, result.confusion, strict=True):
        own = result.per_class.get(name)
        shares = [f"{own[key]:.0%}" if own else "untested" for key in ("sensitivity", "specificity")]
        table.append([name, *map(str, counts), *shares])
    return table


def comparison_table(results: Sequence[Evaluation]) -> list[list[str]]:
    header = ["Recipe", "Split", "Balanced accuracy", "95% interval", "Chance", "Macro F1", "Windows", "Verdict"]
    return [header] + [
        [
            one.recipe,
            one.split,
            f"{one.balanced_accuracy:.1%}",
            f"{one.interval[0]:.0%} to {one.interval[1]:.0%}",
            f"{one.chance:.0%}",
            f"{one.macro_f1:.2f}",
            str(one.windows),
            verdict(vars(one)),
        ]
        for result in results
        for one in (result, result.honest)
        if one is not None
    ]
