"""Seconds from `eegaffect demo` to its first label: on a first run, with nothing compiled, and on later ones."""

import tempfile
import time
from statistics import median

from harness import RELEASED, SCRATCH, hardware, print_table, released_code

from support.server import Server

LATER_RUNS = 3


def first_label_s(code=None):
    """A first run's, and the median of the later ones. `code` is the environment of another version."""
    names = ("NUMBA_CACHE_DIR", "EEGAFFECT_CACHE_DIR")
    environment, times = {name: tempfile.mkdtemp(dir=SCRATCH.name) for name in names} | (code or {}), []
    for _ in range(1 + LATER_RUNS):
        environment["EEGAFFECT_DATA_DIR"] = tempfile.mkdtemp(dir=SCRATCH.name)
        began = time.monotonic()
        with Server("--no-browser", command="demo", environment=environment) as server, server.feed(after=0) as feed:
            feed.until(lambda reading: reading["label"], type="reading")
            times.append(time.monotonic() - began)
    return times[0], median(times[1:])


if __name__ == "__main__":
    print(hardware(), end="\n\n")
    versions = {"Today": None, RELEASED: released_code()}
    rows = ([name, *(f"{seconds:.1f} s" for seconds in first_label_s(code))] for name, code in versions.items())
    print_table(["The demo's first label", "First run", "Later"], rows)
