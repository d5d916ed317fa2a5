"""What the blocks of the library need: checks of their arguments, and the protocols that `is_alone` runs as a stage."""

from functools import cache

from ..adaptive.stage import OwnProtocol
from ..party.api import Party, has_changed_its_bound
from ..party.arithmetic import is_whole
from ..party.bits import Bit
from ..protocols.no_guess import NO_GUESS
from ..support.errors import ProtocolError, suggestion
from ..support.values import extended
from .program import variant_named
from .variants import NO_GUESS_NAME, VARIANTS


def check_caller(party: Party) -> None:
    """Refuse a block's first argument unless it is a party that still has the bound of its run."""
    if not isinstance(party, Party):
        raise ProtocolError(f"A block takes the party first, and not {party!r:.60}. Pass the party of your program.")
    if has_changed_its_bound(party):
        raise ProtocolError("A block runs with the bound of the whole run. Leave party.bound as it was given.")


def contender_bit(contends: Bit | int) -> Bit | int:
    """Whether a party contends, as the input of a stage."""
    if not is_whole(contends):
        raise ProtocolError(f"A party contends or does not, so {contends!r:.60} will not do. Pass a bool or a bit.")
    return contends != 0 if isinstance(contends, Bit) else int(contends != 0)


def protocol_of_block(variant: str, bound: int) -> OwnProtocol:
    """The protocol of a variant, in the form that `compile_solitude` compiles, so that it reaches as far."""
    names = [*VARIANTS, NO_GUESS_NAME]
    if not isinstance(variant, str) or variant not in names:
        raise ProtocolError(f"There is no variant {variant!r:.60}. {suggestion(str(variant), names)}")
    return _protocol(variant, bound)


@cache  # A search knows a protocol that it has met before by its identity.
def _protocol(variant: str, bound: int) -> OwnProtocol:
    return extended(NO_GUESS, OwnProtocol) if variant == NO_GUESS_NAME else variant_named(variant, bound=bound)
