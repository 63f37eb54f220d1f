import io
import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eegaffect_devices import InputError, Recording
from eegaffect_models import load_model, save_model, score_recording, train
from eegaffect_models.model_file import archive as model_file
from support.signals import RATE, SMALL_SEARCH, alpha_dataset, noise

RECORDING = Recording.from_array(noise(seconds=10, seed=123), ("F3", "C4"), RATE)
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["array", "name"]), inner),
    max_leaves=4,
)


@pytest.fixture(scope="module")
def model():
    return train(alpha_dataset(), recipe="bandpower-svm", **SMALL_SEARCH)


@pytest.fixture(scope="module")
def saved(model, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "alpha.eegmodel"
    save_model(model, path)
    return path


def entries_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rewritten(saved, changes):
    path = saved.with_name("changed.eegmodel")
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in (entries_of(saved) | changes).items():
            archive.writestr(name, content)
    return path


def card_of(saved):
    return json.loads(entries_of(saved)["card.json"])


def places_in(node):
    keys = node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ()
    return [place for key in keys for place in [(node, key), *places_in(node[key])]]


def works_or_is_refused(path):
    try:
        loaded = load_model(path)
        fields = [prediction.fields() for prediction in score_recording(loaded, RECORDING)]
    except InputError:
        return
    assert json.dumps([loaded.summary(), fields], allow_nan=False)


def test_a_loaded_model_gives_the_outputs_and_the_score_of_the_fitted_one(model, saved):
    loaded = load_model(saved)
    assert list(score_recording(loaded, RECORDING)) == list(score_recording(model, RECORDING))
    assert loaded.summary() == model.summary()


def test_the_file_is_a_card_and_plain_arrays(saved):
    card, entries = card_of(saved), entries_of(saved)
    assert (card["format_version"], card["channels"], card["rate"], card["simulated"]) == (2, ["F3", "C4"], 128, True)
    assert (card["classes"], card["score"]["split"]) == (["closed", "open"], "subject")
    assert len(card["members"][0]["search"]["history"]) == SMALL_SEARCH["iterations"] + 1
    del entries["card.json"]
    assert {np.load(io.BytesIO(content), allow_pickle=False).dtype.kind for content in entries.values()} <= {"f", "i"}


def test_a_pickle_inside_is_never_run(saved):
    witness = saved.with_name("ran")

    class Touches:
        def __reduce__(self):
            return Path.touch, (witness,)

    np.save(buffer := io.BytesIO(), np.array([Touches()]), allow_pickle=True)
    for content in (buffer.getvalue(), pickle.dumps(Touches())):
        with pytest.raises(InputError, match="damaged"):
            load_model(rewritten(saved, {"0/scaling/0.npy": content}))
    assert not witness.exists()


def test_a_newer_format_asks_for_an_upgrade(saved):
    with pytest.raises(InputError, match=r"version 3.*Upgrade"):
        load_model(rewritten(saved, {"card.json": json.dumps(card_of(saved) | {"format_version": 3})}))


def test_a_file_that_unpacks_past_the_limit_is_refused(saved, monkeypatch):
    monkeypatch.setattr(model_file, "MAX_UNPACKED_BYTES", 2**20)
    assert load_model(saved).classes == ("closed", "open")
    with pytest.raises(InputError, match="unpacks to over the limit"):
        load_model(rewritten(saved, {"padding": bytes(2**20)}))


def test_a_failed_save_leaves_the_old_file_whole(model, saved, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    before, neighbours = saved.read_bytes(), set(saved.parent.iterdir())
    monkeypatch.setattr(zipfile.ZipFile, "writestr", full_disk)
    with pytest.raises(OSError, match="No space"):
        save_model(model, saved)
    assert (saved.read_bytes(), set(saved.parent.iterdir())) == (before, neighbours)


@given(st.floats(0, 1), st.binary(max_size=8), st.booleans())
def test_damaged_bytes_give_a_message_or_a_working_model(saved, where, damage, truncate):
    content, path = saved.read_bytes(), saved.with_name("damaged.eegmodel")
    at = int(where * len(content))
    path.write_bytes(content[:at] + damage + (b"" if truncate else content[at + len(damage) :]))
    works_or_is_refused(path)


@settings(max_examples=300)
@given(st.randoms(), JSON)
def test_any_value_in_the_card_gives_a_message_or_a_working_model(saved, random, value):
    card = card_of(saved)
    node, key = random.choice(places_in(card))
    node[key] = value
    works_or_is_refused(rewritten(saved, {"card.json": json.dumps(card)}))


@pytest.mark.filterwarnings("ignore:overflow")
@given(st.randoms(), st.lists(st.integers(0, 20), max_size=3), st.sampled_from([0, 1e308, np.nan, -np.inf, True]))
def test_any_array_gives_a_message_or_a_working_model(saved, random, shape, value):
    name, content = random.choice([entry for entry in entries_of(saved).items() if entry[0] != "card.json"])
    np.save(buffer := io.BytesIO(), np.full(shape or np.load(io.BytesIO(content)).shape, value))
    works_or_is_refused(rewritten(saved, {name: buffer.getvalue()}))
