"""The demo: a real model and the real service, on simulated people.

Imports are late here, so that a first run's second process starts compiling before this one has loaded anything.
"""

import subprocess
import sys
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.folders import cache_folder, data_folder
from eegaffect_service.commands.demo_model import DEMO_MODEL

# A whole window, so that the first label comes at once.
_HEAD_START_S = 9
_COMPILE_LATER_STEPS = """
import gc, pathlib, sys; gc.disable()
import numpy
from eegaffect_models.features.emd_entropy import EmdEntropy
from eegaffect_models.preprocessing.cleaning.verdict import judge
from eegaffect_models.preprocessing.filters import band_pass, resample
signal = numpy.random.default_rng(0).normal(size=(2, 500))
judge(signal, 250.0, {}, numpy.zeros(2), check_contact=False)
EmdEntropy().extract(band_pass(resample(signal, 250.0, 128.0), 128.0, (12.5, 30.0), 3), 128.0, ("F3", "C4"))
done = pathlib.Path(sys.argv[1])
done.parent.mkdir(parents=True, exist_ok=True)
done.touch()
"""


def run_demo(headsets: int, port: int | None, allow_origins: list[str], *, open_browser: bool) -> None:
    print("This demo is simulated: no signal, label or score in it comes from a real person.", file=sys.stderr)
    with _compiling_later_steps():
        _serve(headsets, port, allow_origins, open_browser)


def _serve(headsets: int, port: int | None, allow_origins: list[str], open_browser: bool) -> None:
    from eegaffect_service.config.listener import address_of, listen
    from eegaffect_service.config.settings import load_settings

    sources = [f"sim:{seed}?head_start={_HEAD_START_S}" for seed in range(1, headsets + 1)]
    flags = {"model": DEMO_MODEL, "allow_origins": allow_origins, "reset_room": True}
    try:
        settings, listener = listen(load_settings(None, sources, flags | {"port": port}))
    except InputError:
        if port is not None:
            raise
        settings, listener = listen(load_settings(None, sources, flags | {"port": 0}))

    from eegaffect_service.server import log_to_standard_error, run
    from eegaffect_service.service import Service

    log_to_standard_error()
    service = Service(settings, default_folder=data_folder() / "demo")
    # On a thread, since some browsers do not return until they are closed.
    browser = threading.Thread(target=webbrowser.open, args=[f"{address_of(settings)}/"], daemon=True)
    run(service, listener, on_ready=browser.start if open_browser else None)


@contextmanager
def _compiling_later_steps() -> Iterator[None]:
    """numba compiles on one core. On a first run the server compiles a window's repair, and another process the rest.

    If that process fails or is late, the server compiles the rest for itself.
    """
    done = cache_folder() / f"demo-{version('eegaffect')}.compiled"
    if done.exists():
        yield
        return
    command = [sys.executable, "-P", "-c", _COMPILE_LATER_STEPS, str(done)]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as compiler:
        threading.Thread(target=compiler.wait, daemon=True).start()
        try:
            yield
        finally:
            compiler.kill()
