"""The service's figures, in Prometheus's format."""

from collections.abc import Iterator
from dataclasses import dataclass

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from eegaffect_service.feed.hub import Hub
from eegaffect_service.headsets.room import Room
from eegaffect_service.storage.store import Store

_LATENCY_BUCKETS_S = [
    ms / 1000 for ms in (1, 2, 3, 4, 5, 7.5, 10, 15, 20, 30, 50, 75, 100, 250, 500, 1000, 2500, 10_000)
]
_COUNTERS = {
    "readings": "Readings made, withheld ones included.",
    "skipped": "Windows left unscored because scoring fell behind.",
    "reconnects": "Connections after the first.",
}


class Metrics:
    def __init__(self) -> None:
        self._registry = CollectorRegistry()
        ProcessCollector(registry=self._registry)
        self.observe_latency = Histogram(
            "eegaffect_latency_seconds",
            "From the arrival of a window's last sample until its reading is written to the last client.",
            buckets=_LATENCY_BUCKETS_S,
            registry=self._registry,
        ).observe

    def watch(self, room: Room, hub: Hub, store: Store) -> None:
        self._registry.register(_Snapshot(room, hub, store))

    def register(self, collector: Collector) -> None:
        self._registry.register(collector)

    def render(self) -> bytes:
        return generate_latest(self._registry)


@dataclass(eq=False)
class _Snapshot(Collector):
    """Reads the counters that the parts keep anyway, so nothing is paid between scrapes."""

    room: Room
    hub: Hub
    store: Store

    def collect(self) -> Iterator[Metric]:
        yield from self._of_headsets()
        yield GaugeMetricFamily("eegaffect_clients", "Feed clients connected.", self.hub.clients)
        yield CounterMetricFamily("eegaffect_slow_clients", "Times that a client fell behind.", self.hub.slow_gaps)
        yield GaugeMetricFamily("eegaffect_storage_ok", "0 while readings cannot be stored.", not self.store.problem)
        yield CounterMetricFamily("eegaffect_unstored", "Readings that were sent but never stored.", self.store.lost)

    def _of_headsets(self) -> Iterator[Metric]:
        headsets = self.room.describe()
        states = GaugeMetricFamily("eegaffect_headset_state", "1 for the present state.", labels=["headset", "state"])
        for headset in headsets:
            states.add_metric([headset["headset"], headset["state"]], 1)
        yield states
        for key, meaning in _COUNTERS.items():
            counter = CounterMetricFamily(f"eegaffect_{key}", meaning, labels=["headset"])
            for headset in headsets:
                counter.add_metric([headset["headset"]], headset[key])
            yield counter
