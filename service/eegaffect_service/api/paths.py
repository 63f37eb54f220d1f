"""Keeps the files that a request names inside the folders that the operator named."""

import os
import re
from pathlib import Path

from fastapi import HTTPException

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.sources.spec import SourceSpec
from eegaffect_models.inference.model import Model
from eegaffect_service.config.settings import STARTER
from eegaffect_service.service import Service

_SERIAL_PORT = re.compile(r"COM\d+|/dev/(tty(USB|ACM|AMA|S)\d+|rfcomm\d+|(cu|tty)\.[\w.-]+|serial/by-id/\w[\w.:-]*)")


def check_source(service: Service, spec: SourceSpec) -> None:
    port = spec.options.get("serial_port", "")
    paths = list(spec.paths)
    if _SERIAL_PORT.fullmatch(port):
        paths.remove(Path(port))
    for path in paths:
        _check_inside(service, path)


def find_model(service: Service, id_or_path: str) -> Model:
    model = service.catalog.find(id_or_path)
    # The id of the starter on one headset stands for the starter on any other.
    if id_or_path == STARTER or (model and service.catalog.path_of(model) is None):
        return service.catalog.starter()
    if model:
        return model
    if id_or_path.isalnum() and id_or_path.isascii():
        raise InputError(f"No model {id_or_path!r} is loaded. Give starter, an id from GET /v1/models, or a path.")
    _check_inside(service, Path(id_or_path))
    if not Path(id_or_path).is_file():
        raise InputError(f"There is no file {id_or_path!r}. Check the path.")
    return service.catalog.load(Path(id_or_path))


def _check_inside(service: Service, path: Path) -> None:
    """The answer is the same whether or not the file exists."""
    folders = [service.folder.headsets, service.folder.wearers, *service.settings.allow_dirs]
    real = [folder.resolve() for folder in folders]
    # By its text first, since on Windows merely resolving a network path contacts that machine.
    written = Path(os.path.normpath(path.absolute()))
    if "\0" in str(path) or not (
        any(map(written.is_relative_to, [*real, *(folder.absolute() for folder in folders)]))
        and any(map(Path(os.path.realpath(path)).is_relative_to, real))
    ):
        raise HTTPException(403, "That path is outside the folders that the API may open. Name it with --allow-dir.")
