"""A model, described for a terminal."""

from collections.abc import Iterable

from eegaffect_devices.core.quoting import listed, shown
from eegaffect_models.evaluation.wording import headline
from eegaffect_models.inference.model import Model


def describe_model(model: Model) -> str:
    facts = model.trained_on
    kind = "simulated " if model.simulated else ""
    units = {"subjects": f"{kind}subjects", "trials": "trials", "windows": "windows"}
    counts = ", ".join(f"{facts[key]} {unit}" for key, unit in units.items() if key in facts)
    coverage = ", ".join(f"{name} {share:.0%}" for name, share in (model.score or {}).get("coverage", {}).items())
    kept = [name for member in model.predictor.members for name in member.kept()]
    rows = [
        ("Model", model.id),
        ("Recipe", model.recipe.name),
        *(("Chose", _choice(model)),) * bool(model.recipe.candidates),
        ("Channels", listed(model.channels, 128) or "adapts to any headset with named channels"),
        *(("Kept", f"{len(kept)}: {listed(kept, 12)}"),) * bool(kept),
        ("Window", f"{model.recipe.window_s:g} s at {model.recipe.rate:g} Hz"),
        ("Classes", listed(model.classes, 32)),
        ("Baseline", "needs the wearer's own" if model.needs_baseline else "not used"),
        *(("Data", counts),) * bool(counts),
        ("Held out", headline(model.score) if model.score else "no score"),
        *(("Coverage", f"{coverage} of windows got a label"),) * bool(coverage),
        *(("Note", note) for note in model.notes if note not in model.cautions()),
        *(("Warning", caution) for caution in model.cautions()),
        *(("Advice", advice) for advice in model.advice()),
    ]
    return labelled(rows)


def labelled(rows: Iterable[tuple[str, str]]) -> str:
    return "\n".join(f"{name + ':':<10} {shown(text, 2000)}" for name, text in rows)


def _choice(model: Model) -> str:
    chosen = " + ".join(member.extractor.recipe.name for member in model.predictor.members)
    tried = ", ".join(f"{name} {score:.0%}" for name, score in model.predictor.inner_scores.items())
    return f"{chosen} (on inner folds, not held out: {tried})" if tried else chosen
