"""Algorithm Q_{h,m} (the paper's Section 4).

The program holds neither guess, so one trace serves all instances. The guess h enters through the gates CORRECTION and
W_H, and the guess m through the classical sub-protocol of step 4.
"""

from typing import TypedDict

from qsv_qiskit import Bit, Party, Rounds
from qsv_qiskit.protocols.flooding import consistency
from qsv_qiskit.protocols.gates import W_H
from qsv_qiskit.protocols.qconsistency import Qubits, qconsistency
from qsv_qiskit.protocols.scaledown import SubProtocol, ghz_scaledown


class InstanceOutput(TypedDict):
    """A party's output of one instance."""

    verdict: Bit
    inconsistent: Bit
    """Step 3 said false."""
    halted: Bit
    """Step 4 said true."""
    colour: tuple[Bit, ...]
    """The two bits measured from R."""


def q_hm(party: Party, sub_protocol: SubProtocol) -> Rounds[InstanceOutput]:
    """One party's program for the guesses of m parties and h contenders. Its verdict is 0 for "not alone".

    The `sub_protocol` is `agreed_parity` for the guess m.
    """
    party.step("1")
    r = party.qubits(2, "R")
    if party.input:
        party.h(r[1])
    else:
        party.x(r[0])

    party.step("2")
    y, garbage = yield from qconsistency(party, r)

    party.step("3")
    inconsistent = party.measure(y, into="y")

    party.step("4")
    halted = yield from ghz_scaledown(party, r, garbage, sub_protocol)

    colour, consistent = yield from break_symmetry(party, r, inconsistent)
    # A circuit cannot halt, so an earlier verdict overrules the last one.
    verdict = ~inconsistent & (halted | consistent)
    return {"verdict": verdict, "inconsistent": inconsistent, "halted": halted, "colour": colour}


def break_symmetry(party: Party, r: Qubits, inconsistent: Bit) -> Rounds[tuple[tuple[Bit, ...], Bit]]:
    """Steps 5 to 7. Gives the own colour, and whether all contenders have the same."""
    party.step("5")
    if party.input:
        # After "inconsistent" the contenders already differ, and W_h could make them agree again.
        party.apply(W_H, *r, when=~inconsistent)

    party.step("6")
    colour = tuple(party.measure(qubit, "r") for qubit in r) if party.input else (Bit(0), Bit(0))

    party.step("7")
    return colour, (yield from consistency(party, colour, bool(party.input)))
