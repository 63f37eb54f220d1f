"""The process behind `serve`. It reads its settings as a line of JSON, answers with one, and stops at the next."""

import json
import logging
import os
import signal
import sys
import threading
from pathlib import Path
from typing import Any, TextIO

from eegaffect_devices.core.errors import InputError
from eegaffect_service.config.listener import address_of, listen
from eegaffect_service.config.settings import load_settings


def main() -> None:
    # The pipes move off the standard streams: libraries print there, and on Windows a read that waits on standard
    # input holds up the loading of native libraries.
    orders, answers = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w")
    nowhere = os.open(os.devnull, os.O_RDWR)
    for standard in (0, 1):
        os.dup2(nowhere, standard)
    try:
        _serve(json.loads(orders.readline()), orders, answers)
    except (InputError, OSError) as error:
        print(json.dumps({"error": str(error).replace("The command line", "serve()")}), file=answers, flush=True)
        sys.exit(1)


def _serve(order: dict[str, Any], orders: TextIO, answers: TextIO) -> None:
    config = Path(order["config"]) if order["config"] else None
    settings, listener = listen(load_settings(config, order["sources"], order["flags"]))

    from eegaffect_service.server import log_to_standard_error, run
    from eegaffect_service.service import Service

    log_to_standard_error()
    logging.getLogger("eegaffect_service").setLevel(logging.WARNING)
    service = Service(settings)
    started = {
        "url": address_of(settings),
        "token": settings.token,
        "certificate": settings.tls_cert and str(settings.tls_cert),
        "data_dir": str(service.folder.path),
        "after": service.store.last_id,
    }

    def follow_the_script() -> None:
        try:
            print(json.dumps(started), file=answers, flush=True)
            os.read(orders.fileno(), 1)
        finally:
            signal.raise_signal(signal.SIGINT)

    run(service, listener, on_ready=threading.Thread(target=follow_the_script, daemon=True).start)


if __name__ == "__main__":
    main()
