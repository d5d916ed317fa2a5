"""The protocols that the block `library.solitude.is_alone` runs as a stage of a user's program."""

from functools import cache

from ..adaptive.stage import OwnProtocol
from ..protocols.no_guess import NO_GUESS
from ..support.errors import ProtocolError, suggestion
from ..support.values import extended
from .program import variant_named
from .variants import NO_GUESS_NAME, VARIANTS


def protocol_of_block(variant: str, bound: int) -> OwnProtocol:
    """The protocol of a variant, in the form that `compile_solitude` compiles, so that it reaches as far."""
    names = [*VARIANTS, NO_GUESS_NAME]
    if not isinstance(variant, str) or variant not in names:
        raise ProtocolError(f"There is no variant {variant!r:.60}. {suggestion(str(variant), names)}")
    return _protocol(variant, bound)


@cache  # A search knows a protocol that it has met before by its identity.
def _protocol(variant: str, bound: int) -> OwnProtocol:
    return extended(NO_GUESS, OwnProtocol) if variant == NO_GUESS_NAME else variant_named(variant, bound=bound)
