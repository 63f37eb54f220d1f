"""Results in words and tables, the same in a terminal and in the report."""

from collections.abc import Mapping, Sequence
from typing import Any

from eegaffect_devices.core.quoting import listed
from eegaffect_models.evaluation.result import Result
from eegaffect_models.evaluation.uncertainty import SIGNIFICANCE
from eegaffect_models.evaluation.verdict import AT_CHANCE, TOO_LITTLE_DATA
from eegaffect_models.learning.splits import EXTERNAL, PERSONAL

COMPARISON_CAUTION = (
    "The best of several scores is optimistic. The recipe auto chooses on inner folds, so its own is not."
)


_HOW = {PERSONAL: "with a model per person", EXTERNAL: "with nothing fitted"}
_WHY_NOT = {TOO_LITTLE_DATA: ": too little data to say", AT_CHANCE: ": no better than guessing"}


def headline(score: Mapping[str, Any]) -> str:
    """One sentence for a result's fields, or for a model's stored score, which may be from an earlier release."""
    (low, high), how = score["interval"], _HOW.get(score["split"], f"by {score['split']}")
    return (
        f"{score['balanced_accuracy']:.1%} balanced accuracy (95% interval {low:.0%} to {high:.0%}) {how}"
        f"; chance is {score['chance']:.0%}; {verdict(score)}"
    )


def verdict(score: Mapping[str, Any]) -> str:
    if score["split"] == "window":
        return "LEAKY, not a valid score"
    words = "above chance" if score["above_chance"] else "not above chance" + _WHY_NOT.get(score.get("verdict", ""), "")
    return f"{words} (p = {score['p_value']:.2g}; the threshold is {SIGNIFICANCE:g})"


def facts(result: Result) -> list[tuple[str, str]]:
    chosen = ", ".join(f"{name} in {count}" for name, count in result.chosen.items())
    coverage = ", ".join(f"{name} {share:.0%}" for name, share in result.coverage.items())
    folds = f", in {result.folds} folds" if result.folds else ""
    return [
        *((("Model", result.model),) if result.model else ()),
        ("Recipe", result.recipe + (", with personal baselines" if result.baseline else "")),
        *((("Chose", f"{chosen} of {result.folds} folds"),) if set(result.chosen) - {result.recipe} else ()),
        ("Channels", listed(result.channels, 128)),
        ("Tested", f"{result.windows} windows of {result.trials} trials{folds}"),
        ("Withheld", f"{result.withheld} windows, by the quality check"),
        ("Coverage", f"{coverage} of windows got a label"),
        ("Leaky" if result.leaky else "Score" if result.model else "Held out", headline(vars(result))),
        *((("Held out", headline(vars(result.honest))),) if result.honest else ()),
        ("Also", f"macro F1 {result.macro_f1:.2f}, calibration error {result.calibration_error:.2f}"),
    ]


def warnings_of(result: Result) -> list[str]:
    return ["These results are on simulated EEG."] * result.simulated + result.warnings


def class_table(result: Result) -> list[list[str]]:
    """The confusion matrix with each class's sensitivity, specificity and coverage, under a header row."""
    table = [["True class", *(f"as {name}" for name in result.classes), "Sensitivity", "Specificity", "Coverage"]]
    for name, counts in zip(result.classes, result.confusion, strict=True):
        own = result.per_class.get(name)
        shares = [f"{own[key]:.0%}" if own else "untested" for key in ("sensitivity", "specificity")]
        coverage = f"{result.coverage[name]:.0%}" if name in result.coverage else "untested"
        table.append([name, *map(str, counts), *shares, coverage])
    return table


def comparison_table(results: Sequence[Result]) -> list[list[str]]:
    header = ["Recipe", "Split", "Balanced accuracy", "95% interval", "Chance", "Macro F1", "Windows", "Coverage"]
    return [[*header, "Verdict"]] + [
        [
            one.recipe,
            one.split,
            f"{one.balanced_accuracy:.1%}",
            f"{one.interval[0]:.0%} to {one.interval[1]:.0%}",
            f"{one.chance:.0%}",
            f"{one.macro_f1:.2f}",
            str(one.windows),
            " to ".join(dict.fromkeys(f"{end(one.coverage.values(), default=1):.0%}" for end in (min, max))),
            verdict(vars(one)),
        ]
        for result in results
        for one in (result, result.honest)
        if one is not None
    ]


def probes(result: Result) -> list[tuple[str, str, dict[str, Any]]]:
    """The kind, the name and the score of each band, region and control of an explained result."""
    explanation = result.explanation or {}
    kinds = ("band", "region", "control")
    return [(kind, name, score) for kind in kinds for name, score in explanation.get(f"{kind}s", {}).items()]


def probe_table(result: Result) -> list[list[str]]:
    return [["From only", "", "Balanced accuracy", "95% interval", ""]] + [
        [
            kind,
            name,
            f"{score['balanced_accuracy']:.1%}",
            f"{score['interval'][0]:.0%} to {score['interval'][1]:.0%}",
            "nearly as good as the model" if score.get("nearly_as_good") else "",
        ]
        for kind, name, score in probes(result)
    ]


def strongest_patterns(result: Result, most: int = 4) -> list[str]:
    """For each class, the largest parts of its pattern, in a sentence."""
    patterns, sentences = (result.explanation or {})["patterns"], []
    for name, maps in patterns["values"].items():
        values = [(value, part, channel) for part, own in maps.items() for channel, value in own.items()]
        largest = sorted(values, key=lambda one: -abs(one[0]))[:most]
        parts = ", ".join(f"{part} at {channel} {value:+.1f} {patterns['unit']}" for value, part, channel in largest)
        sentences.append(f"As the model leans to {name}: {parts}")
    return sentences
