"""The whole speed table of docs/performance.md, beside the peers, and the plot of latency against headsets."""

import os

import demo_start
import live
import search_speed
import training_speed
import window_speed
from harness import hardware, print_table


def speed_rows():
    ours, pyemd, emd_package = window_speed.against_peers()
    peers = f"PyEMD {pyemd:.0f} ms ({pyemd / ours:.0f}x); emd {emd_package:.0f} ms ({emd_package / ours:.0f}x)"
    yield "Window to label, `emd-svm`, one core", f"{ours:.2f} ms", peers, "40x", "100x"
    summed, clock, plain, our_best, plain_best = search_speed.against_plain_loop()
    ratios = f"{plain:.0f} s on one core ({plain / clock:.0f}x; {plain / summed:.0f}x a core)"
    yield "Search, 30 x 100 on 2,100 windows", f"{clock:.0f} s", ratios, "10x", "50x"
    yield f"Its best score, on {search_speed.SMALL_WINDOWS}", f"{our_best:.4f}", f"{plain_best:.4f}", "within 0.005", ""
    times = training_speed.command_times()
    yield "`train` on gameemo, `emd-svm`", f"{times['emd-svm']:.0f} s", "", "60 s", "15 s"
    yield "The same, on ten times the data", f"{times['emd-svm, tenfold']:.0f} s", "", "", ""
    yield "`train` on gameemo, `auto`", f"{times['auto']:.0f} s", "", "60 s", "15 s"
    yield "`evaluate` on sam40, `auto`", f"{times['auto on sam40']:.0f} s", "", "60 s", ""
    yield "`--help`", f"{times['help']:.2f} s", "", "0.3 s", ""
    yield from live_rows(pyemd)


def live_rows(peer_ms):
    loads = live.sweeps(["emd-svm"])["emd-svm"]
    # Two readings a second each, with every core given to the peer's features and nothing to serving them.
    peer = f"at most {os.cpu_count() * 1000 / peer_ms / 2:.0f}"
    yield "Headsets at two readings a second", live.capacity(loads), peer, "200", "500"
    yield "Latency, 30 headsets and 100 clients", "p50 {:.1f} ms, p99 {:.1f} ms".format(*live.latency()), "", "50", "10"
    yield "Memory", "{:.0f} MB, and {:.2f} MB a headset".format(*live.memory(loads)), "", "400 MB, and 2 MB", ""
    yield "`serve` ready", f"{live.serve_ready_s():.1f} s", "", "3 s", ""
    yield (
        "`demo`'s first label",
        "{:.0f} s, then {:.1f} s".format(*demo_start.first_label_s()),
        "",
        "20 s, then 5 s",
        "",
    )
    for load in loads:
        figures = f"p99 {load.p99_ms:.0f} ms, {load.skipped} skipped, {load.cpu_ms_per_reading:.1f} ms of CPU a reading"
        yield f"With {load.headsets} headsets", figures, "", "", ""
    yield "Latency against headsets", f"benchmarks/out/{live.plot(loads).name}", "", "", ""


if __name__ == "__main__":
    print(hardware(), end="\n\n")
    print_table(["What", "eegaffect", "Peers", "Target", "Aim"], speed_rows())
    print()
    costs = window_speed.candidate_costs().items()
    print_table(
        ["ms a window", "14 channels", "32 channels"], ([f"`{k}`", *(f"{v:.2f}" for v in ms)] for k, ms in costs)
    )
