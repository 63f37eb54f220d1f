"""The models that a server has loaded."""

import logging
import threading
from pathlib import Path
from typing import Any

from eegaffect_devices.core.errors import InputError
from eegaffect_models.inference.model import Model
from eegaffect_models.model_file.archive import load_model
from eegaffect_service.config.limits import MAX_MODELS

log = logging.getLogger(__name__)


class ModelCatalog:
    """Headsets that name the same model share one copy of it."""

    def __init__(self) -> None:
        self._loaded: dict[str, tuple[Model, Path]] = {}
        self._lock = threading.Lock()

    def load(self, path: Path) -> Model:
        model = load_model(path)
        with self._lock:
            if model.id not in self._loaded:
                if len(self._loaded) >= MAX_MODELS:
                    raise InputError(f"A server holds up to {MAX_MODELS} models. Restart it to load others.")
                self._loaded[model.id] = model, path.resolve()
                for caution in model.cautions():
                    log.warning("Model %s: %s", model.id, caution)
            return self._loaded[model.id][0]

    def find(self, model_id: str) -> Model | None:
        entry = self._loaded.get(model_id)
        return entry[0] if entry else None

    def summaries(self) -> list[dict[str, Any]]:
        with self._lock:
            return [model.summary() for model, _ in self._loaded.values()]

    def unload_inside(self, folder: Path) -> set[str]:
        """Forget the models that came from this folder, and return their ids."""
        with self._lock:
            inside = {model_id for model_id, (_, path) in self._loaded.items() if path.is_relative_to(folder)}
            self._loaded = {model_id: entry for model_id, entry in self._loaded.items() if model_id not in inside}
        return inside
