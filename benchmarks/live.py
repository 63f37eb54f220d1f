"""The live service's capacity, latency, memory and start-up, from a real server that replays real EEG.

python benchmarks/live.py [capacity] [latency] [cores] [start] [--seconds 10] [--headsets 30,100,200,...]

Capacity is measured for the released commit too, with `emd-svm`, and for the starter.
"""

import argparse
import math
import os
import statistics
import subprocess
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from itertools import cycle, islice
from pathlib import Path

import harness
import numpy as np
import psutil
from harness import RELEASED, released_code
from live_latency import listen, pushes_of, start_sender
from prometheus_client.parser import text_string_to_metric_families
from scipy.signal import resample_poly

from eegaffect_devices.core.chunk import Chunk
from eegaffect_devices.writers.bdf_writer import BdfWriter
from eegaffect_models import load_dataset
from support.command_line import EEGAFFECT
from support.server import Server, wait_for

RATE, HOP_S = 250, 0.5
CHANNELS = ("F3", "F4", "FC5", "FC6", "P7", "P8", "O1", "O2")
SCRATCH = Path(harness.SCRATCH.name)


@dataclass(frozen=True)
class Load:
    """A room under steady load. Latency is the server's own histogram: last sample due, to reading written."""

    headsets: int
    readings_per_s: float
    signals_per_s: float
    skipped: int
    labelled: float
    p50_ms: float
    p99_ms: float
    cpu_ms_per_reading: float
    memory_mb: float

    @property
    def sustained(self):
        """Nothing skipped since the start, and no backlog: nearly every reading is out before the next is due."""
        return not self.skipped and self.p99_ms < 1000 * HOP_S and self.readings_per_s > 0.97 * self.headsets / HOP_S


@cache
def model(released=False):
    """Each version trains its own, so today's has today's cleaning."""
    path = SCRATCH / f"emd-svm-{released}.eegmodel"
    flags = ["--recipe", "emd-svm", "--channels", "F3,F4", "--stars", "4", "--iterations", "2", "--out", path]
    environment = os.environ | (released_code() if released else {})
    subprocess.run(
        [*EEGAFFECT, "train", harness.real_eeg("gameemo"), *flags], env=environment, capture_output=True, check=True
    )
    return path


@cache
def recordings():
    """GAMEEMO's recordings as an 8-channel, 250 Hz headset would send them."""
    paths = []
    for number, trial in enumerate(load_dataset(harness.real_eeg("gameemo")).trials):
        recording = trial.load()
        samples = recording.read()[[recording.channels.index(name) for name in CHANNELS]]
        samples = resample_poly(samples, RATE, round(recording.rate), axis=1, padtype="mean")
        with BdfWriter(SCRATCH / f"{number}.bdf", CHANNELS, RATE) as writer:
            writer.write(Chunk(samples.astype(np.float32)))
        paths.append(writer.path)
    return paths


def serving(sources, variant="emd-svm"):
    flags = [part for source in sources for part in ("--source", source)]
    flags += (
        ["--model", "starter", "--baseline-s", 9] if variant == "starter" else ["--model", model(variant == RELEASED)]
    )
    environment = released_code() if variant == RELEASED else None
    return Server(*flags, "--max-headsets", 2000, data_dir=tempfile.mkdtemp(dir=SCRATCH), environment=environment)


def replays(count):
    return [f"desk-{number}=file:{path}" for number, path in enumerate(islice(cycle(recordings()), count))]


def load(headsets, seconds=20, variant="emd-svm"):
    """All the headsets start together, and one client follows the whole feed."""
    with serving(replays(headsets), variant) as server, ThreadPoolExecutor(1) as thread:
        wait_for(lambda: time.sleep(1) or all(each["readings"] for each in server.headsets().values()))
        counted = Counter()
        client = thread.submit(listen, server.feed_url(), 1, seconds + 3, counted)
        process = psutil.Process(server.process.pid)
        time.sleep(2)
        before, began, cpu_s = _histogram(server), time.monotonic(), _cpu_s(process)
        time.sleep(seconds)
        elapsed, cpu_s = time.monotonic() - began, _cpu_s(process) - cpu_s
        bounds, counts = (_histogram(server) - before * [[0], [1]]).tolist()
        p50_ms, p99_ms = (1000 * np.interp(share * counts[-1], [0, *counts], [0, *bounds]) for share in (0.5, 0.99))
        received = client.result()
        return Load(
            headsets,
            counts[-1] / elapsed,
            counted["signal"] / (seconds + 3),
            sum(each["skipped"] for each in server.headsets().values()),
            statistics.mean(reading.labelled for reading in received),
            p50_ms,
            p99_ms,
            1000 * cpu_s / counts[-1],
            sum(each.memory_info().rss for each in (process, *process.children())) / 1e6,
        )


def sweeps(variants, seconds=10):
    """Each variant's loads, which close in on its capacity to within a tenth.

    The variants take turns, since a shared machine's speed changes from minute to minute.
    """
    loads = {variant: [load(30, seconds, variant)] for variant in variants}
    while counts := {variant: count for variant in variants if (count := _next_count(loads[variant]))}:
        for variant, count in counts.items():
            loads[variant].append(load(count, seconds, variant))
    return {variant: sorted(tried, key=lambda each: each.headsets) for variant, tried in loads.items()}


def _next_count(loads):
    most = max(capacity(loads), 30)
    too_many = min((each.headsets for each in loads if each.headsets > most), default=math.inf)
    if len(loads) == 1:
        # A guess from the cost of a reading, which is higher in a small room than in a full one.
        return 10 * round(90 / loads[0].cpu_ms_per_reading) + 40
    if too_many <= 1.1 * most + 10:
        return None
    return 10 * round(min(1.3 * most, (most + too_many) / 2) / 10 if most > 30 else too_many / 12.5)


def print_cores(variants, seconds=10, headsets=700):
    """Readings a second of a large room, when the server may use one core and when it may use two."""
    me, rows = psutil.Process(), []
    every = me.cpu_affinity()
    for variant in variants:
        rates = []
        for cores in (every[:1], every[:2]):
            me.cpu_affinity(cores)
            rates.append(load(headsets, seconds, variant).readings_per_s)
        rows.append([variant, *(f"{rate:.0f}" for rate in rates), f"{rates[1] / rates[0]:.2f}"])
    me.cpu_affinity(every)
    harness.print_table([f"Readings/s of {headsets} headsets", "One core", "Two", "Ratio"], rows)


def capacity(loads):
    return max((each.headsets for each in loads if each.sustained), default=0)


def memory(loads):
    """Megabytes resident with the fewest headsets, and for each further one."""
    first, last = loads[0], loads[-1]
    return first.memory_mb, (last.memory_mb - first.memory_mb) / max(last.headsets - first.headsets, 1)


def plot(loads, path=harness.OUTPUT / "latency.png"):
    from matplotlib.figure import Figure

    axes = Figure(figsize=(6.4, 3.6), layout="constrained").subplots()
    counts = [each.headsets for each in loads]
    axes.plot(counts, [each.p99_ms for each in loads], "o-", label="99th percentile")
    axes.plot(counts, [each.p50_ms for each in loads], "s-", label="median")
    for each in loads:
        if not each.sustained:
            axes.annotate("not sustained ", (each.headsets, each.p99_ms), ha="right")
    axes.set(xlabel="Headsets (8 channels, 250 Hz, 2 readings a second)", ylabel="Last sample to reading sent (ms)")
    axes.set(yscale="log", title=harness.hardware())
    axes.yaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.3)
    axes.legend()
    axes.figure.savefig(path, dpi=130)
    return path


def latency(headsets=30, subscribers=100, seconds=20, variant="emd-svm"):
    """The median and the 99th percentile in ms, from a push into a real LSL outlet to each client's receipt."""
    paths = list(islice(cycle(recordings()), headsets))
    sources = [f"lsl:desk-{number}" for number in range(headsets)]
    with serving(sources, variant) as server, start_sender(paths, seconds + 16) as sender:
        wait_for(lambda: time.sleep(1) or all(each["readings"] for each in server.headsets().values()))
        received = listen(server.feed_url(), subscribers, seconds)
        pushed = pushes_of(sender)
    delays = [1000 * (at - pushed[each.headset, each.end_s]) for each in received for at in each.times]
    assert len(delays) > 0.9 * subscribers * seconds * headsets / HOP_S, "Readings are missing."
    return tuple(np.percentile(delays, [50, 99]).tolist())


def serve_ready_s(runs=5):
    """The median time from starting `serve`, with a model and a headset, to an answer from /healthz."""
    sources, _, times = replays(1), model(False), []
    for _ in range(runs):
        began = time.monotonic()
        with serving(sources) as server:
            server.get("/healthz")
            times.append(time.monotonic() - began)
    return statistics.median(times)


def _cpu_s(server):
    """With its scoring processes."""
    return sum(sum(each.cpu_times()[:2]) for each in (server, *server.children()))


def _histogram(server):
    """Upper bounds in seconds, above cumulative counts. The open bucket counts as a minute."""
    lines = [line for line in server.http.get("/metrics").text.splitlines() if "latency_seconds_bucket" in line]
    buckets = [sample for family in text_string_to_metric_families("\n".join(lines)) for sample in family.samples]
    return np.array([(min(float(bucket.labels["le"]), 60), bucket.value) for bucket in buckets]).T


def _print_loads(loads):
    header = (
        "Headsets",
        "Readings/s",
        "Signals/s",
        "Skipped",
        "Labelled",
        "p50 ms",
        "p99 ms",
        "CPU ms/reading",
        "Memory MB",
    )
    formats = ("d", ".0f", ".0f", "d", ".0%", ".1f", ".1f", ".2f", ".0f")
    harness.print_table(header, [map(format, vars(each).values(), formats) for each in loads])
    print(f"\nCapacity: {capacity(loads)} headsets.")
    print("Memory: {:.0f} MB, and {:.2f} MB for each further headset.".format(*memory(loads)))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help="any of capacity, latency, cores and start; by default all")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument(
        "--headsets", type=lambda text: [int(part) for part in text.split(",")], help="in place of a search"
    )
    parser.add_argument("--variants", nargs="+", default=(RELEASED, "emd-svm", "starter"))
    given = parser.parse_args()
    every = ("capacity", "latency", "cores", "start")
    if not (parts := set(given.parts or every)) <= set(every):
        parser.error(f"the parts are {', '.join(every)}")
    print(harness.hardware(), end="\n\n")
    if "capacity" in parts:
        capacities = {}
        if counts := given.headsets:
            found = {variant: [load(count, given.seconds, variant) for count in counts] for variant in given.variants}
        else:
            found = sweeps(given.variants, given.seconds)
        for variant, loads in found.items():
            print(f"\n{variant}\n")
            _print_loads(loads)
            capacities[variant] = capacity(loads)
            if variant == "emd-svm":
                print(f"Plot: {plot(loads)}")
        if capacities.get(RELEASED) and "emd-svm" in capacities:
            print(f"\nWith emd-svm: {capacities['emd-svm'] / capacities[RELEASED]:.2f} times the released commit.")
    for variant in given.variants if "latency" in parts else ():
        p50_ms, p99_ms = latency(seconds=given.seconds, variant=variant)
        print(f"{variant}, 30 LSL headsets to 100 clients: p50 {p50_ms:.1f} ms, p99 {p99_ms:.1f} ms.")
    if "cores" in parts:
        print_cores(given.variants, given.seconds)
    if "start" in parts:
        print(f"serve is ready in {serve_ready_s():.1f} s.")


if __name__ == "__main__":
    main()
