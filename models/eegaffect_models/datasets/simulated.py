"""Labelled trials of simulated people."""

from collections.abc import Iterable, Sequence
from functools import partial

from eegaffect_devices.core.recording import Recording
from eegaffect_devices.sources.simulator import DEFAULT_CHANNELS, NEUTRAL, QUADRANTS, SimulatedPerson
from eegaffect_models.core.quadrants import axes
from eegaffect_models.datasets.trials import BASELINE, Dataset, Trial

BASELINE_S = 60.0


def simulated_dataset(
    seeds: Iterable[int],
    *,
    trials_per_quadrant: int = 2,
    trial_s: float = 27.0,
    channels: Sequence[str] | None = None,
    baseline: bool = False,
) -> Dataset:
    """One subject per seed: the person that `sim:SEED` streams, in recordings that the stream does not repeat."""
    trials = []
    for seed in seeds:
        states = [*QUADRANTS * trials_per_quadrant, *[NEUTRAL] * baseline]
        for take, state in enumerate(states, start=1):
            label, duration_s = (BASELINE, BASELINE_S) if state == NEUTRAL else (state, trial_s)
            high_valence, high_arousal = axes(label)
            trials.append(
                Trial(
                    name=f"sim-{seed} trial {take}",
                    subject=f"sim-{seed}",
                    load=partial(_record, seed, take, state, duration_s, tuple(channels or DEFAULT_CHANNELS)),
                    label=label,
                    high_valence=high_valence,
                    high_arousal=high_arousal,
                )
            )
    return Dataset("simulated people", tuple(trials), simulated=True)


def _record(seed: int, take: int, state: str, duration_s: float, channels: tuple[str, ...]) -> Recording:
    person = SimulatedPerson(seed, channels=channels, take=take)
    person.evoke(state)
    return Recording.from_array(person.record(duration_s), channels, person.rate)
