import shutil

import pytest

from eegaffect_models import train
from eegaffect_models.learning import trial_features
from support.signals import alpha_dataset, write_dataset


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("EEGAFFECT_CACHE_DIR", str(tmp_path / "cache"))
    return write_dataset(alpha_dataset(1, 2), tmp_path / "data")


@pytest.fixture
def extractions(monkeypatch):
    """Trains, and gives the model's id and how many trials had their features extracted."""
    calls, extract = [], trial_features._extract
    monkeypatch.setattr(trial_features, "_extract", lambda *arguments: calls.append(1) or extract(*arguments))

    def count(folder, recipe="bandpower-linear", **options):
        calls.clear()
        return train(folder, recipe=recipe, held_out=False, stars=2, iterations=0, **options).id, len(calls)

    return count


def test_a_second_training_extracts_nothing_and_gives_the_same_model(folder, extractions):
    model, count = extractions(folder)
    assert count == 4
    assert extractions(folder) == (model, 0)
    assert extractions(shutil.copytree(folder, folder.with_name("moved"))) == (model, 0)
    assert extractions(folder, "bandpower-svm")[1] == 0


def test_other_content_channels_or_features_are_extracted_again(folder, extractions):
    model, _ = extractions(folder)
    assert extractions(folder, channels=["F3"])[1] == 4
    assert extractions(folder, "tangent-linear")[1] == 4
    changed = folder / "0.csv"
    changed.write_text(changed.read_text().replace("7", "6"))
    other, count = extractions(folder)
    assert (other != model, count) == (True, 1)


def test_a_damaged_or_unwritable_cache_only_costs_time(folder, extractions):
    model, _ = extractions(folder)
    cache = folder.with_name("cache")
    for size, entry in enumerate(cache.rglob("*.npz")):
        entry.write_bytes(entry.read_bytes()[: 200 * size])
    assert extractions(folder) == (model, 4)
    shutil.rmtree(cache)
    cache.write_text("a file in the folder's place")
    assert extractions(folder) == (model, 4)


def test_the_cache_keeps_to_its_limit(folder, extractions, monkeypatch):
    monkeypatch.setattr(trial_features, "MAX_CACHE_BYTES", 3000)
    extractions(folder)
    assert 0 < sum(entry.stat().st_size for entry in folder.with_name("cache").rglob("*.npz")) <= 3000
