"""Solitude verification with no guess: one instance, which sends ⌈log₂ p⌉ qubits once on each link.

It is this project's own, and has not been peer reviewed. We have not found it in the literature, but the search was
thin. It is the lean variant with a coin of p values, and with one measurement that suits every number of contenders.
docs/no-guess.md gives the argument, with the same numbers for the steps.
"""

from collections.abc import Callable, Mapping
from numbers import Real

import numpy as np

from qsv_qiskit import Bit, InputError, Party, Rounds, SideBySide
from qsv_qiskit.protocols.flooding import colorcount_by_bits
from qsv_qiskit.protocols.lean import compare_coins, route
from qsv_qiskit.protocols.modular import uniform, width_of
from qsv_qiskit.protocols.power_sums import measurement_gate, prime_above
from qsv_qiskit.protocols.qconsistency import Qubits

MAX_BOUND = 250
"""The next bound needs a gate on 10 qubits."""
OURS = (
    "The protocol with no guess is this project's own, and has not been peer reviewed. "
    "The search for prior work was thin."
)


def no_guess_instance(party: Party) -> Rounds[Bit]:
    """One party's program. It gives whether there is exactly one contender."""
    _check_input(party.input)
    p = prime_above(party.bound)
    width = width_of(p)

    party.step("lean 1")
    coin: Qubits = ()
    if party.input:
        coin = party.qubits(width, "data")
        party.apply(uniform(p), *coin)

    coin, mismatch = yield from compare_coins(party, coin)

    party.step("6")
    colour = (Bit(0),) * (width + 1)
    if party.input:
        register = (*coin, party.qubit("pad"))
        # After a mismatch the contenders already differ, and M could make them agree again.
        party.apply(measurement_gate(p), *register, when=~mismatch)
        colour = tuple(party.measure(qubit, "r") for qubit in register)

    party.step("7")
    at_least_one, at_least_two = yield from colorcount_by_bits(party, colour, bool(party.input))
    return at_least_one & ~at_least_two


def _check_input(own_input: object) -> None:
    """Refuse what is not a bit. The text "0", for one, would count as a contender."""
    if not isinstance(own_input, Bit | Real | np.bool_) or own_input not in (0, 1):
        raise InputError(
            f"The protocol with no guess takes the inputs 0 and 1, and not {own_input!r:.60}. "
            "Give them as numbers, or as one string such as '0110'."
        )


def _the_one_instance(bound: int) -> dict[str, Callable[[Party], object]]:
    if bound > MAX_BOUND:
        raise InputError(
            f"The protocol with no guess takes a bound of up to {MAX_BOUND}, and not {bound}, since the matrix of its "
            "measurement grows as the square of that. Use the lean variant."
        )
    return {"instance": no_guess_instance}


def _answer(party: Party, outputs: Mapping[str, Bit]) -> Bit:
    return outputs["instance"]


NO_GUESS: SideBySide = SideBySide(_the_one_instance, _answer, {"route": route}, "no_guess")
"""The whole protocol. The search for the routes of step 5 runs beside the instance, in the same rounds."""
