from typing import Annotated

import typer

from eegaffect_service.commands.serve import Port, Texts


def demo(
    headsets: Annotated[int, typer.Option(min=1, max=1000, metavar="N", help="How many simulated people.")] = 6,
    port: Port = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Do not open the dashboard.")] = False,
    allow_origins: Annotated[
        Texts, typer.Option("--allow-origin", metavar="URL", help="A web page that may connect; repeatable.")
    ] = None,
) -> None:
    """See it work on simulated people, with no headset and no data."""
    from eegaffect_service.commands.demo_room import run_demo

    run_demo(headsets, port, allow_origins or [], open_browser=not no_browser)
