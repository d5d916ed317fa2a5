"""A claim is a function from the tuple of all parties' outputs to whether they are as they should be."""

from collections.abc import Callable

import numpy as np

from ..compiler.decoder import Outputs
from ..party.messages import own_copy
from ..support.errors import InputError

Claim = Callable[[Outputs], object]


def checked_claim(claim: Claim) -> Claim:
    if not callable(claim):
        raise InputError(f"A claim is a function of the tuple of outputs, not {claim!r:.60}. Pass the function.")
    return claim


def holds(claim: Claim, outputs: Outputs) -> bool:
    try:
        verdict = claim(own_copy(outputs))
    except Exception as error:
        raise InputError(f"The claim failed with {error!r} on the outputs {outputs!r:.200}. Mend it.") from error
    # Anything else, such as a generator or a tuple, would count as true by accident.
    if not isinstance(verdict, int | np.integer | np.bool_) or verdict not in (0, 1):
        raise InputError(f"The claim gave {verdict!r:.60} for the outputs {outputs!r:.200}. Return True or False.")
    return bool(verdict)
