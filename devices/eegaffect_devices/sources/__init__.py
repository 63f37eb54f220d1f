"""Live sources. A new kind is one module, and one line in `spec.KINDS`."""

from importlib import import_module

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.sources.base import Source
from eegaffect_devices.sources.spec import EXAMPLES, KINDS, SourceSpec


def create_source(spec: SourceSpec) -> Source:
    """Check the kind and the options, and touch no device."""
    if spec.kind not in KINDS:
        raise InputError(f"There is no kind of source {spec.kind!r}. Use {', '.join(KINDS)}, as in {EXAMPLES}.")
    module, name = KINDS[spec.kind]
    source: Source = getattr(import_module(f"{__name__}.{module}"), name)(spec)
    return source
