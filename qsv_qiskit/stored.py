"""Opening stored files, which may hold any kind of program or result."""

from . import solitude as solitude  # Registers its kinds, which the core cannot know.
from .execution.bundles import decode_bundle as decode_bundle
from .execution.bundles import load_bundle as load_bundle
from .execution.ibm.following import fetch as fetch
