import math
import signal
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from eegaffect_devices.core.errors import InputError

if TYPE_CHECKING:
    from eegaffect_devices.sources.base import Source
    from eegaffect_devices.writers.source_recorder import SourceRecorder


def record(
    source: Annotated[str, typer.Option(metavar="SPEC", help="What to record, such as lsl:NAME or brainflow:muse_2.")],
    out: Annotated[Path, typer.Option(metavar="FILE.bdf", help="The file to write.")],
    seconds: Annotated[float | None, typer.Option(help="Stop after this much signal, rather than at Ctrl-C.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")] = False,
) -> None:
    """Save one source's raw EEG and markers as BDF, through drop-outs."""
    from eegaffect_devices.sources import create_source
    from eegaffect_devices.sources.spec import parse_source
    from eegaffect_devices.writers.source_recorder import SourceRecorder

    if seconds is not None and not 0 < seconds < math.inf:
        raise InputError(f"--seconds takes a number above 0, not {seconds:g}.")
    spec = parse_source(source)
    _check_destination(out, overwrite, spec.paths)
    live = create_source(spec)
    recorder = SourceRecorder(live, out, lambda line: typer.echo(line, err=True), seconds=seconds, overwrite=overwrite)
    _run_until_interrupted(recorder, live)
    if (writer := recorder.writer) is None:
        raise InputError("No signal came, so no file was written. `eegaffect devices` lists what is in sight.")
    gaps = f", with {recorder.gaps} gap{'s' * (recorder.gaps > 1)}" if recorder.gaps else ""
    typer.echo(f"Saved {writer.samples / writer.rate:.1f} s of {len(writer.channels)} channels to {out}{gaps}.")


def _check_destination(out: Path, overwrite: bool, inputs: tuple[Path, ...]) -> None:
    """Before a headset is waited for."""
    if out.suffix.lower() != ".bdf":
        raise InputError(f"Recordings are written as BDF, so --out has to end in .bdf, unlike {out}.")
    if not out.parent.is_dir():
        raise InputError(f"There is no folder {out.parent}. Create it, or choose another --out.")
    if any(out.resolve() == path.resolve() for path in inputs):
        raise InputError(f"{out} is the file that is being replayed. Choose another --out.")
    if out.exists() and not overwrite:
        raise InputError(f"{out} exists already. Choose another name, or give --overwrite.")


def _run_until_interrupted(recorder: "SourceRecorder", source: "Source") -> None:
    """In a thread of its own, where no signal can interrupt the writing of a record."""
    from concurrent.futures import ThreadPoolExecutor, wait

    interruptions: list[int] = []
    with ExitStack() as handlers, ThreadPoolExecutor(1) as thread:
        for number in (signal.SIGINT, signal.SIGTERM):
            former = signal.signal(number, lambda received, _: interruptions.append(received))
            handlers.callback(signal.signal, number, former)
        running = thread.submit(recorder.run)
        while not wait([running], 0.1).done:
            if interruptions:
                recorder.stop()
                # A board that is still starting has to be closed from outside.
                if not wait([running], 1.0).done:
                    source.close()
        running.result()
