"""Code that exists only so that calls written for an earlier release keep working.

Each piece turns an old call into the plain one, so that the rest of the package need know only that. The command's
grammar imports this module, so it imports nothing heavy at its head.
"""

import inspect
from argparse import Namespace
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from typing import ParamSpec, TypeVar

from ..support.errors import InputError

T = TypeVar("T")
Arguments = ParamSpec("Arguments")

_RELEASED_POSITIONS = ("program", "methods", "seed", "bound")
"""The positional parameters with which `verify` was released."""


def accepting_old_verify_calls(verify: Callable[..., T]) -> Callable[..., T]:
    """Let `verify(program, network, inputs, bound)` also take its arguments in the order of the first releases.

    There the second and third places were `methods` and `seed`. This keeps these calls working:

        verify(compiled, "branches", 7)                       the methods and the seed
        verify(function, "branches", 7, network="ring:2")     the same, since the network has come by name
        verify(function, "ring:2", 7, 3, inputs="10")         the network, the seed and the bound

    `inspect.signature` goes on showing that order, since it was released.
    """

    @wraps(verify)
    def verify_in_either_order(*args: object, **kwargs: object) -> T:
        """Give every argument after the program its name, and call `verify`."""
        from ..compiler.compiled import Compiled

        if not 2 <= len(args) <= len(_RELEASED_POSITIONS):
            return verify(*args, **kwargs)
        program, *after_program = args
        # A view of NetworkX, such as `graph.degree`, can be called too, and may be the inputs.
        if any(callable(argument) and not isinstance(argument, Iterable) for argument in after_program):
            raise InputError("verify takes the claim by name. Write verify(program, ..., claim=function).")
        has_its_network = isinstance(program, Compiled) or kwargs.get("network") is not None
        if has_its_network and not _is_surely_a_network(after_program[0]):
            by_position = dict(zip(_RELEASED_POSITIONS[1:], after_program, strict=False))
            return verify(program, **by_position, **kwargs)
        network, *after_network = after_program
        if kwargs.get("network") is not None:
            raise InputError("verify got the network twice, by position and by name. Give it once.")
        by_name = kwargs | {"network": network}
        if after_network:
            by_name |= _third_argument_by_name(after_network[0], kwargs)
        by_position = dict(zip(["bound"], after_network[1:], strict=False))
        return verify(program, **by_position, **by_name)

    verify_in_either_order.__signature__ = _released_signature(verify)  # type: ignore[attr-defined]
    return verify_in_either_order


def _is_surely_a_network(value: object) -> bool:
    """Whether a value names a family or a file, as "ring:3" and "net.gml" do, and so cannot be a method."""
    return isinstance(value, str) and (":" in value or "." in value)


def _third_argument_by_name(value: object, kwargs: Mapping[str, object]) -> dict[str, object]:
    """Decide whether the argument after `verify`'s network is the inputs or the seed, and give it under that name.

    This keeps `verify(function, "ring:2", 0)` and `verify(function, "ring:2", 7, inputs="10")` working. In those two
    forms the number cannot be meant as other inputs than those that are used, so it is the seed.
    """
    has_named_inputs = kwargs.get("inputs") is not None
    if type(value) is int and (value == 0 or has_named_inputs) and "seed" not in kwargs:
        return {"seed": value}
    if value is None:
        return {}
    if has_named_inputs:
        raise InputError("verify got the inputs twice, by position and by name. Give them once.")
    return {"inputs": value}


def _released_signature(verify: Callable[..., object]) -> inspect.Signature:
    """The signature of `verify` with the released parameters first, and all others by keyword only.

    This keeps `inspect.signature(verify).bind(compiled, "branches", 7)` working.
    """
    signature = inspect.signature(verify)
    positional = [
        signature.parameters[name].replace(kind=inspect.Parameter.POSITIONAL_OR_KEYWORD) for name in _RELEASED_POSITIONS
    ]
    keyword_only = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, parameter in signature.parameters.items()
        if name not in _RELEASED_POSITIONS
    ]
    return signature.replace(parameters=[*positional, *keyword_only])


def accepting_the_backend_second(final_state: Callable[Arguments, T]) -> Callable[Arguments, T]:
    """Let `final_state` take a backend in the place of the network, after a compiled program.

    This keeps `final_state(compiled, link_noise(dephasing=0.1))` working.
    """

    @wraps(final_state)
    def final_state_in_either_order(*args: Arguments.args, **kwargs: Arguments.kwargs) -> T:
        """Move a backend that stands in the place of `network` to `backend`, and make the call."""
        from qiskit.providers import BackendV2

        from ..compiler.compiled import Compiled

        try:
            call = inspect.signature(final_state).bind(*args, **kwargs)
        except TypeError:
            call = None
        if call is None:
            return final_state(*args, **kwargs)  # Python's own error names the function.
        arguments = call.arguments
        network_is_a_backend = isinstance(arguments.get("network"), BackendV2)
        if isinstance(arguments["protocol"], Compiled) and network_is_a_backend and arguments.get("backend") is None:
            arguments["backend"] = arguments["network"]
            arguments["network"] = None
        return final_state(*call.args, **call.kwargs)

    return final_state_in_either_order


def take_network_from_contenders(arguments: Namespace, library_protocols: Sequence[str]) -> None:
    """If a command lacks its NETWORK, take that back from the end of `--contenders`.

    This keeps `qsv-qiskit run --contenders 0 ring:3` working. The flag took one word in the first release. Since it
    takes any number, argparse gives it the network too. The `library_protocols` need no NETWORK.
    """
    name_lists = getattr(arguments, "contenders", None) or ()
    with_a_word_to_spare = [names for names in name_lists if len(names) > 1]
    if not with_a_word_to_spare or arguments.network is not None:
        return
    if getattr(arguments, "protocol", None) not in library_protocols:
        arguments.network = with_a_word_to_spare[-1].pop()
