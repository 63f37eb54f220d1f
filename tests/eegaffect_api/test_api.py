"""`import eegaffect`, as a researcher's script uses it."""

import io
import json
import re
from dataclasses import replace

import mne
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import eegaffect
from eegaffect_devices.core.recording import ContactLoss
from eegaffect_devices.writers.bdf_writer import BdfWriter
from eegaffect_service.cli import build_app
from support.binary_recordings import write_edf
from support.signals import noise, sine

pytestmark = pytest.mark.filterwarnings("ignore::eegaffect.EegaffectWarning")

CHANNELS = ["F3", "C4"]
ARRAY = {"rate": 128, "channel_names": CHANNELS}
QUICK = {"recipe": "bandpower-linear", "jobs": 1}
BLOCKS = ["baseline", *["open", "=closed"] * 3]


def lesson(seed):
    """Simulated blocks of 20 s; closing the eyes adds alpha."""
    parts = [
        noise(seconds=20, seed=10 * seed + at) + sine(10, 12 * ("closed" in one), seconds=20)
        for at, one in enumerate(BLOCKS)
    ]
    return np.hstack(parts)


def command(*arguments):
    return CliRunner().invoke(build_app(), list(map(str, arguments)))


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, marks = tmp_path_factory.mktemp("study"), [(20 * at, None, label) for at, label in enumerate(BLOCKS)]
    return [
        write_edf(folder / f"{who}.edf", lesson(at), CHANNELS, 128, annotations=marks) for at, who in enumerate("abc")
    ]


@pytest.fixture(scope="module")
def model(files):
    return eegaffect.train(files[0].parent, **QUICK)


def test_every_public_name_is_there_and_documented():
    assert all(getattr(eegaffect, name).__doc__ for name in eegaffect.__all__)
    assert re.fullmatch(r"\d+\.\d+.*", eegaffect.__version__)


def test_a_real_raw_scores_as_its_file_does_with_the_columns_of_the_csv(real_eeg, tmp_path):
    folder = real_eeg / "eegmat"
    rows = [row for row in (folder / "trials.csv").read_text().splitlines() if re.match("file|s0[1-3]", row)]
    (tmp_path / "trials.csv").write_text("\n".join(re.sub("^s0", f"{folder}/s0", row) for row in rows))
    model = eegaffect.train(tmp_path, **QUICK)
    eegaffect.save(model, tmp_path / "mine.eegmodel")
    paths = folder / "s00_arithmetic.edf", folder / "s00_rest.edf"
    raw, rest = (mne.io.read_raw_edf(path, verbose="error") for path in paths)

    table = eegaffect.score(raw, model, baseline=rest, hop=5)
    assert table["label"].notna().all()
    pd.testing.assert_frame_equal(table, eegaffect.score(paths[0], model, baseline=paths[1], hop=5), check_exact=True)
    flags = ("--model", tmp_path / "mine.eegmodel", "--baseline", paths[1], "--hop", 5, "--format", "csv")
    printed = pd.read_csv(io.StringIO(command("score", paths[0], *flags).stdout), dtype={"p_effort": str})
    assert list(printed.columns) == list(table.columns)
    assert list(map(float, printed["p_effort"])) == table["p_effort"].tolist()
    assert [one.label for one in eegaffect.score_recording(model, raw, baseline=rest, hop=5)] == list(table["label"])


def test_what_read_gives_keeps_losses_contact_and_markers(model, tmp_path):
    marks = [eegaffect.Marker(100, "boundary", 50), eegaffect.Marker(3000, "täsk")]
    recording = eegaffect.Recording.from_array(lesson(5)[:, :5120], CHANNELS, 128, markers=marks)
    contact = (ContactLoss("C4", 4000, 4500),)
    recording = replace(recording, gaps=(1500, 3100), lost={1500: 12}, bridged=(2000, 2001), no_contact=contact)
    with BdfWriter(path := tmp_path / "lossy.bdf", CHANNELS, 128, simulated=True) as writer:
        for chunk in recording.chunks():
            writer.write(chunk)
    raw = eegaffect.read(path)
    assert raw.get_data().std() == pytest.approx(recording.read().std() * 1e-6, rel=1e-3)
    assert raw.get_montage().ch_names == CHANNELS
    back = eegaffect.signals.as_recording(raw, eegaffect.signals.reading_options({}))
    assert back == replace(eegaffect.read_recording(path), format=back.format, warnings=back.warnings, start_time=None)
    assert (back.lost, back.no_contact, back.markers[0].duration, back.simulated) == ({1500: 12}, contact, 50, True)
    as_file, as_raw = (eegaffect.score({"x": one}, model, baseline_s=10, hop=2) for one in (path, raw))
    pd.testing.assert_frame_equal(as_file, as_raw, check_exact=True)


def test_arrays_in_either_unit_and_frames_score_alike(model):
    microvolts = lesson(6)[:, :4000]
    tables = [
        eegaffect.score(signal, model, baseline_s=10, hop=4, **ARRAY)
        for signal in (microvolts, microvolts * 1e-6, pd.DataFrame(microvolts.T, columns=CHANNELS))
    ]
    for other in tables[1:]:
        pd.testing.assert_frame_equal(tables[0], other, atol=1e-4)


def test_raws_by_person_train_as_their_files_do(files, model):
    by_person = eegaffect.train({path.stem: eegaffect.read(path) for path in files}, **QUICK)
    assert (model.classes, model.needs_baseline, model.score["split"]) == (("=closed", "open"), True, "subject")
    assert by_person.score["confusion"] == model.score["confusion"]
    frame = pd.DataFrame({"file": files, "subject": list("abc"), "label": "blocks"})
    assert eegaffect.evaluate(frame, **QUICK).confusion == model.score["confusion"]
    unnamed = eegaffect.evaluate([eegaffect.read(path) for path in files], **QUICK)
    assert (unnamed.split, "one person's" in " ".join(unnamed.warnings)) == ("session", True)


def test_epochs_and_arrays_of_them_are_trials(files):
    raw = eegaffect.read(files[0]).crop(20)
    events, names = mne.events_from_annotations(raw, verbose="error")
    epochs = mne.Epochs(raw, events, names, 0, 4, baseline=None, verbose="error")
    assert eegaffect.train(epochs, **QUICK).recipe.window_s == 4
    labels, subjects = ["open", "=closed"] * 3, [1, 1, 2, 2, 3, 3]
    result = eegaffect.evaluate(epochs.get_data(verbose="error"), labels, subjects=subjects, **ARRAY, **QUICK)
    assert (result.split, result.trials, result.balanced_accuracy) == ("subject", 6, 1)


def test_real_erp_epochs_are_told_apart(real_eeg):
    raws = [eegaffect.read(real_eeg / "muse-erp" / f"n170-run{run}.csv") for run in (1, 2, 3, 4)]
    raw = mne.concatenate_raws(raws, verbose="error")
    events, names = mne.events_from_annotations(raw, verbose="error")
    epochs = mne.Epochs(raw, events, names, -0.2, 0.8, baseline=None, event_repeated="drop", verbose="error")
    assert eegaffect.evaluate(epochs, recipe="erp-intervals", jobs=1).above_chance
    model = eegaffect.train(epochs[:200], recipe="erp-intervals", jobs=1, held_out=False)
    assert eegaffect.score(epochs[200:220], model)["marker"].tolist() == [
        str(code) for code in epochs.events[200:220, 2]
    ]
    with pytest.raises(eegaffect.InputError, match=r"from -0\.2 to 0\.8 s"):
        eegaffect.train(epochs.load_data().crop(0), recipe="erp-intervals")


def test_many_files_are_summed_up_by_marker(files, model, tmp_path):
    eegaffect.save(model, saved := tmp_path / "m.eegmodel")
    table = eegaffect.score(files, saved, baseline_marker="baseline", hop=2)
    assert table["id"].is_unique
    inside = (table["start_s"] // 20 == (table["end_s"] - 0.001) // 20).to_numpy()
    assert table["condition"].notna().tolist() == inside.tolist()
    summary = eegaffect.summarise(table).set_index(["headset", "condition"])
    assert summary.loc[("b", "=closed"), ["readings", "coverage", "label"]].tolist() == [18, 1, "=closed"]
    means = table.groupby(["headset", "condition"])["p_open"].mean()
    assert summary["p_open"][means.index].tolist() == pytest.approx(means.tolist())

    flags = ("--model", saved, "--baseline-marker", "baseline", "--hop", 2, "--summary")
    done = command("score", files[0].with_name("*.edf"), tmp_path / "absent.edf", *flags)
    assert "1 of 4 recordings were not scored" in str(done.exception)
    assert [json.loads(line)["p_open"] for line in done.stdout.splitlines()] == summary["p_open"].tolist()
    assert "\na,'=closed,18,18," in command("score", files[0], *flags, "--format", "csv").stdout

    figure = eegaffect.plot(table.replace("a", "$a^$"))
    figure.savefig(io.BytesIO())
    assert [len(axes.lines) for axes in figure.axes] == [2, 2, 2]


def test_results_show_themselves_with_the_users_text_escaped():
    epochs = np.array([noise(seconds=2, seed=seed) for seed in range(8)])
    arguments = {"labels": ["<script>", "b"] * 4, **ARRAY, **QUICK}
    evaluation = eegaffect.evaluate(epochs, **arguments)
    for result in (eegaffect.train(epochs, **arguments), evaluation):
        assert "&lt;script&gt;" in result._repr_html_()
        assert "<script" not in result._repr_html_()
    assert eegaffect.plot(evaluation).axes


def test_a_models_cautions_are_raised_as_warnings(files, model):
    with pytest.warns(eegaffect.EegaffectWarning, match="no held-out score"):
        eegaffect.score(files[0], replace(model, score=None), hop=30)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: eegaffect.score(noise(), model), "rate=256"),
        (lambda model: eegaffect.score(noise().T, model, **ARRAY), "Transpose"),
        (lambda model: eegaffect.score(model, noise()), r"score\(recording, model\)"),
        (lambda model: eegaffect.score(None, model), "Give a path"),
        (lambda model: eegaffect.score(noise(seconds=30), model, **ARRAY), "Give baseline="),
        (lambda model: eegaffect.score(noise(), model, baseline_marker="rest", **ARRAY), "no marker rest"),
        (lambda _: eegaffect.train(noise(), **ARRAY), "Give labels="),
        (lambda _: eegaffect.train(np.array([noise()] * 3), ["a", "b"], **ARRAY), "2 labels for 3"),
        (lambda _: eegaffect.train(np.array([noise(seconds=0.5)] * 2), ["a", "b"], **ARRAY), "erp-intervals"),
        (lambda _: eegaffect.train([]), "no data"),
    ],
)
def test_mistakes_are_named(model, call, message):
    with pytest.raises(eegaffect.InputError, match=message):
        call(model)
