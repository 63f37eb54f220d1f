"""Read EEG, train and test models, label recordings, and serve a room of headsets.

The public API is what `__init__.pyi` lists. Each name is imported when it is first used.

Example:
    >>> import eegaffect
    >>> model = eegaffect.train("my-data")
    >>> table = eegaffect.score("lesson.edf", model, baseline="rest.edf")
"""

from typing import Any

import lazy_loader

_find, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from importlib.metadata import version

        return version("eegaffect")
    return _find(name)
