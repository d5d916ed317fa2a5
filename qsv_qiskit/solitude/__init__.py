"""The paper as a client of the core: solitude verification, its checks, and what follows from it."""

# Each of these registers with the core what it has for a `Program`, or a kind of result that files may hold.
from . import application_results as application_results
from . import sweep as sweep
from . import under_noise as under_noise
from . import verify as verify
