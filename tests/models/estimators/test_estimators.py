"""The public estimators, in scikit-learn's own checks and tools."""

import pickle
import subprocess
import sys
from pathlib import Path

import mne
import numpy as np
import pytest
from sklearn.base import BaseEstimator, clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import eegaffect
from eegaffect_models.estimators import features
from eegaffect_models.features import FEATURES
from support.signals import noise, sine

CHANNELS = ["F3", "F4", "Cz"]
TRANSFORMERS = [kind for kind in vars(features).values() if hasattr(kind, "_family_name")]
LABELS = np.array(["open", "closed"] * 10)
MICROVOLTS = np.array(
    [noise(3, seconds=2, seed=at) + sine(10, 15 * (label == "closed"), seconds=2) for at, label in enumerate(LABELS)]
)


def as_epochs(microvolts=MICROVOLTS, names=CHANNELS, kinds="eeg"):
    return mne.EpochsArray(microvolts.astype(float) * 1e-6, mne.create_info(names, 128, kinds), verbose="error")


def test_every_family_is_a_public_transformer():
    assert {kind._family_name for kind in TRANSFORMERS} == set(FEATURES.entries)
    assert all(getattr(eegaffect, kind.__name__) is kind for kind in TRANSFORMERS)


@pytest.mark.filterwarnings("ignore:Can't test estimator")
@pytest.mark.parametrize("kind", TRANSFORMERS)
def test_epochs_volts_and_microvolts_give_the_same_named_features(kind):
    check_estimator(kind())
    fitted = pickle.loads(pickle.dumps(clone(kind()).fit(as_epochs())))
    rows = fitted.transform(as_epochs())
    assert rows.shape == (20, len(set(fitted.get_feature_names_out())))
    assert np.isfinite(rows).all()
    for array in (MICROVOLTS, MICROVOLTS.astype(float) * 1e-6):
        assert kind(128, channels=CHANNELS).fit_transform(array) == pytest.approx(rows, rel=1e-5, abs=1e-6)


def test_band_power_is_in_square_microvolts_whatever_the_offset():
    table = eegaffect.BandPower().set_output(transform="pandas")
    powers = table.fit_transform(as_epochs(np.array([[sine(10, 20) + 4000]]), ["EEG CZ"]))
    assert powers["Cz 8-13 Hz log power"][0] == pytest.approx(np.log(20**2 / 2), abs=0.01)
    assert powers["Cz 1-4 Hz log power"][0] < 0


def test_channels_are_taken_by_name_and_other_kinds_are_left_out():
    fitted = eegaffect.Hjorth().fit(as_epochs(kinds=["eeg", "eeg", "eog"]))
    assert fitted.channels_ == ("F3", "F4")
    reordered = as_epochs(MICROVOLTS[:, ::-1], CHANNELS[::-1])
    assert fitted.transform(reordered) == pytest.approx(fitted.transform(MICROVOLTS[:, :2]))


@pytest.mark.parametrize(
    ("transformer", "data", "message"),
    [
        (eegaffect.BandPower(), MICROVOLTS, r"BandPower\(rate=256\)"),
        (eegaffect.BandPower(128), MICROVOLTS[0], r"\(epochs, channels, samples\)"),
        (eegaffect.BandPower(128), MICROVOLTS * np.nan, "NaN"),
        (eegaffect.BandPower(128, channels=["F3"]), MICROVOLTS, "1 names"),
        (eegaffect.BandPower(128, bands=[(8, 4)]), MICROVOLTS, "low < high"),
        (eegaffect.BandPower(256), as_epochs(), "have 128 Hz"),
        (eegaffect.RationalAsymmetry(128), MICROVOLTS, "F3 and F4"),
        (eegaffect.KohonenNetwork(neurons=0), MICROVOLTS[:, 0], "neurons"),
    ],
)
def test_mistakes_are_named(transformer, data, message):
    with pytest.raises(eegaffect.InputError, match=message):
        transformer.fit(data, LABELS)


@pytest.mark.parametrize("estimator", [eegaffect.KohonenNetwork(random_state=0), eegaffect.MRMR(count=2)], ids=str)
def test_learners_pass_the_checks_of_scikit_learn(estimator):
    assert isinstance(estimator, BaseEstimator)
    check_estimator(estimator)


def test_a_pipeline_is_tuned_and_tested_on_epochs_with_string_labels():
    features = make_union(eegaffect.BandPower(), eegaffect.Hjorth())
    pipeline = make_pipeline(features, StandardScaler(), eegaffect.MRMR(4), eegaffect.KohonenNetwork(random_state=0))
    grid = {"featureunion__bandpower__asymmetry": [True, False], "kohonennetwork__neurons": np.array([2, 4])}
    search = GridSearchCV(pipeline, grid, cv=2, error_score="raise").fit(as_epochs(), LABELS)
    assert search.best_score_ > 0.9
    assert all("8-13 Hz" in name for name in search.best_estimator_[:3].get_feature_names_out()[:1])
    assert cross_val_score(pipeline, as_epochs(), LABELS, cv=2, scoring="roc_auc", error_score="raise").mean() > 0.75


def test_the_black_hole_search_tunes_a_pipeline_on_arrays_of_epochs():
    pipeline = make_pipeline(eegaffect.TangentSpace(128), LogisticRegression())
    space = {"logisticregression__C": eegaffect.Range(0.1, 100, log=True)}
    search = eegaffect.BlackHoleSearchCV(pipeline, space, stars=2, iterations=1, cv=2, random_state=0)
    assert search.fit(MICROVOLTS, LABELS).score(MICROVOLTS, LABELS) > 0.9


def test_importing_is_light_and_loading_a_model_needs_no_scikit_learn():
    program = (
        "import sys, eegaffect; assert 'numpy' not in sys.modules; assert eegaffect.__version__\n"
        "[eegaffect.load(path) for path in sys.argv[1:]]; assert not {'sklearn', 'mne', 'pandas'} & set(sys.modules)"
    )
    models = sorted((Path(__file__).parents[2] / "fixtures").rglob("*.eegmodel"))
    assert models
    subprocess.run([sys.executable, "-c", program, *models], check=True)
