"""Draws images/experiment.png from PhysioNet's EEG During Mental Arithmetic Tasks, with the first person held out.

python docs/experiment_figure.py FOLDER_WITH_ITS_TRIALS_CSV
"""

import sys
from dataclasses import replace
from pathlib import Path

import mne

import eegaffect

dataset = eegaffect.load_dataset(sys.argv[1])
person = dataset.trials[0].subject
own = {trial.label: trial.load() for trial in dataset.trials if trial.subject == person}
model = eegaffect.train(
    replace(dataset, trials=tuple(trial for trial in dataset.trials if trial.subject != person)),
    held_out=False,
    recipe="bandpower-linear",
)

blocks = []
for label, condition in (("calm", "rest"), ("effort", "arithmetic")):
    raw = eegaffect.read(own[label])
    blocks.append(raw.set_annotations(mne.Annotations(0, raw.duration, condition), verbose="error"))
table = eegaffect.score({"P01": mne.concatenate_raws(blocks, verbose="error")}, model, baseline=own["baseline"])
eegaffect.plot(table).savefig(Path(__file__).parent / "images" / "experiment.png", dpi=100)
