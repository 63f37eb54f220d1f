"""A result as DataFrames and figures, for notebooks and scripts."""

import pandas as pd
from matplotlib.figure import Figure

from eegaffect_models.evaluation.result import Result
from eegaffect_models.report import explanation_plots, plots

_SUMMARY = ("recipe", "split", "balanced_accuracy", "chance", "p_value", "verdict", "macro_f1", "trials", "windows")


def summary(result: Result) -> pd.DataFrame:
    low, high = result.interval
    fields = {name: getattr(result, name) for name in (*_SUMMARY, "withheld", "simulated")}
    return pd.DataFrame([fields | {"interval_low": low, "interval_high": high}])


def tables(result: Result) -> dict[str, pd.DataFrame]:
    classes = {name: result.per_class.get(name, {}) | {"coverage": share} for name, share in result.coverage.items()}
    found = {
        "classes": pd.DataFrame.from_dict(classes, orient="index").rename_axis("class"),
        "subjects": pd.DataFrame.from_dict(result.per_subject, orient="index").rename_axis("subject"),
        "confusion": pd.DataFrame(result.confusion, result.classes, result.classes).rename_axis(
            index="true", columns="predicted"
        ),
    }
    if result.explanation is not None:
        for name in ("bands", "regions", "controls"):
            found[name] = pd.DataFrame.from_dict(result.explanation[name], orient="index").rename_axis(name[:-1])
        patterns = result.explanation["patterns"]["values"]
        rows = {(name, part): own for name, maps in patterns.items() for part, own in maps.items()}
        found["patterns"] = pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(rows, names=("class", "part")))
    return found


def figures(result: Result) -> dict[str, Figure]:
    with plots.plain_text():
        found = {"score": plots.comparison([result]), "confusion": plots.confusion(result)}
        found["subjects"] = plots.subjects(result)
        if result.explanation is not None:
            if result.explanation["controls"]:
                found["explanation"] = explanation_plots.probe_scores(result)
            patterns = explanation_plots.pattern_figures(result.explanation["patterns"])
            found |= {f"pattern of {name}": figure for name, figure in patterns.items()}
    return found
