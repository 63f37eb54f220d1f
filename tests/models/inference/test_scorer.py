import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import resample

from eegaffect_devices import Chunk, InputError, Recording
from eegaffect_devices.sources.simulator import SimulatedPerson
from eegaffect_models import Scorer, score_recording, train
from eegaffect_models.datasets.simulated import simulated_dataset
from support.signals import RATE, alpha_dataset, noise, sine, trial_of, with_trials

PAIR = ("F3", "C4")
SIGNAL = noise(seconds=30, seed=50)


@pytest.fixture(scope="module")
def plain():
    return train(alpha_dataset(), recipe="bandpower-linear", held_out=False)


@pytest.fixture(scope="module")
def personal():
    dataset = alpha_dataset()
    resting = [trial_of(noise(seconds=20, seed=100 + n), f"s{n}", "baseline") for n in range(3)]
    return train(with_trials(dataset, [*dataset.trials, *resting]), recipe="tangent-linear", held_out=False)


def recording(signal, channels=PAIR, rate=RATE):
    return Recording.from_array(signal, channels, rate)


@settings(max_examples=15)
@given(st.lists(st.integers(0, SIGNAL.shape[1]), max_size=30))
def test_readings_do_not_depend_on_the_chunks(personal, cuts):
    scorer = Scorer(personal, PAIR, RATE, hop=1, baseline_s=12)
    found = [one for piece in np.split(SIGNAL, sorted(cuts), axis=1) for one in scorer.push(Chunk(piece))]
    assert len(found) == 10
    assert found == list(score_recording(personal, recording(SIGNAL), hop=1, baseline_s=12))


@pytest.mark.parametrize("rate", [100, 250, 999.5, 5000])
def test_any_rate_offset_and_channel_order_gives_the_right_label(plain, rate):
    for label, amplitude in (("open", 0), ("closed", 8)):
        signal = resample(noise(3), round(9 * rate), axis=1) + sine(10, amplitude, rate=rate) + 4000
        signal[1] = np.nan
        (prediction,) = score_recording(plain, recording(signal, ("C4", "Oz", "F3"), rate))
        assert (prediction.label, prediction.valence, prediction.arousal) == (label, None, None)


def test_a_missing_channel_lists_what_there_is_and_the_mends(plain):
    with pytest.raises(InputError, match=r"C4.*F3, O1.*channel_map.*--channels"):
        Scorer(plain, ("F3", "O1"), RATE)


@pytest.mark.parametrize(("rate", "hop"), [(50, 0.5), (8000, 0.5), (128, 0), (128, float("nan")), (128, 1e9)])
def test_a_rate_or_hop_out_of_range_is_refused(plain, rate, hop):
    with pytest.raises(InputError, match=r"hop|samples a second"):
        Scorer(plain, PAIR, rate, hop=hop)


def test_a_live_baseline_waits_for_good_signal_and_is_never_scored(personal):
    scorer = Scorer(personal, PAIR, RATE, baseline_s=12)
    assert scorer.push(Chunk(np.zeros_like(SIGNAL))) == []
    assert (scorer.state, scorer.baseline_progress) == ("baseline", 0)
    # The first window that counts is two thirds good.
    assert scorer.push(Chunk(SIGNAL))[0].start_s == 27 + 12
    assert scorer.state == "streaming"


def test_a_baseline_recording_sets_the_wearers_level(personal):
    loud = 3 * (noise(seed=60) + sine(10, 8)), 3 * noise(seed=61)
    baseline = recording(3 * noise(seconds=30, seed=62))
    labels = [next(score_recording(personal, recording(one), baseline=baseline)).label for one in loud]
    assert labels == ["closed", "open"]
    with pytest.raises(InputError, match=r"no usable window.*flat"):
        next(score_recording(personal, recording(SIGNAL), baseline=recording(SIGNAL * 0)))


def test_valence_and_arousal_are_high_less_low():
    model = train(simulated_dataset([1], trial_s=9), recipe="bandpower-linear", held_out=False)
    person = SimulatedPerson(2)
    fields = next(score_recording(model, recording(person.record(9), person.channels, person.rate))).fields()
    p = fields["probabilities"]
    assert sum(p.values()) == pytest.approx(1)
    assert fields["valence"] == pytest.approx(p["HVHA"] + p["HVLA"] - p["LVHA"] - p["LVLA"])
    assert fields["arousal"] == pytest.approx(p["HVHA"] + p["LVHA"] - p["HVLA"] - p["LVLA"])
    assert fields["label"] == max(p, key=p.get)
    assert fields["emotion"] == {"HVHA": "happy", "HVLA": "relaxed", "LVHA": "angry", "LVLA": "sad"}[fields["label"]]
