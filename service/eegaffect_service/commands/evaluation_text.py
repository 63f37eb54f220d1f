"""Held-out results, described for a terminal."""

from collections.abc import Sequence

from eegaffect_devices.core.quoting import listed, shown
from eegaffect_models.evaluation import wording
from eegaffect_models.evaluation.families import family_table
from eegaffect_models.evaluation.reducers import reducer_table
from eegaffect_models.evaluation.result import Result
from eegaffect_service.commands.model_text import labelled


def describe_evaluations(evaluations: Sequence[Result]) -> str:
    if len(evaluations) == 1:
        return _in_full(evaluations[0])
    warnings = dict.fromkeys(warning for evaluation in evaluations for warning in wording.warnings_of(evaluation))
    notes = labelled(("Note", warning) for warning in (wording.COMPARISON_CAUTION, *warnings))
    tables = (wording.comparison_table(evaluations), reducer_table(evaluations) or family_table(evaluations))
    explanations = (f"{shown(one.recipe)}\n{_explanation(one)}" for one in evaluations if one.explanation)
    return "\n\n".join((*(_aligned(table) for table in tables if table), *explanations, notes))


def _in_full(evaluation: Result) -> str:
    subjects = [
        f"{name} {own['balanced_accuracy']:.0%}" + " (lacks a class)" * bool(own["lacks"])
        for name, own in evaluation.per_subject.items()
    ]
    facts = labelled([*wording.facts(evaluation), ("Subjects", listed(subjects, 64))])
    notes = labelled(("Note", warning) for warning in wording.warnings_of(evaluation))
    return "\n\n".join(
        filter(None, (facts, _aligned(wording.class_table(evaluation)), _explanation(evaluation), notes))
    )


def _explanation(evaluation: Result) -> str:
    if evaluation.explanation is None:
        return ""
    patterns = [("Pattern", sentence) for sentence in wording.strongest_patterns(evaluation)]
    words = labelled([*patterns, *(("Limit", limit) for limit in evaluation.explanation["limits"])])
    return f"{_aligned(wording.probe_table(evaluation))}\n\n{words}" if wording.probes(evaluation) else words


def _aligned(table: Sequence[Sequence[str]]) -> str:
    cells = [[shown(cell) for cell in row] for row in table]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(c.ljust(w) for c, w in zip(row, widths, strict=True)).rstrip() for row in cells)
