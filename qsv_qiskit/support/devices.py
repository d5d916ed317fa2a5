"""IBM's fake devices by name. They serve as backends and as networks."""

from functools import cache
from inspect import getmembers
from typing import TYPE_CHECKING

from .errors import InputError, suggestion
from .installing import missing_extra

if TYPE_CHECKING:
    from qiskit.providers import BackendV2


@cache
def fake_device(name: str) -> "BackendV2":
    """The fake backend of qiskit-ibm-runtime with this name, such as "fake_sherbrooke"."""
    try:
        from qiskit_ibm_runtime import fake_provider
    except ImportError:
        raise missing_extra("A fake IBM device", "ibm") from None
    classes_by_name = {
        member.backend_name: member for _, member in getmembers(fake_provider) if getattr(member, "backend_name", None)
    }
    if name not in classes_by_name:
        raise InputError(f"There is no fake device {name!r}. {suggestion(name, classes_by_name)}")
    return classes_by_name[name]()
