"""Cutting, filtering and scoring epochs."""

from dataclasses import replace
from functools import cache

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eegaffect_devices import Chunk, InputError, Marker, Recording, read_recording
from eegaffect_models import Scorer, score_recording, train
from eegaffect_models.inference.epoch_averaging import MAX_KINDS, Averager
from eegaffect_models.inference.epoch_features import EpochPipeline
from eegaffect_models.inference.window_features import Extractor, FeaturePipeline
from eegaffect_models.learning.epoch_responses import responses
from eegaffect_models.preprocessing.epoch_settings import EpochSettings
from eegaffect_models.preprocessing.epochs import EpochCutter
from eegaffect_models.recipes import load_recipe
from support.erp import CHANNELS, RATE, erp_dataset, erp_run

RUN = erp_run(7, 16)


def recipe_with(name="erp-intervals", channels=None, **epochs):
    return replace(load_recipe(name), channels=channels, epochs=EpochSettings.from_table(epochs))


@cache
def model(**epochs):
    return train(erp_dataset(), recipe=recipe_with(**epochs), jobs=1, held_out=False)


def scored(recording, **epochs):
    return list(score_recording(model(**epochs), recording))


def with_signal(recording, signal):
    return Recording.from_array(signal, recording.channels, recording.rate, markers=recording.markers)


def cuts_of(recording, recipe):
    cutter = EpochCutter(
        recording.channels, recording.channels, recording.rate, recipe.epoch_settings, recipe.window_s, recipe.cleaning
    )
    return [cut for chunk in recording.chunks(1000) for cut in cutter.push(chunk)]


def path_of(recipe):
    return FeaturePipeline(recipe.channels, [Extractor(recipe)])


def as_mne(recording):
    info = mne.create_info(list(recording.channels), recording.rate, "eeg")
    events = np.array([(marker.sample, 0, int(marker.label)) for marker in recording.markers])
    return mne.io.RawArray(recording.read(), info, verbose="error"), events


@pytest.fixture(scope="module")
def muse(real_eeg):
    return read_recording(real_eeg / "muse-erp" / "p300-subject1-run1.csv")


def test_the_samples_cut_are_mnes(muse):
    theirs = mne.Epochs(*as_mne(muse), tmin=-0.7, tmax=1.3 - 1 / 256, baseline=None, preload=True, verbose="error")
    cuts = cuts_of(muse, recipe_with())
    assert [at for at, cut in enumerate(cuts) if cut.missing is None] == theirs.selection.tolist()
    assert np.array_equal([cut.samples for cut in cuts if cut.missing is None], theirs.get_data())


def test_filtered_epochs_and_their_average_match_mnes_from_the_whole_run(muse):
    recipe = replace(recipe_with(channels=muse.channels), rate=256.0)
    raw, events = as_mne(muse)
    raw.filter(0.5, 15, method="iir", iir_params={"order": 4, "ftype": "butter", "output": "sos"}, verbose="error")
    span = {"tmin": -0.2, "tmax": 0.8 - 1 / 256, "baseline": (None, -1 / 256), "reject": {"eeg": 100}}
    theirs = mne.Epochs(raw, events[5:], **span, preload=True, verbose="error")
    path = EpochPipeline(path_of(recipe), recipe, muse.rate)
    epochs = [path.epoch(cut) for cut in cuts_of(muse, recipe)[5:]]
    assert [at for at, epoch in enumerate(epochs) if not epoch.withheld] == theirs.selection.tolist()
    assert len(theirs) < len(epochs)
    ours, expected = np.array([wave for one in epochs for wave in one.waves.values()]), theirs.get_data(tmin=0)
    # An epoch that is filtered alone cannot know the slowest waves around it.
    assert np.median((ours - expected).std(axis=(1, 2)) / expected.std(axis=(1, 2))) < 0.1
    assert np.abs(ours.mean(axis=0) - expected.mean(axis=0)).max() < 0.15


@pytest.mark.parametrize("rate", [100, 125, 200, 250, 256, 250.33, 1000])
def test_a_latency_counts_from_the_marker_at_any_rate(rate):
    marker = round(2 * rate)
    time = (np.arange(round(5 * rate)) - marker) / rate
    signal = 4200 + 20 * np.sin(2 * np.pi * 6 * time) + 50 * np.sin(2 * np.pi * 50 * time) * (rate > 110)
    recording = replace(Recording.from_array([signal], ["Pz"], rate, markers=[Marker(marker, "1")]), simulated=True)
    recipe = recipe_with("erp-fa", ("Pz",))
    ((row,),) = [response.rows.values() for response in responses(recording, path_of(recipe), recipe)]
    minima, maxima = row.reshape(2, 3, 2)
    assert maxima[:, 1] == pytest.approx((np.arange(3) + 0.25) / 6, abs=0.001)
    assert maxima[:, 0] - minima[:, 0] == pytest.approx(40, rel=0.01)


def test_every_stimulus_gets_one_reading_that_names_it():
    readings = [prediction.fields() for prediction in scored(RUN)]
    assert [one["stimulus"] for one in readings] == [
        {"marker": marker.label, "onset_s": marker.sample / RATE, "averaged": 1} for marker in RUN.markers
    ]
    assert [one["label"] for one in readings] == [marker.label for marker in RUN.markers]
    onset_s = RUN.markers[0].sample / RATE
    assert readings[0]["window"] == pytest.approx({"start_s": onset_s - 0.2, "end_s": onset_s + 0.8})


def test_a_single_epochs_label_does_not_depend_on_its_markers_text():
    renamed = replace(RUN, markers=tuple(Marker(marker.sample, "picture") for marker in RUN.markers))
    assert [one.probabilities for one in scored(renamed)] == [one.probabilities for one in scored(RUN)]


@settings(max_examples=20)
@given(st.integers(0, 10_000), st.sampled_from([3, 90, 5000]), st.sampled_from([0, 40, 4000]), st.sampled_from([1, 3]))
def test_readings_depend_neither_on_chunks_nor_on_late_markers(seed, largest, delay, average):
    recording = replace(RUN, gaps=(2000,), bridged=(700, 3001))
    random, scorer = np.random.default_rng(seed), Scorer(model(average=average), CHANNELS, RATE)
    waiting, live, at = list(recording.markers), [], 0
    while at < recording.samples:
        stop = min(at + int(random.integers(1, largest + 1)), 2000 if at < 2000 else recording.samples)
        due = [marker for marker in waiting if marker.sample + delay < stop or stop == recording.samples]
        bridged = tuple(place - at for place in recording.bridged if at <= place < stop)
        live += scorer.push(Chunk(recording.read(at, stop), at == 2000, bridged, tuple(due)))
        waiting, at = waiting[len(due) :], stop
    assert live == scored(recording, average=average)
    assert {one.bridged for one in live} == {0, 1}


def test_a_long_stream_keeps_thirty_seconds_for_late_markers():
    run = erp_run(3, 100)
    scorer = Scorer(model(), CHANNELS, RATE)
    for chunk in run.chunks(500):
        scorer.push(replace(chunk, markers=()))
    assert scorer.state == "warming_up"
    late = scorer.push(Chunk(run.read(0, 0), markers=run.markers))
    for marker, live, filed in zip(run.markers, late, scored(run), strict=True):
        assert live == filed if run.samples - marker.sample <= 30 * RATE else live.withheld.startswith("late marker")


def test_a_reading_comes_as_soon_as_its_epoch_is_whole():
    scorer, first = Scorer(model(), CHANNELS, RATE), RUN.markers[0]
    scorer.push(Chunk(RUN.read(0, 300), markers=(first,)))
    stop = 300 + scorer.samples_until_window
    assert stop == first.sample + 1.3 * RATE
    assert scorer.push(Chunk(RUN.read(300, stop - 1))) == []
    assert scorer.push(Chunk(RUN.read(stop - 1, stop))) == scored(RUN)[:1]
    assert scorer.state == "streaming"


def test_epochs_that_are_not_whole_are_withheld():
    markers = (Marker(10, "1"), *RUN.markers)
    first, *rest = scored(replace(RUN, markers=markers, gaps=(RUN.markers[4].sample + 10,)))
    assert (first.start_s, first.label, first.quality) == (0, None, {})
    assert "signal starts" in first.withheld
    assert [at for at, one in enumerate(rest) if one.withheld] == [3, 4]
    assert "samples were lost" in rest[4].withheld


def test_a_blink_withholds_its_own_epoch_and_stays_out_of_averages():
    signal, onset = RUN.read().copy(), RUN.markers[8].sample
    signal[:2, onset + 50 : onset + 130] += np.outer([160, 130], np.hanning(80))
    blinked = with_signal(RUN, signal)
    readings = scored(blinked)
    assert [(at, one.withheld) for at, one in enumerate(readings) if one.withheld] == [
        (8, "blink or movement: over 100 uV in Fz, Cz")
    ]
    assert (readings[8].probabilities, readings[8].quality["Fz"], readings[8].quality["Pz"]) == (
        None,
        "too_large",
        "good",
    )
    assert not any(one.withheld for one in scored(blinked, reject_uv=400))
    unmarked = replace(blinked, markers=RUN.markers[:8] + RUN.markers[9:])
    assert scored(blinked, average=3)[9:] == scored(unmarked, average=3)[8:]


@pytest.mark.parametrize(("value", "reason"), [(np.nan, "non finite"), (0, "flat")])
def test_one_dead_channel_of_four_is_spared_but_not_two(value, reason):
    signal = RUN.read().copy()
    signal[2] = value
    assert [(one.label, one.usable) for one in scored(with_signal(RUN, signal))] == [
        (m.label, 0.75) for m in RUN.markers
    ]
    signal[3] = value
    assert {one.withheld for one in scored(with_signal(RUN, signal))} == {f"bad signal: Pz {reason}, Oz {reason}"}


def test_one_loose_electrode_costs_no_epoch():
    signal = RUN.read().copy()
    signal[3] += 120 * np.sin(np.arange(RUN.samples) / 20)
    readings = scored(with_signal(RUN, signal))
    assert [(one.label, one.quality["Oz"]) for one in readings] == [(m.label, "too_large") for m in RUN.markers]


def test_a_lost_packet_leaves_an_epoch_in_step_with_its_marker():
    places = [marker.sample + offset for marker, offset in zip(RUN.markers[2::4], (-90, 40, 100, 170), strict=True)]
    kept = np.delete(np.arange(RUN.samples), [at + sample for at in places for sample in range(12)])
    lost = dict.fromkeys(np.searchsorted(kept, places).tolist(), 12)
    markers = [Marker(int(np.searchsorted(kept, marker.sample)), marker.label) for marker in RUN.markers]
    lossy = Recording.from_array(RUN.read()[:, kept], CHANNELS, RATE, markers=markers)
    lossy = replace(lossy, gaps=tuple(lost), lost=lost)
    for whole, holed in zip(cuts_of(RUN, recipe_with()), cuts_of(lossy, recipe_with()), strict=True):
        assert ((whole.samples == holed.samples) | np.isnan(holed.samples)).all()
    assert [one.label for one in scored(lossy)] == [marker.label for marker in RUN.markers]


def test_noise_with_markers_gets_no_label():
    readings = scored(with_signal(RUN, np.random.default_rng(0).normal(0, 5, RUN.read().shape)))
    assert {one.label for one in readings[3:]} == {None}
    assert "no contact" in readings[-1].withheld


def test_one_dead_channel_in_eight_counts_as_missing():
    channels = (*CHANNELS, "P3", "P4", "O1", "O2")
    run, recipe = erp_run(1, 4, channels=channels), recipe_with("erp-fa", channels, average=2)
    signal = run.read().copy()
    signal[7] = np.nan
    whole, lame = (
        np.array([row for one in responses(recording, path_of(recipe), recipe) for row in (one.rows or {}).values()])
        for recording in (run, with_signal(run, signal))
    )
    assert lame.shape == (2, 96)
    assert np.isnan(lame[:, 84:]).all()
    assert np.array_equal(lame[:, :84], whole[:, :84])


def test_a_running_average_is_that_of_the_latest_epochs_with_the_same_marker():
    readings = [one for one in scored(RUN, average=3) if one.stimulus.marker == "2"]
    assert [one.withheld for one in readings[:3]] == [*(f"averaging: {n} of 3 epochs so far" for n in (1, 2)), None]
    assert [one.stimulus.averaged for one in readings] == [0, 0] + [3] * 6
    onsets = [marker.sample for marker in RUN.markers if marker.label == "2"][-3:]
    mean = np.mean([RUN.read(onset - 250, onset + 400) for onset in onsets], axis=0)
    alone = replace(model(average=3), recipe=replace(model(average=3).recipe, epochs=EpochSettings()))
    (expected,) = score_recording(
        alone, replace(Recording.from_array(mean, CHANNELS, RATE, markers=[Marker(250, "2")]), simulated=True)
    )
    assert readings[-1].probabilities == pytest.approx(expected.probabilities, abs=0.01)


def test_skipped_stimuli_still_join_the_average():
    scorer = Scorer(model(average=3), CHANNELS, RATE)
    assert scorer.push(next(RUN.chunks()), newest_only=True) == scored(RUN, average=3)[-1:]
    assert scorer.skipped == 15


def test_markers_that_all_differ_do_not_fill_the_memory():
    averager = Averager(EpochSettings(average=2))
    for number in range(MAX_KINDS + 1):
        averager.add(str(number), None)
    assert [len(averager.add(kind, None)) for kind in (str(MAX_KINDS), "0")] == [2, 1]


def test_only_the_recipes_markers_are_stimuli():
    named = train(erp_dataset(), recipe=recipe_with(markers={"1": "LV", "2": "HV"}), jobs=1, held_out=False)
    readings = list(score_recording(named, replace(RUN, markers=(Marker(200, "key"), *RUN.markers))))
    assert [(one.valence > 0, one.arousal) for one in readings] == [(m.label == "2", None) for m in RUN.markers]
    with pytest.raises(InputError, match="markers are key, and this model's stimuli are 1, 2"):
        list(score_recording(named, replace(RUN, markers=(Marker(200, "key"),))))
    with pytest.raises(InputError, match="has no markers"):
        list(score_recording(named, replace(RUN, markers=())))
