"""Where readings go besides the feed. A new output is one module, and two lines in `open_outputs`."""

from eegaffect_service.config.settings import Settings
from eegaffect_service.feed.journal import Sink
from eegaffect_service.outputs.lsl import LabelOutlet, ProbabilityOutlets
from eegaffect_service.outputs.osc import OscSender


def open_outputs(settings: Settings) -> list[Sink]:
    outputs: list[Sink] = [OscSender(target).send for target in settings.osc_out]
    if settings.lsl_out:
        outputs += [LabelOutlet(settings.port).send, ProbabilityOutlets(settings.port).send]
    return outputs
