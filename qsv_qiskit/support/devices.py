"""IBM's fake devices by name. They serve as backends and as networks."""

from functools import cache
from inspect import getmembers
from typing import TYPE_CHECKING

from .errors import InputError, missing_extra, suggestion

if TYPE_CHECKING:
    from qiskit.providers import BackendV2


@cache
def fake_device(name: str) -> "BackendV2":
    try:
        from qiskit_ibm_runtime import fake_provider
    except ImportError:
        raise missing_extra("A fake IBM device", "ibm") from None
    fakes = {each.backend_name: each for _, each in getmembers(fake_provider) if getattr(each, "backend_name", None)}
    if name not in fakes:
        raise InputError(f"There is no fake device {name!r}. {suggestion(name, fakes)}")
    return fakes[name]()
