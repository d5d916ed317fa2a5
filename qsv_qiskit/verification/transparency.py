"""Whether a claim treats expressions in measured bits just as it would treat ints.

An expression refuses what it cannot answer. But it cannot pass for an int to `is`, to `~`, or to a test of its type,
and would not say so. So the claim's own code may have none of these, and may use only code that is known not to.
"""

import builtins
import dis
from collections.abc import Callable
from itertools import pairwise
from types import CodeType, ModuleType

import numpy as np

from ..party.audit.imports import codes_in
from ..party.audit.reachable import ATOMS, Form, key_of, reachable_from

_BUILTINS = {
    *("abs", "all", "any", "bool", "dict", "divmod", "enumerate", "filter", "frozenset", "int", "iter", "len", "list"),
    *("map", "max", "min", "next", "pow", "print", "range", "reversed", "round", "set", "sorted", "str", "sum"),
    *("tuple", "zip", "AssertionError", "ValueError"),
}
_PACKAGES = {"collections", "functools", "itertools", "math", "operator", __name__.partition(".")[0]}
_SEE_THROUGH = {
    *("is_", "is_not", "inv", "invert", "attrgetter", "methodcaller", "singledispatch"),
    *("dtype", "dumps", "tobytes", "view"),
}
_STEPS_THAT_DIFFER = {"UNARY_INVERT", "MATCH_CLASS", "PUSH_EXC_INFO", "IMPORT_NAME"}


def treats_bits_as_ints(claim: Callable[..., object]) -> bool:
    reachable = reachable_from([claim])
    contents = [each for key, each in reachable.start.items() if reachable.places[key].form is not Form.PICKLED]
    reached = [claim, *(item for each in contents for item in (*each.named.values(), *each.items))]
    forms = ((each, reachable.places.get(key_of(each))) for each in reached if type(each) not in ATOMS)
    if not all(_is_known(each) for each, place in forms if place is None or place.form is Form.PICKLED):
        return False
    return all(
        _is_plain(code, function.__globals__)
        for function in reachable.functions
        for code in codes_in(function.__code__)
    )


def _is_known(value: object) -> bool:
    if isinstance(value, range | np.ndarray | np.number | np.bool_):
        return True
    name = str(getattr(value, "__name__", ""))
    module = name if isinstance(value, ModuleType) else str(getattr(value, "__module__", type(value).__module__))
    if module == "builtins":
        return name in _BUILTINS
    return module.lstrip("_").partition(".")[0] in _PACKAGES and name not in _SEE_THROUGH


def _is_plain(code: CodeType, own: dict[str, object]) -> bool:
    for before, step in pairwise(dis.get_instructions(code)):
        is_of_none = before.opname == "LOAD_CONST" and before.argval is None
        if step.opname in _STEPS_THAT_DIFFER or (step.opname == "IS_OP" and not is_of_none):
            return False
        is_builtin = step.opname == "LOAD_GLOBAL" and step.argval not in own and hasattr(builtins, step.argval)
        if is_builtin and step.argval not in _BUILTINS:
            return False
    return not any(name in _SEE_THROUGH or name.startswith("__") for name in code.co_names)
