"""A server that a script starts and stops."""

import json
import os
import ssl
import subprocess
import sys
import weakref
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, Self

from eegaffect_devices.core.errors import InputError
from eegaffect_service.client import AsyncClient, Client

if TYPE_CHECKING:
    from eegaffect_models.inference.model import Model

__all__ = ["AsyncClient", "Client", "Room", "serve"]

_STOP_WAIT_S = 30.0
# The server does not start again by itself, so its client need not wait long.
_GIVE_UP_S = 5.0


class Room(Client):
    """A running server, made by `serve`, and a `Client` of it. Use it in a `with`; it also stops with the script.

    Attributes:
        url: The address of its dashboard and API.
        data_dir: Where it keeps readings, sessions and recordings.

    Example:
        >>> with serve("sim:1", port=0) as room:
        ...     print(room.url)
    """

    def __init__(self, process: "subprocess.Popen[str]", started: dict[str, Any]) -> None:
        tls = ssl.create_default_context(cafile=started["certificate"]) if started["certificate"] else None
        super().__init__(started["url"], token=started["token"], after=started["after"], give_up_s=_GIVE_UP_S, tls=tls)
        self.data_dir = Path(started["data_dir"])
        self._process = process
        self._stop = weakref.finalize(self, _stop, process)

    def wait(self) -> None:
        """Serve until Ctrl-C."""
        with suppress(KeyboardInterrupt):
            self._process.wait()
        self.close()

    def close(self) -> None:
        """Stop the server, once all is stored."""
        self._stop()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def serve(
    sources: str | Iterable[str] = (),
    model: "Model | str | Path | None" = None,
    *,
    config: str | Path | None = None,
    **settings: Any,
) -> Room:
    """Start `eegaffect serve` in a process of its own, and return when it is ready. Keep the result, or it stops.

    Its `readings()` begin with the first that it makes. Its warnings go to standard error.

    Args:
        sources: Headsets, written as for `--source`.
        model: A model, its path, or "starter". Without one, nothing is inferred.
        config: A room's TOML file.
        settings: Any key of that file, such as `port=0` for a free port, `data_dir`, `record` or `allow_origins`.

    Raises:
        InputError: A setting or the model is unusable, or the port is taken.

    Example:
        >>> with eegaffect.serve("lsl:*", "starter", port=0) as room:
        ...     room.post_event("rest")
        ...     for reading in room.readings():
        ...         print(reading["label"])
    """
    with TemporaryDirectory(prefix="eegaffect-") as scratch:
        if model is not None and not isinstance(model, str | os.PathLike):
            from eegaffect_models.model_file.archive import save_model

            save_model(model, path := Path(scratch, "model.eegmodel"))
            model = path
        listed = [sources] if isinstance(sources, str) else list(sources)
        order = json.dumps(
            {"sources": listed, "config": config, "flags": settings | {"model": model}}, default=os.fspath
        )
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "eegaffect.room_process"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            # A group of its own, so that Ctrl-C in a notebook stops the cell and not the room.
            process_group=0 if os.name == "posix" else None,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        try:
            return Room(process, _started(process, order))
        except BaseException:
            _stop(process)
            raise


def _started(process: "subprocess.Popen[str]", order: str) -> dict[str, Any]:
    assert process.stdin and process.stdout
    print(order, file=process.stdin, flush=True)
    answer: dict[str, Any] = json.loads(process.stdout.readline() or "{}")
    if "url" not in answer:
        raise InputError(answer.get("error", "The server stopped while it was starting. Standard error says why."))
    return answer


def _stop(process: "subprocess.Popen[str]") -> None:
    """The server stops when its input ends. Where a forked worker holds that open, the line does it."""
    try:
        process.communicate("stop\n", _STOP_WAIT_S)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
