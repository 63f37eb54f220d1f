"""The shapes of sessions, events and reviews. Later versions may add fields."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field


class _Open(BaseModel):
    model_config = ConfigDict(extra="allow")


class SessionTimes(_Open):
    session: str = Field(description="Its id.")
    name: str
    started: str
    ended: str | None


class SessionInfo(SessionTimes):
    wearers: list[str]
    headsets: list[str]


class SessionChange(SessionTimes):
    """On the feed, when a session starts or ends."""

    type: Literal["session"]
    headset: None


class Event(_Open):
    type: Literal["event"]
    event: str = Field(description="Its id.")
    label: str
    time: str
    unix_s: float = Field(description="The same time in seconds since 1970, to the microsecond.")
    duration_s: float | None = Field(description="Null: it holds until the next event.")
    headset: str | None = Field(description="Null for the whole room.")
    wearer: str | None
    session: str | None
    source: Literal["api", "marker"]


class ListedEvent(Event):
    headsets: list[str] = Field(description="All that reported it, if it is a marker.")


class Estimate(_Open):
    mean: float
    interval: tuple[float, float] | None = Field(description="95%; null with too little data.")


class Statistics(_Open):
    readings: int
    labelled: int
    coverage: float | None = Field(description="The share of readings that got a label.")
    withheld: dict[str, int] = Field(description="Readings without a label, by reason.")
    labels: dict[str, Estimate] = Field(description="Each class's share of the labels.")
    probabilities: dict[str, Estimate]
    valence: Estimate | None
    arousal: Estimate | None
    measured: int = Field(description="How many stretches of signal the measures rest on.")
    measures: dict[str, Estimate]
    measures_vs_baseline: dict[str, Estimate]


class ConditionSummary(Statistics):
    condition: str | None = Field(description="Null for windows that no one event held through.")


class GroupSummary(ConditionSummary):
    people: int


class _Person(_Open):
    wearer: str | None = Field(description="Null for a headset with nobody named.")
    headsets: list[str]
    models: list[str]


class WearerSummary(_Person, Statistics):
    conditions: list[ConditionSummary]


class _Review(SessionTimes):
    headsets: list[str]
    models: list[dict[str, object]] = Field(description="The summaries of the models that were used.")
    simulated: bool


class Summary(_Review):
    wearers: list[WearerSummary]
    conditions: list[GroupSummary] = Field(description="The group. A mean needs five people.")
    conditions_left_out: int = Field(description="The rarest, where there are very many.")


class _Curves(_Open):
    """One value for each time, or null."""

    classes: list[str]
    probabilities: dict[str, list[float | None]]
    valence: list[float | None] | None
    arousal: list[float | None] | None
    measures: dict[str, list[float | None]]
    measures_vs_baseline: dict[str, list[float | None]]


class WithheldStretch(_Open):
    start: float
    end: float
    reason: str


class WearerTimeline(_Person, _Curves):
    readings: list[int]
    withheld: list[float | None] = Field(description="The share without a label, or with no model, without measures.")
    withheld_stretches: list[WithheldStretch]


class GroupTimeline(_Curves):
    step_s: int
    times: list[int]
    people: list[int]
    least_people: int


class Timeline(_Review):
    since: str
    until: str
    step_s: int
    times: list[int] = Field(description="When each step starts, in seconds since 1970.")
    wearers: list[WearerTimeline]
    group: GroupTimeline
    events: list[ListedEvent]
    events_left_out: int
