"""Lists the public interface: Python names, flags, routes, message fields, settings and CSV columns.

`python -m support.interface`, run in `tests/`, prints the list that a release stores in `fixtures/`.
"""

import dataclasses
import inspect
import re
import tempfile
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from typer.main import get_command

from eegaffect_service.api import app
from eegaffect_service.cli import build_app
from eegaffect_service.service import Service
from eegaffect_service.storage.export import ReadingsCsv

PACKAGES = ("eegaffect", "eegaffect_devices", "eegaffect_models", "eegaffect_service")
DOCUMENTED_MODULES = {
    "eegaffect_service.client": ("Client",),
    "eegaffect_models.features.base": ("Feature", "FeatureFamily", "per_channel"),
}


def public_interface():
    """One line for each thing that a user's program can depend on."""
    return {*_python(), *_commands(), *_web(), *_settings(), *_csv()}


def _python():
    modules = {name: import_module(name).__all__ for name in PACKAGES if find_spec(name)} | DOCUMENTED_MODULES
    for module, names in modules.items():
        for name in names:
            value, place = getattr(import_module(module), name), f"python {module}.{name}"
            yield from _callable(place, value)
            if inspect.isclass(value) and not issubclass(value, Exception):
                yield from _members(place, value)


def _members(place, cls):
    if dataclasses.is_dataclass(cls):
        yield from (f"{place}.{field.name}" for field in dataclasses.fields(cls))
    for own in (base for base in cls.__mro__ if base.__module__.startswith("eegaffect")):
        for name in vars(own):
            if name in ("__iter__", "__enter__") or not (name.startswith("_") or name.endswith("_request")):
                yield from _callable(f"{place}.{name}", getattr(cls, name, None))


def _callable(place, value):
    yield place
    if not (inspect.isfunction(value) or inspect.ismethod(value) or inspect.isclass(value)):
        return
    if inspect.isclass(value) and issubclass(value, Exception):
        return
    parameters = inspect.signature(value).parameters.values()
    required = [one.name for one in parameters if one.default is one.empty and "VAR" not in one.kind.name]
    yield f"{place} requires ({', '.join(required)})"
    for position, parameter in enumerate(parameters):
        yield f"{place}({parameter.name})"
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"{place}({parameter.name}) at position {position}"


def _commands():
    for name, command in get_command(build_app()).commands.items():
        yield f"command {name}"
        for parameter in command.params:
            if parameter.param_type_name == "option":
                yield from (f"command {name} {flag}" for flag in (*parameter.opts, *parameter.secondary_opts))
        arguments = [one for one in command.params if one.param_type_name == "argument"]
        yield from (f"command {name} argument {position}" for position in range(len(arguments)))


def _settings_class():
    return inspect.signature(Service).parameters["settings"].annotation


def _web():
    with tempfile.TemporaryDirectory() as folder:
        service = Service(_settings_class()(data_dir=Path(folder)))
        try:
            document = app.build_app(service).openapi()
        finally:
            service.close()
    schemas = document["components"]["schemas"]
    for router in app.ROUTERS:
        for route in router.routes:
            for method in getattr(route, "methods", None) or ["WEBSOCKET"]:
                yield f"route {method} {_pattern(route.path)}"
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            place = f"route {method.upper()} {_pattern(path)}"
            yield from (f"{place} ?{one['name']}" for one in operation.get("parameters", ()) if one["in"] == "query")
            bodies = {"body": operation.get("requestBody", {})} | operation["responses"]
            for part, body in bodies.items():
                schema = body.get("content", {}).get("application/json", {}).get("schema", {})
                yield f"{place} {part}"
                yield from _fields(f"{place} {part} ", schema, schemas)
    for message in app.FEED_MESSAGES:
        yield from _fields(f"message {message.__name__.lower()} ", schemas[message.__name__], schemas)


def _pattern(path):
    return re.sub(r"\{[^}]*\}", "*", path)


def _fields(place, schema, schemas):
    if "$ref" in schema:
        schema = schemas[schema["$ref"].rpartition("/")[2]]
    yield from (f"{place} = {value}" for value in schema.get("enum", ()))
    for inner in (*schema.get("anyOf", ()), schema.get("items")):
        if inner:
            yield from _fields(place, inner, schemas)
    for name, inner in schema.get("properties", {}).items():
        yield f"{place}.{name}"
        yield from _fields(f"{place}.{name}", inner, schemas)


def _settings():
    schema = _settings_class().model_json_schema()
    yield from _fields("room file ", schema, schema["$defs"])


def _csv():
    for position, column in enumerate(ReadingsCsv(["a", "b"]).header().strip().split(",")):
        yield f"csv {column} at position {position}"


if __name__ == "__main__":
    print("\n".join(sorted(public_interface())))
