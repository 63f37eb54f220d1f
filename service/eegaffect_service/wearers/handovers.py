"""Who has which headset, and whose personal model scores it."""

import logging
import time
from pathlib import Path
from typing import Any

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.sources.spec import SourceSpec
from eegaffect_models.inference.model import Model
from eegaffect_models.inference.window_features import Rows
from eegaffect_service.headsets.headset import Headset
from eegaffect_service.headsets.model_catalog import ModelCatalog
from eegaffect_service.headsets.pipeline import Pipeline
from eegaffect_service.headsets.room import Conflict, Room
from eegaffect_service.headsets.room_changes import RoomChanges, source_digest
from eegaffect_service.headsets.saved_room import SavedRoom, SavedWearing
from eegaffect_service.headsets.wearing import IS_ANOTHER, Wearing
from eegaffect_service.messages.message import timestamp
from eegaffect_service.storage.folder import DataFolder
from eegaffect_service.wearers.registry import WearerRecord, Wearers, name_key

# How stale the saved time of last wearing may be. It only has to tell a restart from another day.
_SAVE_WORN_EVERY_S = 30.0
# Other nodes go on reporting a wearer for a moment after that wearer has been erased here.
_ERASURE_SPREADS_S = 10.0
log = logging.getLogger(__name__)


class Handovers:
    """Its methods wait for headsets and the disk, so keep them off the event loop."""

    def __init__(
        self,
        wearers: Wearers,
        room: Room,
        changes: RoomChanges,
        saved: SavedRoom,
        catalog: ModelCatalog,
        folder: DataFolder,
    ) -> None:
        self._wearers, self._room, self._changes = wearers, room, changes
        self._saved, self._catalog, self._folder = saved, catalog, folder
        self._erased_at: dict[str, float] = {}
        room.before_start.append(self._restore)
        room.shared_wearers = wearers.shared

    def elsewhere(self) -> dict[str, dict[str, Any]]:
        """By `name_key`, the wearers that only other nodes of the room have."""
        shared = {name_key(wearer["name"]): wearer for wearer in self._room.remote.wearers()}
        recent = {key for key, at in self._erased_at.copy().items() if time.monotonic() - at < _ERASURE_SPREADS_S}
        return {key: wearer for key, wearer in shared.items() if key not in recent and not self._wearers.find(key)}

    def record_of(self, name: str) -> WearerRecord:
        """A wearer of another node gets a record here too, with the time of their consent."""
        if not self._wearers.find(name) and (known := self.elsewhere().get(name_key(name))):
            return self._wearers.add(known["name"], known.get("consent_note"), known.get("consented"))
        return self._wearers.get(name)

    def hand_over(self, headset: Headset, name: str | None) -> None:
        """Give the headset to this wearer, who leaves any other, or to nobody in particular."""
        with self._room.lock:
            record = None if name is None else self.record_of(name)
            wearer = record.name if record else None
            wearing = headset.pipeline.wearing
            for other in self._room.headsets if wearer else ():
                if other is not headset and other.pipeline.wearing.wearer == wearer:
                    self._start_turn(other, Wearing())
            if wearing.wearer == wearer and not wearing.question:
                wearing.last_worn = None
            else:
                self._start_turn(headset, self._wearing(record) if record else Wearing())
            with self._saved.changing():
                # Also on a headset that is switched off, and so not in the room.
                for entry in self._saved.headsets if wearer else ():
                    if entry.wearing and entry.wearing.wearer == wearer:
                        entry.wearing = None
                self._note(headset)

    def saved_for(self, spec: SourceSpec, wearer: str | None) -> SavedWearing | None:
        """What makes a headset that is being added this wearer's, from its first sample."""
        return SavedWearing(source=source_digest(spec), wearer=wearer, since=timestamp()) if wearer else None

    def check_may_use(self, model: Model | None, wearer: str | None) -> None:
        owner = self._owner_of(model)
        if owner and owner.parent == self._folder.wearers and not (wearer and owner == self._folder.of_wearer(wearer)):
            raise Conflict("That is another wearer's personal model. Hand the headset to them, and it follows.")

    def use_model(self, headset: Headset, model: Model | None, baseline: Rows | None = None) -> None:
        """A personal model stays with the headset's wearer. Any other becomes the headset's, and replaces theirs."""
        with self._room.lock:
            owner, wearing = self._owner_of(model), headset.pipeline.wearing
            self.check_may_use(model, wearing.wearer)
            personal = model if owner and wearing.wearer else None
            if wearing.wearer:
                self._wearers.set_model(
                    wearing.wearer, self._catalog.reference(personal), personal.id if personal else None
                )
            with headset.paused() as pipeline:
                own = pipeline.scoring.own_model if personal else model
                if baseline is not None or own is not pipeline.scoring.own_model or personal is not wearing.model:
                    wearing.model, wearing.problem, pipeline.notice = personal, None, None
                    # The headset may have come off the head meanwhile, and that baseline is nobody else's.
                    pipeline.score_with(own, baseline if pipeline.wearing is wearing else None)
            if not personal:
                self._changes.set_model(headset, model)

    def withdraw_models(self, folder: Path) -> None:
        """Stop using the models from this folder, which is being deleted."""
        with self._room.lock:
            unloaded = self._changes.withdraw_models(folder)
            for headset in self._room.headsets:
                if (model := headset.pipeline.wearing.model) and model.id in unloaded:
                    with headset.paused() as pipeline:
                        pipeline.wearing.model = None
                        pipeline.score_with(pipeline.scoring.own_model)
            for record in self._wearers.records():
                if self._catalog.lies_in(record.model, folder) and folder != self._folder.of_wearer(record.name):
                    self._wearers.set_model(record.name, None)

    def release(self, name: str) -> None:
        """Take this wearer off their headset, and leave no trace of them in the saved room."""
        with self._room.lock:
            now = time.monotonic()
            self._erased_at = {key: at for key, at in self._erased_at.items() if now - at < _ERASURE_SPREADS_S}
            self._erased_at[name_key(name)] = now
            self._room.remote.forget_wearer(name)
            for headset in self._room.headsets:
                if headset.pipeline.wearing.wearer == name:
                    # They may still have it on, and have just asked that nothing of theirs be kept.
                    with headset.paused() as pipeline:
                        pipeline.recorder.pause_until_handover()
                    self._start_turn(headset, Wearing())
                with headset.paused() as pipeline:
                    if pipeline.wearing.previous == name:
                        pipeline.wearing.previous = None
            with self._saved.changing():
                for entry in self._saved.headsets:
                    if entry.wearing and name in (entry.wearing.wearer, entry.wearing.previous):
                        entry.wearing = None

    def maintain(self) -> None:
        """Save what headsets have found out by themselves, and let go of wearers who have moved to another node."""
        with self._room.lock:
            if moved := self._room.remote.handovers():
                for headset in self._room.headsets:
                    wearing = headset.pipeline.wearing
                    if wearing.wearer and wearing.since < moved.get(wearing.wearer, ""):
                        self._start_turn(headset, Wearing())
            if self._saved.problem or any(map(self._is_unsaved, self._room.headsets)):
                with self._saved.changing():
                    for headset in self._room.headsets:
                        self._note(headset)

    def _start_turn(self, headset: Headset, wearing: Wearing) -> None:
        # A model that was calibrated on this headset belongs to whoever had it before anyone was named.
        drop = wearing.wearer is not None and self._owner_of(headset.pipeline.scoring.own_model) is not None
        with headset.paused() as pipeline:
            if drop:
                pipeline.scoring.own_model = self._shared_model()
            pipeline.hand_over(wearing)
        if drop:
            self._changes.set_model(headset, self._shared_model())

    def _shared_model(self) -> Model | None:
        return None if self._owner_of(self._changes.default_model) else self._changes.default_model

    def _owner_of(self, model: Model | None) -> Path | None:
        return self._folder.owner_of(path) if model and (path := self._catalog.path_of(model)) else None

    def _wearing(self, record: WearerRecord) -> Wearing:
        wearing = Wearing(record.name, self._folder.of_wearer(record.name))
        try:
            wearing.model = self._catalog.load_reference(record.model) if record.model else None
        except (InputError, OSError) as error:
            wearing.problem = "The wearer's personal model cannot be loaded, so it is not used. Calibrate again."
            log.warning("A personal model cannot be loaded: %s", error)
        return wearing

    def _restore(self, spec: SourceSpec, pipeline: Pipeline) -> None:
        if (saved := self._saved.of(spec.headset).wearing) is None:
            return
        wearing = Wearing(question=saved.question, previous=saved.previous)
        if saved.wearer and (record := self._wearers.find(saved.wearer)):
            wearing = self._wearing(record)
            wearing.since, wearing.last_worn, wearing.device = saved.since, saved.last_worn, saved.device
            if question := IS_ANOTHER if saved.source != source_digest(spec) else wearing.doubt_on_signal():
                wearing = wearing.in_doubt(question)
        if self._owner_of(pipeline.scoring.own_model):
            pipeline.scoring.own_model = self._shared_model()
        pipeline.hand_over(wearing)

    def _is_unsaved(self, headset: Headset) -> bool:
        now, saved = headset.pipeline.wearing, self._saved.of(headset.name).wearing
        if saved is None:
            return bool(now.wearer or now.question)
        stale = (now.last_worn or 0) - (saved.last_worn or 0) > _SAVE_WORN_EVERY_S
        return stale or (now.wearer, now.question) != (saved.wearer, saved.question)

    def _note(self, headset: Headset) -> None:
        now = headset.pipeline.wearing
        kept = {key: getattr(now, key) for key in SavedWearing.model_fields.keys() - {"source"}}
        saved = SavedWearing(source=source_digest(headset.spec), **kept)
        self._saved.of(headset.name).wearing = saved if now.wearer or now.question else None
