"""Models that each released format version wrote. They have to open, and give the same readings, for ever.

For a new version, run this file with `PYTHONPATH=tests`. It adds that version's folder, and leaves the others alone.
"""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from eegaffect_devices import Marker, Recording
from eegaffect_models import load_model, save_model, score_recording, train
from eegaffect_models.model_file.card import FORMAT_VERSION
from eegaffect_models.recipes import load_recipe
from support.erp import erp_dataset
from support.signals import SMALL_SEARCH, alpha_dataset, noise, sine, trial_of, with_trials

STORED = Path(__file__).parents[1] / "fixtures"
PAIR = ("F3", "F4")
RECIPES = ("emd-svm", "kohonen-1", "tangent-linear", "bandpower-svm", "mrmr-knn", "mrmr-forest", "weave", "erp-fa")
RECIPES += ("auto", "covariance-kohonen")


def outputs(model):
    # Unlike the newer generators, RandomState promises the same numbers in every version of NumPy.
    signal = np.random.RandomState(0).normal(0, 14, (2, 6000)) + sine(10, np.linspace(0, 6, 6000), rate=250, seconds=24)
    recording = Recording.from_array(signal, PAIR, 250, markers=[Marker(at, "1") for at in (3000, 4000)])
    # The signal is white noise, which is not EEG.
    recording = replace(recording, check_contact=False)
    if model.recipe.cleaning > 1:
        # Hum, drift, a glitch, movement and a lost packet, which pin what this cleaning computes.
        signal += sine(59.9, 300, rate=250, seconds=24) + sine(0.1, 900, rate=250, seconds=24)
        signal[:, 3100] += 2000
        signal[:, 5200:5350] += 700 * np.hanning(150)
        signal[:, 4100:4112] = np.nan
        recording = replace(recording, fetch=Recording.from_array(signal, PAIR, 250).fetch)
    readings = score_recording(model, recording, hop=3, baseline_s=9)
    return {"summary": model.summary(), "probabilities": [reading.probabilities for reading in readings]}


def test_this_version_has_stored_models():
    assert list(STORED.glob(f"models-v{FORMAT_VERSION}/*.eegmodel"))


@pytest.mark.parametrize(
    "path", sorted(STORED.glob("models-v*/*.eegmodel")), ids=lambda path: f"{path.parent.name}-{path.stem}"
)
def test_a_stored_model_opens_whole_and_gives_its_readings(path):
    expected, found = json.loads(path.with_name("expected.json").read_text())[path.stem], outputs(load_model(path))
    for key in ("id", "recipe", "channels", "classes", "simulated", "needs_baseline", "score"):
        assert found["summary"][key] == expected["summary"][key]
    assert len(found["probabilities"]) >= 2
    assert found["probabilities"] == [pytest.approx(shares, abs=1e-6) for shares in expected["probabilities"]]


def test_opening_a_model_does_not_import_scikit_learn():
    program = "import sys, eegaffect_models as m; [m.load_model(path) for path in sys.argv[1:]]; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program, *STORED.glob("*/*.eegmodel")], text=True).split()
    assert "eegaffect_models.classifiers.svm" in loaded
    assert "sklearn" not in loaded


def store_this_version():
    folder = STORED / f"models-v{FORMAT_VERSION}"
    folder.mkdir(parents=True)
    people = alpha_dataset(2, 2, effect=5, channels=PAIR)
    resting = [trial_of(noise(seed=100 + n), f"s{n}", "baseline", channels=PAIR) for n in range(2)]
    data = {"window": with_trials(people, [*people.trials, *resting]), "erp": erp_dataset(2, 1, 20, channels=PAIR)}
    expected = {}
    for recipe in map(load_recipe, RECIPES):
        model = train(data[recipe.kind], recipe=recipe, channels=PAIR, **SMALL_SEARCH)
        save_model(model, folder / f"{recipe.name}.eegmodel")
        expected[recipe.name] = outputs(model)
    (folder / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")


if __name__ == "__main__":
    store_this_version()
