"""Finds recipes. A built-in one is a TOML file in `builtin`, written just as a user's own."""

import codecs
import tomllib
from pathlib import Path
from typing import Any

from eegaffect_devices.core.errors import InputError
from eegaffect_models.recipes.recipe import Recipe

FORMAT_VERSION = 1
MAX_BYTES = 1_000_000
_MAX_DEPTH = 8
_MAX_CANDIDATES = 32
_BUILTIN = Path(__file__).parent / "builtin"


def builtin_recipes() -> list[str]:
    return sorted(path.stem for path in _BUILTIN.glob("*.toml"))


def load_recipe(recipe: str | Path | Recipe) -> Recipe:
    """A built-in recipe by its name, or a user's own by the path of its TOML file."""
    if isinstance(recipe, Recipe):
        return recipe
    table = _table(str(recipe), Path(), 0)
    try:
        return Recipe.from_table(table)
    except InputError as error:
        raise InputError(f"In the recipe {recipe}: {error}") from None


def _table(name: object, folder: Path, depth: int) -> dict[str, Any]:
    """The recipe's table, with what it extends merged in and its candidates written out."""
    path = _BUILTIN / f"{name}.toml" if name in builtin_recipes() else folder / str(name)
    if not path.is_file():
        raise InputError(
            f"There is no recipe {name!r}. Give the path of a TOML file, or one of: {', '.join(builtin_recipes())}."
        )
    if depth > _MAX_DEPTH:
        raise InputError(f"The recipe {path} leads back to itself through extends or candidates. Break the circle.")
    own = {"name": path.stem, "description": "", **_read(path)}
    if (version := own.pop("version", FORMAT_VERSION)) != FORMAT_VERSION:
        raise InputError(f"{path} is a recipe of version {version!r}, and this eegaffect reads version 1. Upgrade it.")
    if "candidates" in own:
        listed = own["candidates"]
        if not isinstance(listed, list) or len(listed) > _MAX_CANDIDATES:
            raise InputError(
                f"In {path}, candidates has to be a list of up to {_MAX_CANDIDATES} recipe names or paths."
            )
        own["candidates"] = [_table(candidate, path.parent, depth + 1) for candidate in listed]
    table = _table(own.pop("extends"), path.parent, depth + 1) if "extends" in own else {}
    table = _merged(table, own)
    if table.get("candidates"):
        table["candidates"] = [_merged(candidate, _cutting(own)) for candidate in table["candidates"]]
        if table["candidates"][0].get("kind") == "erp":
            table = _cutting(table["candidates"][0]) | table
    return table


def _merged(table: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """A change replaces a whole value, but for `epochs`, whose keys are changed one by one."""
    if isinstance(table.get("epochs"), dict) and isinstance(changes.get("epochs"), dict):
        changes = changes | {"epochs": table["epochs"] | changes["epochs"]}
    return table | changes


def _cutting(table: dict[str, Any]) -> dict[str, Any]:
    """What a recipe and its candidates have in common: how the signal is cut."""
    return {key: table[key] for key in ("kind", "window_s", "epochs") if key in table}


def _read(path: Path) -> dict[str, Any]:
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES:,} bytes, which no recipe is. Check the path.")
    content = path.read_bytes()
    encoding = "utf-16" if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        return tomllib.loads(content.decode(encoding))
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save the recipe as UTF-8.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct that line.") from None
