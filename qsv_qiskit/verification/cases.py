"""The *cases* of a verification: the tuples of inputs that it tries, each with a value for every party."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import product

from ..network.inputs import Cases, Inputs, is_all, protocol_inputs, split_inputs
from ..network.model import Network
from ..results.decoder import Outputs
from ..support.errors import InputError, brief, warn

MOST_PARTIES_FOR_ALL_INPUTS = 14


def cases(*inputs: Inputs) -> Cases:
    """List the inputs that `verify` or `verify_secrecy` is to try, where "all" will not do.

    Args:
        inputs: One argument for each case: a sequence with a value for each party, a mapping from names, or a string.
            A string has a character for each party, or words between commas. Digits there are ints.

    Returns:
        The cases, to pass in place of the inputs.

    Raises:
        InputError: If there is no case.

    Example:
        >>> def is_sender(party):
        ...     return party.input == "S"
        >>> qsv.verify(is_sender, "ring:3", qsv.cases("SRh", "hRS"), claim=lambda outputs: sum(outputs) == 1).verified
        True
    """
    if len(inputs) == 1 and not isinstance(inputs[0], str | Mapping) and _may_be_a_list_of_cases(inputs[0]):
        raise InputError(
            "cases takes each case as an argument of its own. Write qsv.cases(*your_list), or give the inputs of a "
            "single case to verify as they are."
        )
    return _as_cases(inputs)


def _may_be_a_list_of_cases(argument: object) -> bool:
    """Whether an argument could be one case or many, since each of its items could be a case."""
    if isinstance(argument, Iterator):
        return True
    return isinstance(argument, Iterable) and all(isinstance(item, Iterable) for item in argument)


def _as_cases(all_inputs: Iterable[Inputs]) -> Cases:
    """Read each case, so that it can be used again and again."""
    read = tuple(map(_read_case, all_inputs))
    if not read:
        raise InputError("There is no case to try. List some, as in qsv.cases('01', '10').")
    return Cases(read)


def _read_case(inputs: Inputs) -> Inputs:
    """Cut a string into the parties' values, and use up an iterator."""
    if isinstance(inputs, str):
        if inputs == "all":
            raise InputError("'all' stands for every string of bits. Pass it in place of the cases.")
        return tuple(int(word) if re.fullmatch("-?[0-9]+", word) else word for word in split_inputs(inputs))
    return tuple(inputs) if isinstance(inputs, Iterator) else inputs


def check_is_one_case(inputs: object, network: Network) -> None:
    """Refuse a plain list of cases in place of one case; or warn, where it could be either."""
    if not isinstance(inputs, list | tuple) or not inputs or network.size == 1:
        return
    if not all(isinstance(item, str | list | tuple) and len(item) == network.size for item in inputs):
        return
    remedy = "To try each as a case of its own, pass qsv.cases(*your_list)."
    if len(inputs) != network.size:
        raise InputError(f"The inputs {brief(inputs)} are not one for each of the {network.size} parties. {remedy}")
    warn(f"The inputs {brief(inputs)} are read as one case, with one of them for each party. {remedy}")


def listed_cases(wanted: Cases | str | Iterable[Inputs], network: Network) -> list[Outputs]:
    """The parties' inputs in each case, from "all", from `cases`, or from a list of what that takes."""
    if is_all(wanted):
        return _all_strings_of_bits(network.size)
    if not isinstance(wanted, Cases):
        if isinstance(wanted, str | Mapping) or not isinstance(wanted, Iterable):
            raise InputError(f"{brief(wanted)} is no list of cases. Pass 'all', or some as in qsv.cases('01', '10').")
        wanted = _as_cases(wanted)
    listed = []
    for inputs in wanted.inputs:
        try:
            listed.append(protocol_inputs(network, inputs))
        except InputError as error:
            raise InputError(f"In the case {brief(inputs)}: {error}") from None
    return listed


def _all_strings_of_bits(parties: int) -> list[Outputs]:
    if parties > MOST_PARTIES_FOR_ALL_INPUTS:
        raise InputError(
            f"{parties} parties have 2^{parties} strings of inputs, and 'all' takes up to "
            f"{MOST_PARTIES_FOR_ALL_INPUTS} parties. Use a smaller network, or give the inputs."
        )
    return list(product((0, 1), repeat=parties))


def case_text(inputs: Outputs) -> str:
    """Write a case as `cases` reads it, as in "0110" or "SRh"; or as a tuple, where that would be another case."""
    is_digit = [type(value) is int and 0 <= value <= 9 for value in inputs]
    is_letter = [type(value) is str and len(value) == 1 and value.isalpha() for value in inputs]
    if sum(is_digit) + sum(is_letter) == len(inputs):
        return "".join(map(str, inputs))
    return " ".join(brief(inputs, 300).split())  # An array's text has several lines.


@contextmanager
def naming_the_case(inputs: Outputs) -> Iterator[None]:
    """Let an error within this block say in which case it arose."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"With the inputs {case_text(inputs)}: {error}") from error
    except Exception as error:
        error.add_note(f"With the inputs {case_text(inputs)}.")
        raise
