from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer


def _flag(name: str, value: str, text: str, **more: Any) -> Any:
    return typer.Option(name, metavar=value, help=text, show_default=False, **more)


Texts: TypeAlias = list[str] | None
Port = Annotated[int | None, _flag("--port", "P", "The port to listen on; 0 picks a free one. [default: 8000]")]


def serve(
    source: Annotated[Texts, _flag("--source", "SPEC", "[HEADSET=]KIND:WHAT[?option=value&...]; repeatable.")] = None,
    model: Annotated[
        Path | None, _flag("--model", "FILE", "A model file, or starter. Without one, no label is given.")
    ] = None,
    config: Annotated[Path | None, _flag("--config", "FILE.toml", "A room's settings. Flags override them.")] = None,
    host: Annotated[
        str | None, _flag("--host", "ADDRESS", "Any but loopback needs a token. [default: 127.0.0.1]")
    ] = None,
    port: Port = None,
    hop: Annotated[float | None, _flag("--hop", "S", "Seconds between readings. [default: 0.5]")] = None,
    baseline_s: Annotated[float | None, _flag("--baseline-s", "S", "Seconds of rest. [default: 60]")] = None,
    data_dir: Annotated[Path | None, _flag("--data-dir", "DIR", "Where readings and recordings are kept.")] = None,
    retention_days: Annotated[float | None, _flag("--retention-days", "N", "Delete what is older.")] = None,
    record: Annotated[bool | None, typer.Option("--record/--no-record", help="Store raw EEG as BDF.")] = None,
    token: Annotated[str | None, _flag("--token", "T", "The operator's token.", envvar="EEGAFFECT_TOKEN")] = None,
    viewer_token: Annotated[
        str | None, _flag("--viewer-token", "T", "A token that can only look.", envvar="EEGAFFECT_VIEWER_TOKEN")
    ] = None,
    tls_cert: Annotated[Path | None, _flag("--tls-cert", "FILE", "Serve HTTPS with this PEM certificate.")] = None,
    tls_key: Annotated[Path | None, _flag("--tls-key", "FILE", "The certificate's private key.")] = None,
    allow_hosts: Annotated[Texts, _flag("--allow-host", "NAME", "A host name to answer to; repeatable.")] = None,
    allow_origins: Annotated[Texts, _flag("--allow-origin", "URL", "A web page that may connect; repeatable.")] = None,
    allow_dirs: Annotated[Texts, _flag("--allow-dir", "DIR", "A folder that the API may open; repeatable.")] = None,
    max_clients: Annotated[int | None, _flag("--max-clients", "N", "Feed clients at once. [default: 500]")] = None,
    max_headsets: Annotated[int | None, _flag("--max-headsets", "N", "Headsets at once. [default: 1000]")] = None,
    lsl_out: Annotated[bool | None, typer.Option("--lsl-out/--no-lsl-out", help="Send labels to LSL.")] = None,
    osc_out: Annotated[Texts, _flag("--osc-out", "HOST:PORT", "Send readings as OSC; repeatable.")] = None,
    nats: Annotated[
        str | None, _flag("--nats", "URL", "Share one room with other machines.", envvar="EEGAFFECT_NATS")
    ] = None,
    nats_creds: Annotated[Path | None, _flag("--nats-creds", "FILE", "A NATS user's .creds file.")] = None,
    nats_ca: Annotated[Path | None, _flag("--nats-ca", "FILE", "Trust the broker by this PEM certificate.")] = None,
    nats_cert: Annotated[Path | None, _flag("--nats-cert", "FILE", "A PEM certificate to show the broker.")] = None,
    nats_key: Annotated[Path | None, _flag("--nats-key", "FILE", "That certificate's private key.")] = None,
    reset_room: Annotated[
        bool | None, typer.Option("--reset-room", help="Forget how headsets were changed in the dashboard or the API.")
    ] = None,
) -> None:
    """Stream readings from headsets over a WebSocket, and store them."""
    # Every other parameter has the name of its setting.
    flags = {name: value for name, value in locals().items() if name not in ("source", "config")}

    from eegaffect_service.config.listener import listen
    from eegaffect_service.config.settings import load_settings

    settings, listener = listen(load_settings(config, source or [], flags))

    from eegaffect_service.server import log_to_standard_error, run
    from eegaffect_service.service import Service

    log_to_standard_error()
    run(Service(settings), listener)
