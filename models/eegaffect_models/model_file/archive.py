"""The model file: one zip, holding `card.json` and NumPy arrays."""

import io
import json
import zipfile
from dataclasses import replace
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import shown
from eegaffect_models.core.atomic import replacing

if TYPE_CHECKING:
    from eegaffect_models.core.arrays import Array
    from eegaffect_models.inference.model import Model

_STARTER = "starter"
CARD = "card.json"
MAX_UNPACKED_BYTES = 2**31
MAX_CARD_BYTES = 2**24
MAX_ENTRIES = 10_000


def is_model_file(path: str | Path) -> bool:
    """Whether the file is meant as a model, even a damaged one."""
    if Path(path).suffix.lower() == ".eegmodel":
        return True
    if str(path) == _STARTER and not Path(path).is_file():
        return True
    try:
        with Path(path).open("rb") as file:
            start = file.read(30 + len(CARD))
    except OSError:
        return False
    return start.startswith(b"PK") and start.endswith(CARD.encode())


def save_model(model: "Model", path: str | Path) -> None:
    """Write the model as one file. Whatever was at `path` stays whole until the new file is.

    Example:
        >>> save_model(train("my-data"), "mine.eegmodel")  # doctest: +SKIP
    """
    from eegaffect_models.starter import StarterModel

    if isinstance(model, StarterModel):
        raise InputError(
            'The starter comes with the package, and has no file. Load it again with load_model("starter").'
        )
    with replacing(Path(path)) as file, zipfile.ZipFile(file, "w") as archive:
        for name, content in _entries(model).items():
            # A bare ZipInfo has a fixed date, so the same model always gives the same bytes.
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, 1)


def load_model(path: str | Path) -> "Model":
    """Read a model file, or the built-in "starter" if no file has that name. Nothing in the file is run.

    Raises:
        InputError: The file is absent, damaged or too new.

    Example:
        >>> load_model("starter").classes
        ('calm', 'effort')
    """
    from eegaffect_models.model_file.card import FORMAT, FORMAT_VERSION, from_card

    if not Path(path).is_file():
        if str(path) == _STARTER:
            from eegaffect_models.starter import starter_model

            return starter_model()
        raise InputError(
            f"There is no model file {path}. Check the path, give starter, or make one with: eegaffect train"
        )
    with Path(path).open("rb") as file:
        try:
            archive = zipfile.ZipFile(file)
            _check_size(archive)
            card = json.loads(_read(archive, CARD), parse_constant=_refuse_constant)
            if card["format"] != FORMAT:
                raise ValueError("its card is of another format")
            if card["format_version"] > FORMAT_VERSION:
                raise _Refusal(f"has format version {card['format_version']}, which needs a newer eegaffect. Upgrade")
            arrays: dict[str, Array] = {}
            return from_card(card, lambda name: _array(archive, name, arrays))
        except _Refusal as refusal:
            raise InputError(f"The model {path} {refusal}.") from None
        except Exception as error:  # Damage can surface as anything, in zipfile, zlib, json, NumPy or a classifier.
            cause = shown(str(error).partition("\n")[0] or type(error).__name__, 120)
            raise InputError(
                f"{path} is not an eegaffect model, or is damaged ({cause}). Copy it again, or run eegaffect train."
            ) from None


def with_id(model: "Model") -> "Model":
    """The model under an id made from its content."""
    digest = sha256()
    for content in _entries(replace(model, id="")).values():
        digest.update(content)
    return replace(model, id=digest.hexdigest()[:6])


class _Refusal(Exception):
    pass


def _entries(model: "Model") -> dict[str, bytes]:
    import numpy as np

    from eegaffect_models.model_file.card import to_card

    card, arrays = to_card(model)
    entries = {CARD: json.dumps(card, indent=1, allow_nan=False).encode()}
    for name, array in arrays.items():
        np.save(buffer := io.BytesIO(), array, allow_pickle=False)
        entries[name] = buffer.getvalue()
    return entries


def _check_size(archive: zipfile.ZipFile) -> None:
    entries = archive.infolist()
    if len(entries) > MAX_ENTRIES or sum(entry.file_size for entry in entries) > MAX_UNPACKED_BYTES:
        raise _Refusal(f"unpacks to over the limit of 2 GiB or {MAX_ENTRIES:,} entries. Train a smaller one")
    if archive.getinfo(CARD).file_size > MAX_CARD_BYTES:
        raise _Refusal("has a card of over the limit of 16 MiB, which eegaffect did not write. Train it again")
    if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries):
        raise ValueError("it uses a compression other than deflate")


def _read(archive: zipfile.ZipFile, name: str) -> bytes:
    # With a size, zipfile inflates no more than that, whatever the entry really holds.
    with archive.open(name) as entry:
        return entry.read(archive.getinfo(name).file_size + 1)


def _array(archive: zipfile.ZipFile, name: str, seen: dict[str, "Array"]) -> "Array":
    import numpy as np

    if name not in seen:
        seen[name] = np.lib.format.read_array(io.BytesIO(_read(archive, name)), allow_pickle=False)
        if seen[name].dtype.kind not in "biuf":
            raise ValueError(f"{name} does not hold numbers")
    return seen[name]


def _refuse_constant(name: Any) -> NoReturn:
    raise ValueError(f"its card holds {name}")
