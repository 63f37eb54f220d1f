"""The demo: a real model and the real service, on simulated people.

Imports are late here, so that a first run's second process starts compiling before this one has loaded anything.
"""

import subprocess
import sys
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.folders import cache_folder, data_folder

# The people who are streamed have seeds from 1 to 1000, so the model has seen none of them.
_TRAINING_SEEDS = range(2001, 2013)
# A whole window, so that the first label comes at once.
_HEAD_START_S = 9
_COMPILE_EMD = """
import gc; gc.disable()
import numpy
from eegaffect_models.features.emd_entropy import EmdEntropy
EmdEntropy().extract(numpy.random.default_rng(0).normal(size=(2, 256)), 128.0, ("F3", "C4"))
"""


def run_demo(headsets: int, port: int | None, allow_origins: list[str], *, open_browser: bool) -> None:
    from eegaffect_service.config.listener import address_of, listen
    from eegaffect_service.config.settings import load_settings

    sources = [f"sim:{seed}?head_start={_HEAD_START_S}" for seed in range(1, headsets + 1)]
    try:
        settings, listener = listen(load_settings(None, sources, {"port": port, "allow_origins": allow_origins}))
    except InputError:
        if port is not None:
            raise
        settings, listener = listen(load_settings(None, sources, {"port": 0, "allow_origins": allow_origins}))
    print("This demo is simulated: no signal, label or score in it comes from a real person.", file=sys.stderr)
    settings = settings.model_copy(update={"model": _cached_model()})

    from eegaffect_service.server import log_to_standard_error, run
    from eegaffect_service.service import Service

    log_to_standard_error()
    service = Service(settings, default_folder=data_folder() / "demo")
    # On a thread, since some browsers do not return until they are closed.
    browser = threading.Thread(target=webbrowser.open, args=[f"{address_of(settings)}/"], daemon=True)
    run(service, listener, on_ready=browser.start if open_browser else None)


def _cached_model() -> Path:
    path = cache_folder() / f"demo-{version('eegaffect')}.eegmodel"
    if not (path.exists() and _is_readable(path)):
        path.parent.mkdir(parents=True, exist_ok=True)
        print(f"Training emd-svm on {len(_TRAINING_SEEDS)} simulated people. This happens once.", file=sys.stderr)
        _train(path)
    return path


def _is_readable(path: Path) -> bool:
    from eegaffect_models.model_file.archive import load_model

    try:
        load_model(path)
    except (InputError, OSError):
        return False
    return True


def _train(path: Path) -> None:
    with _compiling_emd():
        from eegaffect_models import save_model, train
        from eegaffect_models.datasets.simulated import simulated_dataset
        from eegaffect_models.recipes import load_recipe

        recipe = load_recipe("emd-svm")
        # Meanwhile, a throwaway model with plain features compiles the rest of the path.
        few = simulated_dataset(_TRAINING_SEEDS[:3], trials_per_quadrant=1, trial_s=9, channels=recipe.channels)
        plain = replace(recipe, features=load_recipe("kohonen").features)
        train(few, recipe=plain, stars=2, iterations=1, jobs=1, held_out=False)
    people = simulated_dataset(_TRAINING_SEEDS, trials_per_quadrant=1, channels=recipe.channels)
    save_model(train(people, recipe=recipe, stars=8, iterations=6), path)


@contextmanager
def _compiling_emd() -> Iterator[None]:
    """numba compiles on one core, so another process fills its cache. If that fails, training compiles for itself."""
    with subprocess.Popen([sys.executable, "-P", "-c", _COMPILE_EMD], stderr=subprocess.DEVNULL) as compiler:
        try:
            yield
            compiler.wait()
        finally:
            compiler.kill()
