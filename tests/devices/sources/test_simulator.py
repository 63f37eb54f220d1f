import numpy as np
import pytest
from scipy import signal
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.sources.simulator import QUADRANTS, SimulatedPerson
from eegaffect_models.datasets.simulated import simulated_dataset
from support.live_source import markers_of, opened, read_chunks, signal_of


def test_a_seed_decides_the_signal_however_it_is_read():
    expected = SimulatedPerson(7).record(6)
    for wanted in (1, 37, 1500):
        with opened("sim:7?speed=200") as (source, info):
            np.testing.assert_array_equal(signal_of(read_chunks(source, 1500, wanted))[:, :1500], expected)
    assert info.simulated
    assert {"F3", "F4", "C3", "C4"} < set(info.channels)
    assert abs(np.corrcoef(expected[4], SimulatedPerson(8).record(6)[4])[0, 1]) < 0.3


@pytest.mark.parametrize("rate", [100, 250.33, 5000])
def test_it_looks_like_eeg_at_any_rate(rate):
    brow, back = SimulatedPerson(1, channels=["Fp1", "O2"], rate=rate).record(60)
    hz, power = signal.welch(back, rate, nperseg=round(2 * rate))
    assert 8 <= hz[hz > 5][power[hz > 5].argmax()] <= 12
    assert power[(hz > 1) & (hz < 4)].mean() > 10 * power[(hz > 38) & (hz < 48)].mean()
    assert 8 < back.std() < 30
    assert -brow.min() < 0.8 * brow.max() < 160, "Blinks stand out upwards, and stay modest."


def test_the_schedule_visits_every_quadrant_and_a_prompt_overrides_it():
    with opened("sim:3?speed=1000&channels=t3,C4&channel_map=F3:T7") as (source, info):
        assert info.channels == ("F3", "C4")
        scheduled = markers_of(read_chunks(source, 120 * 250))[:4]
        assert [sample for sample, _ in scheduled] == [0, 7500, 15000, 22500]
        assert {label for _, label in scheduled} == set(QUADRANTS)
        source.evoke("neutral")
        assert [label for _, label in markers_of(read_chunks(source, 70 * 250))][-1] == "neutral"
        source.evoke(None)
        assert markers_of(read_chunks(source, 500))[0][1] in QUADRANTS
        with pytest.raises(InputError, match="HVHA"):
            source.evoke("glad")


def test_the_planted_quadrant_shows_in_unseen_people_but_not_perfectly():
    features, labels, people = [], [], []
    for trial in simulated_dataset(range(12), channels=["F3", "C4"]).trials:
        hz, power = signal.welch(trial.load().read().reshape(2, 3, -1), 250)
        bands = [power[..., (hz >= low) & (hz < high)].sum(axis=2) for low, high in ((8, 13), (13, 20), (20, 30))]
        features += list(np.log(np.vstack(bands)).T)
        labels += [trial.label] * 3
        people += [trial.subject] * 3
    model = make_pipeline(StandardScaler(), LogisticRegression())
    assert 0.7 < cross_val_score(model, features, labels, groups=people, cv=GroupKFold(4)).mean() < 0.99


def test_a_simulated_data_set_says_so_and_repeats_no_signal():
    dataset = simulated_dataset([1, 2], trials_per_quadrant=1, trial_s=2, baseline=True)
    assert dataset.simulated
    assert [trial.label for trial in dataset.trials] == [*QUADRANTS, "baseline"] * 2
    assert len({trial.load().read(0, 100).tobytes() for trial in dataset.trials}) == 10
