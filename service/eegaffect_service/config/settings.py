"""A room's settings, from a TOML file and the command line. Each key has the name of its flag."""

import tomllib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, ValidationInfo

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.sources.spec import SourceSpec, parse_source
from eegaffect_service.config import limits

VERSION = 1
STARTER = "starter"


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    return Path(info.context or "") / path.expanduser()


def _model_file(path: Path, info: ValidationInfo) -> Path:
    return _model_in(Path(info.context or ""), path)


def _model_in(folder: Path, path: Path) -> Path:
    """A file that is named `starter` comes before the built-in model."""
    return path if path == Path(STARTER) and not (folder / path).is_file() else folder / path.expanduser()


def _fits_a_tile(text: str) -> str | None:
    if len(text := text.strip()) > 64 or not text.replace("\u200d", "").isprintable():
        raise ValueError("use up to 64 printable characters")
    return text or None


def _fits_a_header(token: str) -> str:
    if not (0 < len(token) <= 512 and token.isascii() and token.isprintable() and " " not in token):
        raise ValueError("use 1 to 512 printable ASCII characters, without spaces")
    return token


def _as_browsers_send_it(origin: str) -> str:
    """An address that was copied from a browser's bar ends in a slash, and an Origin header does not."""
    origin = origin.strip().removesuffix("/").lower()
    return origin.removesuffix({"http": ":80", "https": ":443"}.get(origin.partition(":")[0], ""))


Place = Annotated[Path, Field(strict=False), AfterValidator(_beside_the_file)]
DisplayName = Annotated[str, AfterValidator(_fits_a_tile)]
Token = Annotated[str, AfterValidator(_fits_a_header)]


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class ChannelSettings(Strict):
    channel_names: list[str] | None = Field(
        default=None, description="A name for each of the source's channels, in order."
    )
    channel_map: dict[str, str] | None = Field(
        default=None, description="The name wanted, to the name that the source has."
    )

    def applied_to(self, spec: SourceSpec) -> SourceSpec:
        """None leaves an option as it is, and an empty value takes it away."""
        pairs = None if self.channel_map is None else [f"{want}:{has}" for want, has in self.channel_map.items()]
        options = dict(spec.options)
        for option, parts in (("channel_names", self.channel_names), ("channel_map", pairs)):
            if parts:
                options[option] = ",".join(parts)
            elif parts is not None:
                options.pop(option, None)
        return replace(spec, options=options)


class HeadsetSettings(ChannelSettings):
    """One `[[headsets]]` table, and the body of a request to add a headset."""

    source: str = Field(description="[HEADSET=]KIND:WHAT[?option=value&...]", examples=["sim:7"])
    name: str | None = None
    model: str | None = Field(
        default=None, description='A file, or "starter". Left out: the room\'s. Null or "": none.'
    )
    record: bool | None = Field(default=None, description="Store raw EEG. Left out: the room's setting.")
    display_name: DisplayName | None = Field(default=None, description="What its tile shows in place of its name.")

    def spec(self) -> SourceSpec:
        spec = self.applied_to(parse_source(self.source))
        if self.name is None:
            return spec
        if not 0 < len(name := self.name.strip()) <= 64 or not name.isprintable():
            raise InputError(f"{self.name!r} cannot name a headset. Use 1 to 64 printable characters.")
        return replace(spec, headset=name, named=True)


class Settings(Strict):
    version: int = VERSION
    headsets: list[HeadsetSettings] = []
    model: Annotated[Path, Field(strict=False), AfterValidator(_model_file)] | None = None
    hop: float = Field(default=0.5, ge=0.01, le=3600)
    baseline_s: float = Field(default=60.0, gt=0, le=3600)

    host: str = Field(default="127.0.0.1", min_length=1)
    port: int = Field(default=8000, ge=0, le=65535)
    token: Token | None = Field(default=None, repr=False)
    viewer_token: Token | None = Field(default=None, repr=False)
    tls_cert: Place | None = None
    tls_key: Place | None = None
    allow_hosts: list[str] = []
    allow_origins: list[Annotated[str, AfterValidator(_as_browsers_send_it)]] = []
    allow_dirs: list[Place] = []
    max_clients: int = Field(default=limits.MAX_CLIENTS, ge=1)
    max_headsets: int = Field(default=limits.MAX_HEADSETS, ge=1)

    data_dir: Place | None = None
    retention_days: float | None = Field(default=None, gt=0, le=36_500)
    record: bool = False
    reset_room: bool = False

    nats: str | None = Field(default=None, repr=False)
    nats_creds: Place | None = None
    nats_ca: Place | None = None
    nats_cert: Place | None = None
    nats_key: Place | None = None

    lsl_out: bool = False
    osc_out: list[str] = []


def load_settings(config: Path | None, sources: list[str], flags: Mapping[str, Any]) -> Settings:
    """Flags that were given replace the file's keys, and `sources` join its headsets."""
    written = Settings() if config is None else _read_file(config)
    given = _checked({key: value for key, value in flags.items() if value not in (None, [])}, "The command line", None)
    changes = {key: getattr(given, key) for key in given.model_fields_set}
    headsets = [*written.headsets, *(HeadsetSettings(source=text) for text in sources)]
    return written.model_copy(update={**changes, "headsets": headsets})


def _read_file(path: Path) -> Settings:
    with path.open("rb") as file:
        content = file.read(limits.MAX_CONFIG_BYTES + 1)
    if len(content) > limits.MAX_CONFIG_BYTES:
        raise InputError(f"{path} is larger than a room's configuration can be (1 MB). Is it the right file?")
    try:
        keys = tomllib.loads(content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"Line {line} of {path} is in another encoding. Save the file as UTF-8.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from error
    if isinstance(version := keys.get("version"), int) and version != VERSION:
        raise InputError(f"{path} has version {version!r}, and this eegaffect reads {VERSION}. Upgrade eegaffect.")
    settings = _checked(keys, str(path), path.parent)
    return settings.model_copy(update={"headsets": [_relative_to(path.parent, entry) for entry in settings.headsets]})


def _relative_to(folder: Path, entry: HeadsetSettings) -> HeadsetSettings:
    """Make the entry's files count from the folder of the TOML file."""
    spec = parse_source(entry.source)
    what = str(folder / Path(spec.what).expanduser()) if spec.kind == "file" and spec.what else spec.what
    options = {key: str(folder / text) if key.startswith("file") else text for key, text in spec.options.items()}
    changes = {"source": (f"{spec.headset}=" if spec.named else "") + replace(spec, what=what, options=options).text}
    if entry.model:
        changes["model"] = str(_model_in(folder, Path(entry.model)))
    return entry.model_copy(update=changes)


def _checked(keys: Mapping[str, Any], origin: str, folder: Path | None) -> Settings:
    try:
        return Settings.model_validate(keys, context=folder)
    except ValidationError as error:
        # Only the first problem, and never its value, which may be a token.
        problem = error.errors()[0]
        key = ".".join(str(part + 1) if isinstance(part, int) else part for part in problem["loc"])
        if problem["type"] == "extra_forbidden":
            known = (HeadsetSettings if len(problem["loc"]) > 1 else Settings).model_fields
            raise InputError(f"{origin} has an unknown key {key!r}. The keys are: {', '.join(known)}.") from None
        raise InputError(f"{origin} has a bad {key}: {problem['msg'].removeprefix('Value error, ')}.") from None
