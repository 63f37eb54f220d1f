# %% [markdown]
# From recordings with block markers to a held-out score, a table and a figure. Each `# %%` starts a notebook cell.
#
# Give it three or more recordings, one a person: python examples/mne_analysis.py ann.edf bo.edf cy.edf

# %%
import sys
from pathlib import Path

import mne
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import eegaffect

mne.set_log_level("warning")
raws = {Path(path).stem: eegaffect.read(path) for path in sys.argv[1:]}
if len(raws) < 3:
    raise SystemExit("Give three or more recordings with markers, one for each person.")

# %% Train on all but the last person. The model's own score holds out one of those people at a time.
*known, new = raws
model = eegaffect.train({name: raws[name] for name in known}, recipe="bandpower-linear")
print(f"Held out: {model.score['balanced_accuracy']:.0%}, where chance is {model.score['chance']:.0%}")

# %% Label the new person, measured from their block named baseline if the model takes one.
table = eegaffect.score({new: raws[new]}, model, baseline_marker="baseline" if model.needs_baseline else None)
print(eegaffect.summarise(table.dropna(subset="condition"), by="condition").round(2).to_string(index=False))
eegaffect.plot(table).savefig("readings.png")

# %% Or use the features in a pipeline of your own, on MNE's Epochs.
parts = []
for raw in raws.values():
    events, names = mne.events_from_annotations(
        raw, {name: code for code, name in enumerate(model.classes, 1)}, chunk_duration=4
    )
    parts.append(mne.Epochs(raw.copy().set_annotations(None), events, names, 0, 3.9, baseline=None, preload=True))
epochs = mne.concatenate_epochs(parts)
people = [name for name, part in zip(raws, parts, strict=True) for _ in part]

pipeline = make_pipeline(eegaffect.BandPower(), StandardScaler(), eegaffect.MRMR(10), LogisticRegression())
scores = cross_val_score(
    pipeline, epochs, epochs.events[:, 2], groups=people, cv=LeaveOneGroupOut(), scoring="balanced_accuracy"
)
print(f"Own pipeline, by person: {scores.round(2)}")
