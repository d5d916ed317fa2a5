"""Notice whether some code draws Python's or NumPy's random numbers.

To compare two runs would miss a single random bit half of the time. So this compares the states of the generators
before and after the code, and watches for a new generator that takes its seed from the system.
"""

import random
import threading
from collections.abc import Callable, Iterable
from types import ModuleType
from typing import Any

import numpy as np

from ...support.errors import ProtocolError
from ...support.storage import Document

RandomGenerator = random.Random | np.random.Generator | np.random.RandomState

_patching_lock = threading.RLock()


def draws_random_numbers(work: Callable[[], object], generators: Iterable[RandomGenerator] = ()) -> bool:
    """Run `work`, and say whether it moves a global generator or one of `generators`, or starts one without a seed."""
    # The system's generator has no state, and shows by its use of entropy.
    watched = [generator for generator in generators if not isinstance(generator, random.SystemRandom)]
    states_before = _states(watched)
    if _takes_entropy(work):
        return True
    return _states(watched) != states_before


def randomness_error() -> ProtocolError:
    return ProtocolError(
        "The program draws Python's or NumPy's random numbers. They would be fixed when it is compiled, and "
        "be the same in every shot. Use party.coin, or measure a qubit. For fixed numbers, make "
        "random.Random(seed) or numpy.random.default_rng(seed) within the function that draws."
    )


def _takes_entropy(work: Callable[[], object]) -> bool:
    """Run `work`, and say whether it takes random bytes from the system. What other threads take does not count."""
    thread = threading.get_ident()
    has_taken_entropy = False

    def watched(original: Callable[..., object], takes_entropy: Callable[..., bool]) -> Callable[..., object]:
        """Wrap a function, so as to note each call for whose arguments `takes_entropy` holds."""

        def call(*arguments: object, **options: object) -> object:
            nonlocal has_taken_entropy
            if threading.get_ident() == thread and takes_entropy(*arguments, **options):
                has_taken_entropy = True
            return original(*arguments, **options)

        return call

    # `secrets`, SystemRandom and NumPy all take their entropy through random._urandom.
    random_module: Any = random
    with _patching_lock:
        original_urandom = random_module._urandom
        original_seed = random.Random.seed
        random_module._urandom = watched(original_urandom, lambda size: True)
        random_module.Random.seed = watched(original_seed, lambda self, a=None, version=2: a is None)
        try:
            work()
        finally:
            random_module._urandom = original_urandom
            random_module.Random.seed = original_seed
    return has_taken_entropy


def _states(generators: list[RandomGenerator]) -> list[object]:
    """The states of Python's and NumPy's global generators, and then those of `generators`."""
    return [random.getstate(), _state_of(np.random), *map(_state_of, generators)]


def _state_of(generator: RandomGenerator | ModuleType) -> object:
    """A generator's state in a form that `==` can compare, which NumPy's arrays are not."""
    if isinstance(generator, random.Random):
        return generator.getstate()
    if isinstance(generator, np.random.Generator):
        fields: Document = dict(generator.bit_generator.state)
    else:
        fields = dict(generator.get_state(legacy=False))
    arrays = fields.pop("state")
    return repr(fields), {name: np.asarray(array).tolist() for name, array in arrays.items()}
