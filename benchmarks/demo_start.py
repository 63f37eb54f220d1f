"""Seconds from `eegaffect demo` to its first label: on a first run, with nothing compiled, and on later ones.

python benchmarks/demo_start.py [--later N] [--released FOLDER]
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import psutil
from websockets.sync.client import connect

PACKAGES = ("devices", "models", "service")


def start(code: Path, scratch: Path) -> tuple[float, float, float]:
    """The seconds until it serves and until a label, and the CPU seconds that it took."""
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(str(code / package) for package in PACKAGES),
        "NUMBA_CACHE_DIR": str(scratch / "compiled"),
        "EEGAFFECT_CACHE_DIR": str(scratch / "cache"),
        "EEGAFFECT_DATA_DIR": tempfile.mkdtemp(dir=scratch),
    }
    command = [sys.executable, "-P", "-m", "eegaffect_service", "demo", "--no-browser", "--port", "0"]
    began = time.perf_counter()
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as demo:
        try:
            address = next(found[1] for line in demo.stderr if (found := re.search(r"Serving on http(\S+)", line)))
            serving = time.perf_counter() - began
            with connect(f"ws{address}/v1/feed?types=reading&after=0", proxy=None, open_timeout=120) as feed:
                while not json.loads(feed.recv(120)).get("label"):
                    pass
                labelled = time.perf_counter() - began
            process = psutil.Process(demo.pid)
            return serving, labelled, sum(sum(one.cpu_times()[:4]) for one in (process, *process.children()))
        finally:
            demo.terminate()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--later", type=int, default=3, help="later runs, of which the median is given")
    parser.add_argument("--released", type=Path, help="an unpacked earlier commit, to measure beside this one")
    given = parser.parse_args()
    print(f"{'':22}{'serving':>9}{'label':>9}{'CPU':>9}")
    for name, code in (("this", Path(__file__).resolve().parents[1]), ("released", given.released)):
        if code:
            with tempfile.TemporaryDirectory() as scratch:
                first, *later = (start(code, Path(scratch)) for _ in range(1 + given.later))
            for run, figures in (("first run", first), ("later", map(median, zip(*later, strict=True)))):
                print(f"{name + ', ' + run:22}" + "".join(f"{seconds:7.1f} s" for seconds in figures), flush=True)


if __name__ == "__main__":
    main()
