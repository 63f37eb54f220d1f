"""Changes to a room that outlast a restart.

The later word wins: a change holds until the same setting of that headset is changed in the room's file or flags.
"""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.sources.lsl_selection import SELECTORS
from eegaffect_devices.sources.spec import SourceSpec, parse_source
from eegaffect_models.inference.model import Model
from eegaffect_service.config.settings import ChannelSettings
from eegaffect_service.headsets.headset import Headset
from eegaffect_service.headsets.model_catalog import ModelCatalog
from eegaffect_service.headsets.room import HeadsetPlan, Room
from eegaffect_service.headsets.saved_room import Change, SavedRoom, SavedWearing
from eegaffect_service.storage.folder import wearer_digest

_CHANNEL_OPTIONS = tuple(ChannelSettings.model_fields)
log = logging.getLogger(__name__)


class RoomChanges:
    """Its methods wait for devices and the disk, so keep them off the event loop.

    Attributes:
        default_model: The room's, for headsets that name no other.
    """

    def __init__(
        self, room: Room, saved: SavedRoom, catalog: ModelCatalog, default_model: Model | None, *, record: bool
    ) -> None:
        self.default_model = default_model
        self._room, self._saved, self._catalog, self._record = room, saved, catalog, record
        # What the file and the flags say of each headset, whether or not it is in the room now.
        self._given: dict[str, HeadsetPlan] = {}

    def start(self, plans: list[HeadsetPlan]) -> None:
        """Add the headsets of the file and the flags, and then those that were added through the API."""
        for plan in plans:
            if self.restore(plan) is None:
                log.warning(
                    "%s was removed through the dashboard or the API. Add it there again, or start with --reset-room.",
                    plan.spec.headset,
                )
        for entry in self._saved.headsets:
            if entry.name and entry.source and not self._room.find(entry.name):
                try:
                    self._add_again(entry.name, entry.source)
                except InputError as error:
                    log.warning("%s was added earlier, and cannot be added now: %s", entry.name, error)

    def restore(self, plan: HeadsetPlan) -> Headset | None:
        """Add a headset of the file, the flags or `lsl:*`, as it was last changed. None if it was removed."""
        name = plan.spec.headset
        with self._room.lock:
            self._room.check_addable(name)
            self._given[name] = plan
            entry = self._saved.of(name)
            removal = entry.changes.get("removed")
            # It was removed, and another was added under its name.
            if entry.source and removal and removal.replaced == _setting(plan, "removed"):
                return self._add_again(name, entry.source)
            with self._saved.changing():
                entry.name = entry.source = None
                entry.changes = {key: c for key, c in entry.changes.items() if c.replaced == _setting(plan, key)}
            return None if "removed" in entry.changes else self._add_changed(plan)

    def add(self, plan: HeadsetPlan, chosen: set[str], wearing: SavedWearing | None = None) -> Headset:
        """`chosen` names the plan's fields that were asked for. The others follow the room, at each start."""
        spec, name = plan.spec, plan.spec.headset
        with self._room.lock:
            self._room.check_addable(name)
            kept = replace(spec, what=str(Path(spec.what).absolute())) if spec.kind == "file" else spec
            with self._saved.changing():
                entry = self._saved.of(name)
                entry.name, entry.source, entry.wearing = name, kept.text, wearing
                entry.changes = {key: change for key, change in entry.changes.items() if key == "removed"}
                values = {"model": self._catalog.reference(plan.model), "record": plan.record}
                for key, value in (values | {"display_name": plan.display_name}).items():
                    if key in chosen:
                        entry.changes[key] = Change(value=value, replaced="")
            return self._room.add(replace(plan, spec=replace(spec, named=True)))

    def remove(self, name: str) -> None:
        with self._room.lock:
            self._room.remove(name)
            with self._saved.changing():
                entry, given = self._saved.of(name), self._given.get(name)
                entry.name = entry.source = entry.wearing = None
                entry.changes = {key: change for key, change in entry.changes.items() if key == "removed"}
                if given and (given.spec.device or "uid" not in given.spec.options):
                    entry.changes["removed"] = Change(value=True, replaced=_setting(given, "removed"))

    def set_channels(self, headset: Headset, spec: SourceSpec) -> Headset:
        with self._room.lock:
            headset = self._room.reconnect_with(spec)
            self._note(headset, "channels", {key: spec.options[key] for key in _CHANNEL_OPTIONS if key in spec.options})
            return headset

    def set_model(self, headset: Headset, model: Model | None) -> None:
        """Note the headset's own model, once its pipeline has been given it."""
        self._note(headset, "model", self._catalog.reference(model))

    def set_recording(self, headset: Headset, *, wanted: bool) -> None:
        with headset.paused() as pipeline:
            pipeline.recorder.switch(wanted=wanted)
        self._note(headset, "record", wanted)

    def set_display_name(self, headset: Headset, display_name: str | None) -> None:
        with headset.paused() as pipeline:
            pipeline.display_name = display_name
        self._note(headset, "display_name", display_name)

    def withdraw_models(self, folder: Path) -> set[str]:
        """Unload the models from this folder, and return their ids. Headsets that had one go back to the room's."""
        with self._room.lock:
            unloaded = self._catalog.unload_inside(folder)
            if self.default_model and self.default_model.id in unloaded:
                self.default_model = None
            for headset in self._room.headsets:
                if (model := headset.pipeline.scoring.own_model) and model.id in unloaded:
                    with headset.paused() as pipeline:
                        pipeline.score_with(self.default_model)
            with self._saved.changing():
                for entry in self._saved.headsets:
                    if (change := entry.changes.get("model")) and self._catalog.lies_in(change.value, folder):
                        del entry.changes["model"]
            return unloaded

    def _note(self, headset: Headset, key: str, value: Any) -> None:
        with self._saved.changing():
            entry = self._saved.of(headset.name)
            given = None if entry.source else self._given.get(headset.name)
            entry.changes[key] = Change(value=value, replaced=_setting(given, key) if given else "")

    def _add_again(self, name: str, source: str) -> Headset:
        spec = replace(parse_source(source), headset=name, named=True)
        return self._add_changed(HeadsetPlan(spec, self.default_model, self._record))

    def _add_changed(self, plan: HeadsetPlan) -> Headset:
        values = {key: change.value for key, change in self._saved.of(plan.spec.headset).changes.items()}
        spec, model, notice = plan.spec, plan.model, plan.notice
        if "channels" in values:
            others = {key: text for key, text in spec.options.items() if key not in _CHANNEL_OPTIONS}
            spec = replace(spec, options=others | values["channels"])
        try:
            if "model" in values:
                model = self._catalog.load_reference(values["model"]) if values["model"] else None
        except (InputError, OSError) as error:
            notice = f"The model that was chosen for this headset cannot be loaded, so it is not used: {error}"
            log.warning("%s: %s", spec.headset, notice)
        record, display_name = values.get("record", plan.record), values.get("display_name", plan.display_name)
        return self._room.add(HeadsetPlan(spec, model, record, display_name, notice))


def source_digest(spec: SourceSpec) -> str:
    """Stays the same for one device, whatever its other options."""
    if spec.device:
        return wearer_digest(spec.device.key)
    pins = [spec.options.get(key) for key in (*SELECTORS, "name", "serial_port", "serial_number", "mac_address")]
    return wearer_digest(repr([spec.kind, Path(spec.what).name if spec.kind == "file" else spec.what, pins]))


def _setting(plan: HeadsetPlan, key: str) -> str:
    """What the file and the flags say of the setting that a change replaces."""
    settings = {
        "removed": source_digest(plan.spec),
        "channels": [source_digest(plan.spec), *map(plan.spec.options.get, _CHANNEL_OPTIONS)],
        "model": plan.model and plan.model.id,
        "record": plan.record,
        "display_name": plan.display_name,
    }
    return wearer_digest(repr(settings.get(key)))[:12]
