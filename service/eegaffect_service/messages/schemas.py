"""The shapes of the API's answers and of the feed's messages. Later versions may add fields."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from eegaffect_service.messages.sessions import Event, SessionChange

Role = Literal["viewer", "operator"]
State = Literal["connecting", "warming_up", "baseline", "streaming", "stalled", "ended", "error"]


class Open(BaseModel):
    model_config = ConfigDict(extra="allow")


class Problem(Open):
    detail: str = Field(description="What went wrong and how to fix it, fit to show to a user.")


class Health(Open):
    status: Literal["ok", "degraded"]
    storage: str = Field(description='"ok", or why readings are not being stored.')
    broker: str | None = Field(None, description='Only with a broker: "ok", or that it is out of reach.')


class Access(Open):
    role: Role
    token_required: bool


class HeadsetInfo(Open):
    headset: str
    state: State
    detail: str
    time: str
    source: str
    simulated: bool
    channels: list[str] = Field(description="Empty until the source has been found.")
    rate: float | None = Field(description="In hertz, as the source declares it.")
    measured_rate: float | None = Field(description="Samples that arrive per second.")
    model: str | None
    baseline_progress: float | None = Field(description="From 0 to 1; null unless the model needs a baseline.")
    recording: bool
    warnings: list[str]
    readings: int
    skipped: int = Field(description="Windows left unscored because scoring fell behind.")
    reconnects: int
    removed: bool = Field(description="True only in a removed headset's last status.")
    node: str | None = Field(description="The machine that it belongs to, as HOST:PORT; null without a broker.")
    remote: bool = Field(description="That is another machine, so the headset cannot be changed from here.")
    display_name: str | None = None
    label: str | None = Field(None, description="What to call it: its display name, or else its name.")
    device: str | None = Field(None, description="Its LSL source id, serial number, address or port.")
    wearer: str | None = None
    wearer_since: str | None = Field(None, description="When they were given this headset.")
    ask_wearer: str | None = Field(None, description="Why the wearer is no longer known. Setting `wearer` answers it.")
    previous_wearer: str | None = Field(None, description="With `ask_wearer`: who had it last.")
    personal_model: bool = Field(False, description="`model` is the wearer's own.")


class WearerInfo(Open):
    name: str
    wearer: str = Field(description="The name again, under the key that readings have.")
    consented: str = Field(description="When they were added, which records their consent.")
    consent_note: str | None
    headset: str | None = Field(description="The one that they have now.")
    calibrations: int
    model: str | None = Field(description="The id of the personal model that follows them.")
    remote: bool = Field(description="Only other machines of the room have files of theirs.")


class Score(Open):
    split: str
    balanced_accuracy: float
    interval: tuple[float, float]
    chance: float
    p_value: float | None
    above_chance: bool
    windows: int
    trials: int
    verdict: str | None = Field(None, description="above_chance, too_little_data or at_chance. Older models lack it.")
    threshold: float | None = Field(None, description="The p-value below which a score is above chance.")
    coverage: dict[str, float | None] | None = Field(None, description="By class, the share of windows with a label.")


class ModelInfo(Open):
    id: str
    recipe: str
    chosen: list[str] = Field(description="The recipes in use, where `recipe` chooses among several.")
    kind: str
    channels: list[str]
    rate: float
    window_s: float
    classes: list[str]
    needs_baseline: bool
    simulated: bool
    cautions: list[str]
    above_chance: bool
    score: Score | None = Field(description="On data that the model was not trained on; null if it was never tested.")


class Erasure(Open):
    headset: str
    readings: int
    files: int
    pending: bool | None = Field(None, description="Only with a broker: true if that has yet to be told.")


class WearerErasure(Open):
    wearer: str
    readings: int
    files: int
    pending: bool | None = Field(None, description="Only with a broker: true if that has yet to be told.")


class Window(Open):
    start_s: float
    end_s: float


class Stimulus(Open):
    marker: str
    onset_s: float = Field(description="On the scale of `window`.")
    averaged: int = Field(description="How many epochs the label rests on.")


class Reading(Open):
    type: Literal["reading"]
    id: int
    headset: str
    time: str
    window: Window = Field(description="Seconds of signal since the source started.")
    label: str | None
    emotion: str | None
    valence: float | None
    arousal: float | None
    probabilities: dict[str, float] | None
    withheld: str | None = Field(description="Why there is no label.")
    quality: dict[str, str]
    bridged: int = Field(description="How many of the window's samples were filled in over short losses.")
    model: str
    stimulus: Stimulus | None = Field(None, description="Only from a model of event-related potentials.")
    local_id: bool = Field(False, description="Only where true: other servers may know this reading by another id.")
    wearer: str | None = None
    session: str | None = None
    condition: str | None = Field(None, description="The label of the event that held through the whole window.")
    signal_time: str | None = Field(None, description="When the window's last sample was taken.")
    usable: float | None = Field(None, description="The share of the window that the label rests on.")


class Hello(Open):
    type: Literal["hello"]
    schema_version: int
    version: str
    role: Role
    last_id: int
    hop: float
    models: list[ModelInfo]
    headsets: list[HeadsetInfo]
    session: dict[str, Any] | None = Field(None, description="The one that is running.")
    condition: str | None = Field(None, description="The label of the event that holds for the whole room now.")


class Status(HeadsetInfo):
    type: Literal["status"]


class SpectralMeasures(Open):
    """They describe the spectrum, and infer no emotion. The relative powers are shares of all five bands."""

    relative_delta: float
    relative_theta: float
    relative_alpha: float
    relative_beta: float
    relative_gamma: float
    beta_over_alpha_theta: float
    frontal_alpha_asymmetry: float | None = Field(description="ln(right) - ln(left); null without a good frontal pair.")


class Signal(Open):
    type: Literal["signal"]
    headset: str
    time: str
    quality: dict[str, str]
    band_power: dict[str, dict[str, float]] = Field(description="By channel and band, in square microvolts.")
    baseline_progress: float | None
    measured_rate: float | None
    wearer: str | None = None
    session: str | None = None
    condition: str | None = None
    signal_time: str | None = Field(None, description="When the last sample was taken.")
    window_s: float | None = Field(None, description="The seconds of signal that this message describes.")
    measures: SpectralMeasures | None = Field(None, description="From the good channels; null if none is good.")
    measures_vs_baseline: SpectralMeasures | None = Field(None, description="Each less its value in the baseline.")
    measures_baseline_progress: float | None = Field(None, description="From 0 to 1; null if none is being taken.")


class Trace(Open):
    type: Literal["trace"]
    headset: str
    rate: float
    after_gap: bool
    samples: dict[str, list[float | None]] = Field(description="Microvolts, by channel.")


class Gap(Open):
    type: Literal["gap"]
    reason: Literal["slow", "not_stored", "unknown_id"]
    after: int
    until: int
    missed: int | None


FEED_MESSAGES: tuple[type[BaseModel], ...] = (Hello, Status, Reading, Signal, Trace, Gap, Event, SessionChange)
REFUSALS: dict[int | str, dict[str, Any]] = {"4XX": {"model": Problem, "description": "Refused"}}
