from contextlib import closing

import mne
import numpy as np
import pandas as pd
import pytest
from scipy import signal as filters
from scipy import stats

from eegaffect_devices.core.errors import InputError
from eegaffect_service.messages.sessions import Summary
from eegaffect_service.review import series
from eegaffect_service.review.series import Series
from eegaffect_service.review.stored_session import StoredSession, list_sessions
from eegaffect_service.review.summary import estimates
from eegaffect_service.storage import blocks
from eegaffect_service.storage.bins import Header
from support.stored_session import Folder, calm, reading, signal


@pytest.fixture
def folder(tmp_path):
    with closing(Folder(tmp_path, 300)) as made:
        yield made


@pytest.mark.parametrize(
    ("stored_share", "rows_read", "merged_opened"),
    [(0, 0, 0), (0.6, 0, 0), (1, 0, 0), (0.6, 0, 999), (0.6, 10**6, 999)],
)
def test_counts_and_means_equal_those_of_pandas_however_much_is_in_blocks(
    folder, monkeypatch, stored_share, rows_read, merged_opened
):
    monkeypatch.setattr(blocks, "_ROWS_AT_ONCE", 40)
    monkeypatch.setattr(blocks, "_MERGE_AT_BLOCKS", 9)
    monkeypatch.setattr(series, "_MAX_MERGED_OPENED", merged_opened)
    monkeypatch.setattr(series, "MAX_ROWS_READ", rows_read)
    random, messages = np.random.default_rng(0), []
    for at_s in np.arange(4, 300, 0.5).tolist():
        for wearer in ("ann", "bob", None):
            common = {"condition": ("rest", "sums", None)[int(at_s // 35) % 3], "headset": f"{wearer}-{at_s > 150}"}
            chances = calm(random.random()) if random.random() < 0.8 else None
            messages += [reading(at_s, chances, wearer, **common), signal(at_s, random.random(), wearer, **common)]
    split = int(len(messages) * stored_share)
    folder.add(messages[:split]), folder.make_blocks(), folder.add(messages[split:])

    summary = folder.session().summary()

    Summary.model_validate(summary)
    table, measures = (
        pd.json_normalize(list(rows)) for rows in (folder.session().readings(), folder.session().measures())
    )
    assert [(each["wearer"], len(each["headsets"])) for each in summary["wearers"]] == [
        ("ann", 2),
        ("bob", 2),
        (None, 1),
        (None, 1),
    ]
    assert [each["condition"] for each in summary["conditions"]] == ["rest", "sums", None]
    assert sum(each["readings"] for each in summary["conditions"]) == len(table) == len(messages) / 2
    for person in summary["wearers"][:2]:
        assert person["measured"] == pytest.approx(296 / 2, abs=1)
        for row in person["conditions"][:2]:
            own, measured = (
                each[(each.wearer == person["wearer"]) & (each.condition == row["condition"])]
                for each in (table, measures)
            )
            assert (row["readings"], row["withheld"]) == (len(own), {"bad signal": own.label.isna().sum()})
            assert row["coverage"] == pytest.approx(own.label.notna().mean(), abs=1e-5)
            assert row["probabilities"]["calm"]["mean"] == pytest.approx(own["probabilities.calm"].mean(), abs=1e-5)
            assert row["labels"]["calm"]["mean"] == pytest.approx((own.label.dropna() == "calm").mean(), abs=1e-5)
            assert row["measures"]["relative_alpha"]["mean"] == pytest.approx(
                measured["measures.relative_alpha"].mean(), abs=1e-5
            )


def coverage(seconds, window_s, bin_s, memory_s=0, runs=300):
    """How often the intervals of a mean, of a share and a naive one hold the truth, and the first's mean width."""
    random, hop, held, widths, means = np.random.default_rng(seconds), 0.5, [], [], []
    header = Header("readings", "m", None, None, window_s, (("measures", "x"), ("labels", "high")))
    keep, length, count = np.exp(-hop / memory_s) if memory_s else 0, int(window_s / hop), int(seconds / hop)
    for _ in range(runs):
        noise = filters.lfilter([1], [1, -keep], random.normal(size=count + length + 200))
        values = np.convolve(noise, np.ones(length) / length, "valid")[-count:]
        rows = np.column_stack([np.zeros(count), np.ones(count), np.full(count, hop), values, values > 0])
        bins = rows.reshape(-1, int(bin_s / hop), 5).sum(axis=1)
        mean, share = estimates([Series(header, np.arange(len(bins)) * float(bin_s), bins)]).values()
        naive = abs(values.mean()) < 1.96 * stats.sem(values)
        held.append(
            [mean["interval"][0] < 0 < mean["interval"][1], share["interval"][0] < 0.5 < share["interval"][1], naive]
        )
        widths.append(np.ptp(mean["interval"])), means.append(mean["mean"])
    return *np.mean(held, axis=0), np.mean(widths) / (2 * 1.96 * np.std(means))


@pytest.mark.parametrize(
    ("seconds", "window_s", "bin_s", "memory_s"), [(40, 4, 1, 0), (120, 9, 1, 0), (120, 9, 10, 0), (600, 4, 10, 10)]
)
def test_intervals_cover_the_truth_where_naive_ones_do_not(seconds, window_s, bin_s, memory_s):
    of_mean, of_share, naive, width = coverage(seconds, window_s, bin_s, memory_s)
    assert 0.91 < of_mean < 0.985
    assert of_share > 0.92
    assert naive < 0.6
    assert width < 1.6


def test_drift_that_lasts_a_tenth_of_the_stretch_makes_intervals_a_little_too_narrow():
    assert 0.83 < coverage(600, 4, 10, memory_s=60)[0] < 0.92


def test_a_short_stretch_has_no_interval_and_a_unanimous_one_is_not_certain(folder):
    folder.add(reading(step / 2, calm(0.9), condition="short" if step < 20 else "long") for step in range(200))
    short, long = folder.session().summary()["wearers"][0]["conditions"]
    assert short["labels"]["calm"] == {"mean": 1, "interval": None}
    assert 0.6 < long["labels"]["calm"]["interval"][0] < 0.9


def test_a_recording_that_was_replayed_fast_still_gets_intervals(folder):
    fast = (reading(step / 2, calm(step % 7 / 7), start=1_767_225_601 - step / 2) for step in range(400))
    folder.add(fast)
    assert folder.session().summary()["wearers"][0]["probabilities"]["calm"]["interval"]


def test_the_group_has_means_from_five_people_on_and_counts_each_once(folder):
    chances = [0.2, 0.4, 0.5, 0.6, 0.9]
    for number, chance in enumerate(chances):
        folder.add(reading(step, calm(chance), f"p{number}", condition="all") for step in range(10 + 40 * number))
        folder.add(reading(200, calm(chance), f"p{number}", condition="four") for _ in range(2 + number))
    everyone, four = folder.session().summary()["conditions"]
    expected = stats.ttest_1samp(chances, 0).confidence_interval()
    assert everyone["probabilities"]["calm"]["mean"] == pytest.approx(np.mean(chances))
    assert everyone["probabilities"]["calm"]["interval"] == pytest.approx(list(expected), abs=1e-5)
    assert (four["people"], four["readings"], four["probabilities"]) == (5, 20, {})


def test_the_interval_of_a_bands_share_stays_within_what_is_possible(folder):
    folder.add(signal(2 * step, 0.05 if step < 3 else 0.95) for step in range(5))
    (person,) = folder.session().summary()["wearers"]
    assert person["measures"]["relative_alpha"]["interval"] == [0, 1]
    assert person["measures"]["frontal_alpha_asymmetry"]["interval"][0] < -1


def test_an_empty_session_and_a_folder_without_one(folder, tmp_path):
    assert (folder.session().summary()["wearers"], folder.session().timeline()["group"]["classes"]) == ([], [])
    assert StoredSession(tmp_path, "lesson").id == StoredSession(tmp_path, "last").id == "s"
    with pytest.raises(InputError, match="no session 'other'"):
        StoredSession(tmp_path, "other")
    with pytest.raises(InputError, match="no stored data"):
        list_sessions(tmp_path / "elsewhere")


def test_intervals_from_the_two_halves_of_real_rest_recordings_agree_as_often_as_they_should(real_eeg):
    """Relative alpha in windows of 4 s, twice a second, at four channels of 24 people."""
    header, agree = Header("readings", "m", None, None, 4.0, (("measures", "alpha"),)), []
    for path in sorted(real_eeg.glob("eegmat/*_rest.edf")):
        samples = mne.io.read_raw_edf(path, verbose="error").get_data([2, 3, 10, 15])
        hertz, power = filters.periodogram(np.lib.stride_tricks.sliding_window_view(samples, 512, axis=1)[:, ::64], 128)
        alpha = power[..., (hertz >= 8) & (hertz < 13)].sum(-1) / power[..., (hertz >= 1) & (hertz < 40)].sum(-1)
        count = (alpha.shape[1] - 8) // 2
        for halves in zip(alpha[:, :count], alpha[:, -count:], strict=True):
            bins = (np.column_stack([np.zeros(count), np.ones(count), np.full(count, 0.5), half]) for half in halves)
            found = [estimates([Series(header, np.arange(count) / 2, each)])["measures", "alpha"] for each in bins]
            ours, naive = (
                np.hypot(*(np.ptp(each["interval"]) / 2 for each in found)),
                1.96 * np.hypot(*map(stats.sem, halves)),
            )
            agree.append(abs(found[0]["mean"] - found[1]["mean"]) < np.array([ours, naive]))
    ours, naive = np.mean(agree, axis=0)
    assert ours > 0.9
    assert naive < 0.6
