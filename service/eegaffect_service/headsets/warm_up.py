"""Scores a made-up window while the first real one fills, so that no reading waits for an import or a compiler."""

import gc
import logging
import threading

import numpy as np

from eegaffect_devices.core.chunk import Chunk, Marker
from eegaffect_models.inference.model import Model
from eegaffect_models.inference.scorer import Scorer
from eegaffect_models.preprocessing.cleaning import clean

_SPARE_S = 2.0
_NOTICEABLE_S = 5.0
_warmed_up: set[tuple[str, float] | None] = set()
_lock = threading.Lock()
log = logging.getLogger(__name__)


def warm_up(model: Model | None, rate: float) -> None:
    """Returns at once. Without a model, it prepares the quality check alone."""
    key = (model.id, rate) if model else None
    with _lock:
        if key in _warmed_up:
            return
        is_first = not _warmed_up
        _warmed_up.add(key)
    # Not a daemon: an interpreter that exits while a thread is inside the compiler can crash.
    threading.Thread(target=_run, args=(model, rate, is_first), name="warm-up", daemon=False).start()


def _run(model: Model | None, rate: float, is_first: bool) -> None:
    notice = threading.Timer(_NOTICEABLE_S, log.info, ["Preparing the signal path. The first time, it is compiled."])
    notice.start()
    try:
        if model:
            _score_noise(model, rate)
        _clean_spoilt_noise(rate)
    except Exception:
        log.debug("The warm-up failed. If real windows do too, their headset says so.", exc_info=True)
    notice.cancel()
    if is_first:
        # The compiler's tables are large and permanent. Walking them would hold every reading up, again and again.
        gc.freeze()


def _clean_spoilt_noise(rate: float) -> None:
    """With hum and a hole, which have kernels of their own."""
    time = np.arange(round(2 * rate)) / rate
    noise = np.random.default_rng(0).normal(0, 5, (2, len(time))) + 100 * np.sin(2 * np.pi * 60 * time)
    noise[:, 20:25] = np.nan
    clean(noise.astype(np.float32), rate)


def _score_noise(model: Model, rate: float) -> None:
    """Two windows, since the first may go to a baseline, or an epoch for each kind of stimulus."""
    window_s = model.recipe.window_s
    shape = (len(model.channels), round(2 * (window_s + _SPARE_S) * rate))
    noise = np.random.default_rng(0).normal(0, 5, shape).astype(np.float32)
    stimuli = (model.recipe.epoch_settings.markers or ["1"]) if model.kind == "erp" else ()
    markers = tuple(Marker(shape[1] // 2, label) for label in stimuli)
    Scorer(model, model.channels, rate, hop=window_s, baseline_s=window_s, check_contact=False).push(
        Chunk(noise, markers=markers)
    )
