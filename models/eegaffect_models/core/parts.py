"""The named, interchangeable parts of a recipe, and the check of their options."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from typing import Any, get_type_hints

from pydantic import TypeAdapter, ValidationError

from eegaffect_devices.core.errors import InputError

# The pipeline sets these for the data at hand, so a recipe cannot.
_SET_BY_TRAINING = frozenset({"estimator", "space", "cv", "scoring", "stars", "iterations", "n_jobs", "random_state"})


@dataclass(frozen=True)
class Part:
    name: str
    options: Mapping[str, Any] = field(default_factory=dict)

    def as_table(self) -> dict[str, Any]:
        return {"name": self.name, **self.options}


@dataclass(frozen=True)
class Registry:
    """Maps names to "module:Class" within a package. A class is imported when it is first used.

    The annotations of a class's `__init__` say which options a recipe may give it.
    """

    role: str
    package: str
    entries: Mapping[str, str]

    def find(self, name: str) -> type[Any]:
        if name not in self.entries:
            raise InputError(f"There is no {self.role} called {name!r}. Choose from: {', '.join(self.entries)}.")
        module, attribute = self.entries[name].split(":")
        found: type[Any] = getattr(import_module(f"{self.package}.{module}"), attribute)
        return found

    def name_of(self, instance: object) -> str | None:
        place = f"{type(instance).__module__}:{type(instance).__name__}"
        return next((name for name, entry in self.entries.items() if f"{self.package}.{entry}" == place), None)

    def part(self, table: object) -> Part:
        """Check a name, or a table with a name and options. Defaults are written out, so a stored model keeps them."""
        given = {"name": table} if isinstance(table, str) else table
        if not isinstance(given, Mapping) or not isinstance(given.get("name"), str):
            raise InputError(f"A {self.role} needs a name, one of: {', '.join(self.entries)}.")
        found: Any = self.find(given["name"])
        known = _options_of(found)
        options = {key: default for key, (default, _) in known.items()}
        for key in given.keys() - {"name"}:
            if key not in known:
                offered = ", ".join(known) or "none"
                raise InputError(f"The {self.role} {given['name']!r} has no option {key!r}. Its options: {offered}.")
            options[key] = checked(known[key][1], given[key], f"{key} of the {self.role} {given['name']!r}")
        return Part(given["name"], options)

    def build(self, part: Part, **more: Any) -> Any:
        """An instance, given those of `more` that it takes."""
        found = self.find(part.name)
        taken = inspect.signature(found).parameters
        return found(**{**part.options, **{key: value for key, value in more.items() if key in taken}})


def checked(annotation: Any, value: object, subject: str) -> Any:
    try:
        return TypeAdapter(annotation).validate_python(value)
    except ValidationError as error:
        raise InputError(f"{value!r:.60} will not do for {subject}: {error.errors()[0]['msg'].lower()}.") from None


@cache
def _options_of(found: Any) -> dict[str, tuple[Any, Any]]:
    parameters = inspect.signature(found).parameters
    hints = get_type_hints(found.__init__, include_extras=True) if parameters else {}
    return {key: (given.default, hints[key]) for key, given in parameters.items() if key not in _SET_BY_TRAINING}
