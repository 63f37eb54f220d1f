"""The models that a server has loaded."""

import logging
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from eegaffect_devices.core.errors import InputError
from eegaffect_models.inference.model import Model
from eegaffect_models.model_file.archive import load_model
from eegaffect_models.starter import starter_model
from eegaffect_service.config.limits import MAX_MODELS
from eegaffect_service.config.settings import STARTER

log = logging.getLogger(__name__)


class ModelCatalog:
    """Headsets that name the same model share one copy of it.

    Attributes:
        home: The data folder, from which a `reference` counts, so that the folder can be moved.
    """

    def __init__(self) -> None:
        self.home = Path()
        # With each model's file; None for the starter, which comes with the package, and for its montages.
        self._loaded: dict[str, tuple[Model, Path | None]] = {}
        self._lock = threading.Lock()

    def load(self, path: Path) -> Model:
        if path == Path(STARTER) and not path.is_file():
            return self.starter()
        return self._keep(load_model(path), path.resolve())

    def starter(self) -> Model:
        return self._keep(starter_model(), None)

    def for_channels(self, model: Model, channels: Sequence[str]) -> Model:
        """The model as it is used on these channels. The starter has an id and a score for each montage."""
        return model if model.channels else self._keep(model.for_channels(channels), None)

    def find(self, model_id: str) -> Model | None:
        entry = self._loaded.get(model_id)
        return entry[0] if entry else None

    def path_of(self, model: Model) -> Path | None:
        entry = self._loaded.get(model.id)
        return entry[1] if entry else None

    def reference(self, model: Model | None) -> str | None:
        """Text from which `load_reference` gives the model again after a restart."""
        if model is None:
            return None
        if (path := self.path_of(model)) is None:
            return STARTER
        return path.relative_to(self.home).as_posix() if path.is_relative_to(self.home) else str(path)

    def load_reference(self, reference: str) -> Model:
        return self.starter() if reference == STARTER else self.load(self.home / reference)

    def lies_in(self, reference: str | None, folder: Path) -> bool:
        return reference is not None and (self.home / reference).is_relative_to(folder)

    def summaries(self) -> list[dict[str, Any]]:
        """A wearer's own models are marked `personal`."""
        with self._lock:
            return [
                model.summary() | ({"personal": True} if path and path.is_relative_to(self.home / "wearers") else {})
                for model, path in self._loaded.values()
            ]

    def unload_inside(self, folder: Path) -> set[str]:
        """Forget the models that came from this folder, and return their ids."""
        with self._lock:
            inside = {key for key, (_, path) in self._loaded.items() if path and path.is_relative_to(folder)}
            self._loaded = {model_id: entry for model_id, entry in self._loaded.items() if model_id not in inside}
        return inside

    def _keep(self, model: Model, path: Path | None) -> Model:
        with self._lock:
            if model.id not in self._loaded:
                if len(self._loaded) >= MAX_MODELS:
                    raise InputError(f"A server holds up to {MAX_MODELS} models. Restart it to load others.")
                self._loaded[model.id] = model, path
                # The starter's cautions are those of a montage, which it gets when a headset connects.
                for caution in model.cautions() if model.channels else ():
                    log.warning("Model %s: %s", model.id, caution)
            return self._loaded[model.id][0]
