"""One headset's pipeline, fed by hand: whose each sample is, and when it was taken."""

import time
from dataclasses import replace
from datetime import datetime
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import welch

from eegaffect_devices import Recording, read_recording
from eegaffect_devices.core.chunk import Chunk, Marker
from eegaffect_devices.sources.base import StreamInfo
from eegaffect_devices.sources.identity import identify
from eegaffect_devices.sources.simulator import SimulatedPerson
from eegaffect_models import load_model, score_recording
from eegaffect_models.core.steps import run_steps
from eegaffect_models.preprocessing.quality import BANDS
from eegaffect_service.headsets import baselines, wearing
from eegaffect_service.headsets.pipeline import Pipeline, RoomContext
from eegaffect_service.headsets.raw_recorder import RawRecorder
from eegaffect_service.headsets.signal_clock import SignalClock
from eegaffect_service.headsets.timeline import NoTimeline
from eegaffect_service.headsets.wearing import Wearing
from eegaffect_service.storage.recordings import find_recordings
from support.open_files import refusing
from support.server import simulated_model

RATE = 250
INFO = StreamInfo(("F3", "F4", "O1", "O2"), RATE)
ANN, BOB = (SimulatedPerson(seed, channels=INFO.channels).record(45) for seed in (1, 2))


class Desk:
    """The clock is the signal's own: it moves on with each sample that is measured, whenever that is delivered."""

    def __init__(self, folder, patch, model=None, info=INFO):
        self.folder, self.info, self.messages, self.timeline = folder, info, [], NoTimeline()
        self.now = 1_800_000_000.0
        patch.setattr(time, "time", lambda: self.now)
        context = RoomContext(self.messages.append, lambda _: False, list, 1.0, 10.0, self.timeline)
        self.line = Pipeline("desk", model, RawRecorder(folder / "headsets/desk", wanted=True, headset="desk"), context)
        self.line.connect(info)

    def give(self, name, **more):
        self.line.hand_over(Wearing(name, self.folder / "wearers" / name, **more))

    def measure(self, samples, **more):
        self.now += samples.shape[1] / RATE
        return Chunk(samples, utc_time=self.now - 0.5 / RATE, **more)

    def deliver(self, chunk):
        run_steps(self.line.push(self.info, chunk, lambda: None))
        self.line._monitor._due = 0
        run_steps(self.line.report_signal())

    def play(self, signal, **more):
        for start in range(0, signal.shape[1], RATE):
            self.deliver(self.measure(signal[:, start : start + RATE], **more))

    def sent(self, kind, wearer):
        return [each.fields for each in self.messages if each.type == kind and each.fields["wearer"] == wearer]

    def recorded(self, wearer):
        self.line.recorder.end_file()
        paths = sorted(self.folder.glob(f"*/{wearer}/recordings/*.bdf"))
        return np.hstack([chunk.samples for path in paths for chunk in read_recording(path).chunks(10**6)])


@pytest.fixture
def desk(tmp_path, monkeypatch):
    return lambda *arguments, **options: Desk(tmp_path, monkeypatch, *arguments, **options)


@settings(max_examples=6)
@given(in_flight=st.integers(0, 1500), cuts=st.lists(st.integers(1, 3000), unique=True, max_size=6))
def test_the_next_wearer_is_scored_and_recorded_as_if_nobody_had_come_before(tmp_path_factory, in_flight, cuts):
    model, delivered = load_model("starter"), 22 * RATE
    with pytest.MonkeyPatch.context() as patch:
        desk = Desk(tmp_path_factory.mktemp("desk"), patch, model)
        desk.give("ann")
        desk.play(ANN[:, :delivered])
        measured_from = desk.now
        desk.now += in_flight / RATE
        desk.give("bob")
        rest = np.hstack([ANN[:, delivered : delivered + in_flight], BOB[:, : 22 * RATE]])
        for start, stop in pairwise([0, *sorted(cuts), rest.shape[1]]):
            taken = measured_from + (stop - 0.5) / RATE
            desk.now = max(desk.now, taken)
            desk.deliver(Chunk(rest[:, start:stop], utc_time=taken))
        np.testing.assert_allclose(desk.recorded("bob"), BOB[:, : 22 * RATE], atol=0.01)
        np.testing.assert_allclose(desk.recorded("ann"), ANN[:, :delivered], atol=0.01)
    alone = score_recording(model, Recording.from_array(BOB[:, : 22 * RATE], INFO.channels, RATE), hop=1, baseline_s=10)
    expected, readings = [each.probabilities for each in alone], desk.sent("reading", "bob")
    assert expected
    assert [each["probabilities"] for each in readings] == expected
    last = readings[-1]
    assert last["window"]["start_s"] > (delivered + in_flight) / RATE
    taken = datetime.fromisoformat(last["signal_time"]).timestamp()
    assert taken == pytest.approx(1_800_000_000 + last["window"]["end_s"], abs=1 / RATE)


def test_timestamps_that_lag_for_good_cost_only_a_moment_after_a_handover(desk, monkeypatch):
    desk = desk()
    desk.give("ann")
    for second in range(6):
        monkeypatch.setattr(time, "monotonic", lambda second=second: 100.0 + second)
        desk.deliver(replace(desk.measure(ANN[:, :RATE]), utc_time=desk.now - 600))
    assert desk.recorded("ann").shape[1] == 2 * RATE


def test_a_baseline_follows_its_wearer_for_two_hours_and_no_longer(desk):
    first = desk(load_model("starter"))
    first.give("ann")
    first.play(ANN[:, : 21 * RATE])
    for hours, state in ((1.5, "warming_up"), (baselines.LASTS_S / 3600 + 0.1, "baseline")):
        other = desk(load_model("starter"))
        other.now += hours * 3600
        other.give("ann")
        other.play(ANN[:, : 2 * RATE])
        assert other.line.state == state
        assert (other.sent("signal", "ann")[-1]["measures_vs_baseline"] is None) == (state == "baseline")


def test_a_personal_model_gives_way_where_its_channels_are_lacking(desk):
    desk = desk()
    desk.give("ann", model=load_model(simulated_model()))
    assert (desk.line.model, desk.line.problem) == (None, None)
    assert "needs the channels F3, C4" in desk.line.scoring.warnings[0]


def test_a_headset_that_lies_on_the_desk_lets_go_of_its_wearer_and_stops_recording(desk):
    desk, off = desk(), np.ones((4, RATE), dtype=bool)
    desk.give("ann")
    desk.play(np.tile(ANN, 2)[:, : round(wearing.OFF_HEAD_S + 5) * RATE], no_contact=off)
    assert desk.line.wearing.wearer == "ann", "It was given out before it was put on."
    desk.play(ANN[:, : 3 * RATE])
    desk.play(ANN[:, : round(wearing.OFF_HEAD_S - 5) * RATE], no_contact=off)
    desk.play(ANN[:, : 3 * RATE])
    assert desk.line.wearing.wearer == "ann"
    desk.play(ANN[:, : round(wearing.OFF_HEAD_S) * RATE], no_contact=off)
    stored = desk.recorded("*").shape
    desk.play(BOB[:, : 3 * RATE])
    now = desk.line.wearing
    assert (now.wearer, now.previous, now.question) == (None, "ann", wearing.WAS_OFF_HEAD)
    assert desk.recorded("*").shape == stored


def test_a_long_absence_or_another_device_raises_the_question_and_nobody_is_asked_who_was_never_named(desk):
    one, other = (replace(INFO, device=identify("Muse", "EEG", f"Muse00:55:DA:B0:00:0{n}", "pc")) for n in (1, 2))
    for named, away_s, info, question in (
        (True, wearing.AWAY_S - 10, one, None),
        (True, wearing.AWAY_S + 10, one, wearing.WAS_AWAY),
        (True, 0, other, wearing.IS_ANOTHER),
        (False, wearing.AWAY_S + 10, other, None),
    ):
        this = desk(info=one)
        if named:
            this.give("ann")
        this.play(ANN[:, : 2 * RATE])
        this.now += away_s
        this.line.recorder.end_file()
        this.line.connect(info)
        this.play(BOB[:, : 2 * RATE])
        assert this.line.wearing.question == question
        assert this.messages[-1].fields["wearer"] == ("ann" if named and not question else None)


def test_events_and_markers_reach_the_file_of_their_session_on_their_samples(desk, tmp_path):
    desk, events = desk(), []
    desk.timeline.add_marker = lambda *event: events.append(event)
    desk.play(ANN[:, :RATE])
    desk.timeline.session, began = "monday", desk.now
    desk.line.recorder.mark("film", began + 1.2 + 0.5 / RATE, 2.0)
    desk.play(ANN[:, : 2 * RATE])
    desk.now += 5
    desk.deliver(desk.measure(ANN[:, :RATE], after_gap=True, markers=(Marker(3 * RATE + 50, "tone"),)))
    desk.timeline.session = None
    desk.play(ANN[:, : 3 * RATE])
    desk.line.recorder.end_file()
    (stored,) = find_recordings(tmp_path, "monday")
    markers = read_recording(stored.path).markers
    assert [(each.sample, each.label, each.duration) for each in markers] == [(300, "film", 500), (550, "tone", 0)]
    assert stored.time_of(550) == pytest.approx(began + 7.2, abs=1 / RATE)
    assert events == [("desk", None, "tone", pytest.approx(began + 7.2, abs=1 / RATE), None)]
    assert len(list(tmp_path.rglob("*.bdf"))) == 3


def test_a_file_that_windows_holds_open_for_a_moment_stops_no_recording(desk):
    desk = desk()
    desk.give("ann")
    with refusing("replace", times=2) as refused:
        desk.play(ANN[:, : 11 * RATE])
    assert (len(refused), desk.line.recorder.problem, desk.recorded("ann").shape[1]) == (2, None, 11 * RATE)


def test_the_measures_agree_with_scipy_and_follow_a_rise_in_alpha_on_one_side(desk):
    desk = desk()
    desk.give("ann")
    desk.play(ANN[:, : 30 * RATE])
    seconds = np.stack([ANN[:, at * RATE : (at + 2) * RATE] for at in range(29)])
    frequencies, density = welch(seconds, RATE, nperseg=RATE, nfft=4 * RATE)
    theta, alpha, beta = (
        density[..., (frequencies >= BANDS[band][0]) & (frequencies < BANDS[band][1])].sum(-1)
        for band in ("theta", "alpha", "beta")
    )
    usual = [each["measures"] for each in desk.sent("signal", "ann")[1:]]
    for name, expected in (
        ("beta_over_alpha_theta", (beta / (alpha + theta)).mean(1)),
        ("frontal_alpha_asymmetry", np.log(alpha[:, 1] / alpha[:, 0])),
    ):
        found = [each[name] for each in usual]
        assert np.corrcoef(found, expected)[0, 1] > 0.8
        assert np.mean(found) == pytest.approx(expected.mean(), abs=0.05)

    more = ANN[:, : 3 * RATE].copy()
    more[1] += 40 * np.sin(2 * np.pi * 10 * np.arange(3 * RATE) / RATE)
    desk.play(more)
    change = desk.sent("signal", "ann")[-1]["measures_vs_baseline"]
    assert change["frontal_alpha_asymmetry"] > 1.5
    assert change["relative_alpha"] > 0.05

    more[0] = 0
    desk.play(more)
    measures = desk.sent("signal", "ann")[-1]["measures"]
    assert measures["frontal_alpha_asymmetry"] is None
    assert sum(measures[f"relative_{band}"] for band in BANDS) == pytest.approx(1, abs=0.001)


@given(st.lists(st.tuples(st.integers(1, 400), st.sampled_from([0, 0, 0.3])), min_size=1, max_size=30), st.data())
def test_the_clock_finds_each_sample_again_from_its_time(chunks, data):
    clock, times = SignalClock(RATE), [1000.0]
    for length, lost_s in chunks:
        times += list(times[-1] + lost_s + np.arange(1, length + 1) / RATE)
        clock.add_chunk(length, times[-1])
    sample = data.draw(st.integers(0, clock.samples - 1))
    assert clock.time_of(sample) == pytest.approx(times[sample + 1], abs=1e-6)
    assert clock.sample_at(times[sample + 1]) == sample


@pytest.mark.parametrize(("pending", "wanted"), [(1, 125), (2200, 50), (2250, 125), (2499, 1), (2500, 125), (3200, 50)])
def test_the_next_read_can_be_planned_before_the_last_is_scored(tmp_path, monkeypatch, pending, wanted):
    desk = Desk(tmp_path, monkeypatch, load_model(simulated_model(channels=("F3", "F4"))))
    planned = desk.line.samples_wanted(RATE, pending)
    desk.deliver(desk.measure(ANN[:, :pending]))
    assert planned == desk.line.samples_wanted(RATE) == wanted
