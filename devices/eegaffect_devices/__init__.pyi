from .core.chunk import Chunk as Chunk
from .core.chunk import Marker as Marker
from .core.errors import InputError as InputError
from .core.recording import Recording as Recording
from .readers import read_recording as read_recording
