"""All branches of a Clifford program at once, as an affine space.

In a Clifford circuit whose conditions are XORs, every measured bit is a *parity*: the XOR of a constant and some fair,
independent *coins* (simulation/stabilizer/affine.py). A parity is an int, with the constant in bit 0 and a higher bit
for each coin. A *point* is an int with the bits of the coins that show 1, and so stands for one branch.

The outputs may depend on far fewer *free bits* than there are coins. For example, if three parties measure a GHZ state
in the X basis, their outputs are a, b and a ^ b. That is a space of dimension 2, with four equally likely tuples.

A *branch* is one combination of measurement results, and a *shot* is the values of all clbits in it. An *outcome* is a
tuple of outputs, with its chance and a branch that gives it. A program has one or more circuits, its `parts`. The
`decoder` of each holds its outputs as Boolean expressions in its clbits, and a *literal* is an int that names such an
expression in a `Logic`.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...branches.outcomes import Outcome
from ...compiler.compiled import Compiled, CompiledProtocol
from ...compiler.side_by_side import Combined
from ...compiler.trace import released_error
from ...party.bits import RunLogic, bit_of
from ...party.logic import XOR
from ...results.decoder import Bits, Outputs
from ...results.runs import distinct
from ...simulation.actions import Listing
from ...simulation.stabilizer.affine import parities_of
from ...simulation.stabilizer.parities import Span, as_parities, shift_coins, value_at
from ...simulation.walking.branch_groups import Record
from ...simulation.walking.walker import Ending
from ..targets import Target


class OutputSpace:
    """The outputs of a Clifford program, as expressions in free bits. It raises NotAffineError for other circuits."""

    def __init__(self, program: Compiled, listings: Sequence[Listing], target: Target | None) -> None:
        """Find the parities of all clbits, and from those the free bits of the outputs.

        `listings` are the program's circuits, parsed. `target` is the state that the returned qubits should be in.
        """
        self._program = program
        self._clbit_parities: list[list[int]] = []
        """For each circuit, the parity of each of its clbits. No two circuits share a coin."""
        self.point_width = 0
        """The number of bits in a point."""
        self.deviations: list[int] = []
        """A parity for each returned qubit. They are all 0 in just the branches whose state is the target."""
        if target is not None:
            target.check_is_for(returned=sum(len(part.layout.returned) for part in program.parts))
        for part, listing in zip(program.parts, listings, strict=True):
            self._add_circuit(part, listing, target)

        self.logic = RunLogic()
        """Its variables are the free bits."""
        self._free_bits = Span()
        """The independent parities among the outputs. Its `coins` has one for each, and those can set them all."""
        self.is_affine = True
        """Whether every output is an XOR. Then each value of the free bits gives another tuple of outputs."""
        self.outputs = self._express_outputs()
        """The parties' outputs, with an expression of `logic` for each measured bit in them."""
        self.dimension = len(self._free_bits.coins)
        """The number of free bits."""

    def _add_circuit(self, part: CompiledProtocol, listing: Listing, target: Target | None) -> None:
        """Find the parities of a circuit's clbits, and compare its returned qubits with the target."""
        if target is None:
            parities = parities_of(listing, part.num_clbits)
        else:
            parities = parities_of(listing, part.num_clbits, target.preparation or (), part.layout.returned)
        self.deviations = parities.deviations  # Circuits side by side return no qubits, so only one can have any.
        # A qubit that is given up with `party.release` is measured, and must show 0 in every branch.
        if any(parities.clbits[clbit] for clbit in part.layout.released):
            raise released_error()
        shifted = [shift_coins(parity, self.point_width) for parity in parities.clbits]
        self._clbit_parities.append(shifted)
        self.point_width = max(self.point_width, *map(int.bit_length, shifted), 1)

    def _express_outputs(self) -> Outputs:
        """Write the program's outputs in the free bits."""
        program = self._program
        literals_by_part = [
            self._express_outputs_of(part, clbit_parities)
            for part, clbit_parities in zip(program.parts, self._clbit_parities, strict=True)
        ]
        if isinstance(program, Combined):  # It has several circuits, and one more decoder that combines their outputs.
            decoder, sources = program.joint

            def circuit_output(variable: int) -> int:
                """Write a variable of that decoder, which is a bit of some circuit's outputs, in the free bits."""
                part_index, literal = sources[variable]
                return literals_by_part[part_index][literal]

            # Copy the decoder's expressions into our logic, with that in place of each variable.
            literals = self.logic.adopt(decoder.logic, decoder.literals, circuit_output)
            self.is_affine = False  # The combination may tell few of the circuits' outputs apart.
        else:
            decoder = program.parts[0].decoder
            (literals,) = literals_by_part
        bit_by_literal = {old: bit_of(self.logic, new) for old, new in literals.items()}
        return decoder.filled(bit_by_literal)  # The outputs, with these bits in place of the decoder's literals.

    def _express_outputs_of(self, part: CompiledProtocol, clbit_parities: list[int]) -> dict[int, int]:
        """Map each literal in one circuit's outputs to the same expression in the free bits.

        An output that is an XOR adds at most one free bit. Any other, such as an OR, may add one for each clbit in it.
        """
        decoder = part.decoder
        parities = as_parities(decoder.logic, decoder.literals, variable=clbit_parities.__getitem__)  # None if no XOR.
        xors = {}
        for literal in decoder.literals:
            parity = parities[literal]
            if parity is not None:
                xors[literal] = self._literal_of_parity(parity)
        if len(xors) != len(decoder.literals):
            self.is_affine = False
        others = [literal for literal in decoder.literals if literal not in xors]
        # These are copied into our logic as they stand, with each clbit written in the free bits.
        copies = self.logic.adopt(decoder.logic, others, lambda clbit: self._literal_of_parity(clbit_parities[clbit]))
        return xors | copies

    def _literal_of_parity(self, parity: int) -> int:
        """Write a parity as an XOR of free bits. If it is independent of those so far, it becomes one itself."""
        in_free_bits = self._free_bits.add(parity)  # Again a parity, whose coins are the free bits.
        constant = in_free_bits & 1
        remaining = in_free_bits & ~1
        variables = []
        while remaining:
            lowest = remaining & -remaining
            variables.append(self.logic.variable(lowest.bit_length()))
            remaining ^= lowest
        return self.logic.combine(XOR, variables) ^ constant  # The lowest bit of a literal negates it.

    def example_at(self, point: int) -> Outcome:
        """The outcome of one branch. As a mere example it has no chance."""
        shot = self._shot_at(point)
        (outputs,) = self._program.outputs_of(self._split_by_part(shot[np.newaxis]), shots=1)
        return self._outcome(outputs, shot, chance=0.0)

    def all_outcomes(self) -> list[Outcome]:
        """List every tuple of outputs with its chance, by decoding one branch for each value of the free bits."""
        origin = self._shot_at(0)
        shots = origin[np.newaxis]
        for coin in self._free_bits.coins:
            flipped_by_coin = origin ^ self._shot_at(1 << coin)
            shots = np.vstack([shots, shots ^ flipped_by_coin])
        outputs_by_shot = self._program.outputs_of(self._split_by_part(shots), len(shots))
        # Shots with the same outputs share one tuple, and `distinct` counts the repeats of each.
        shot_index_by_id = {id(outputs): index for index, outputs in enumerate(outputs_by_shot)}
        return [
            self._outcome(outputs, shots[shot_index_by_id[id(outputs)]], chance=repeats / len(shots))
            for outputs, repeats in distinct(outputs_by_shot)
        ]

    def _shot_at(self, point: int) -> Bits:
        """The values that the clbits have in one branch, for all circuits one after another."""
        values = [value_at(parity, point) for parities in self._clbit_parities for parity in parities]
        return np.array(values, dtype=bool)

    def _outcome(self, outputs: Outputs, shot: Bits, chance: float) -> Outcome:
        """Make the outcome of one shot. For each circuit it gets an `Ending`, whose `Record` has the measured bits."""
        endings = []
        for part, (clbits,) in zip(self._program.parts, self._split_by_part(shot[np.newaxis]), strict=True):
            record = Record(earlier=None, clbits=range(len(clbits)), values=clbits.view(np.uint8).tobytes())
            endings.append((part, Ending(values={}, chance=chance, amplitude=1.0, record=record)))
        return Outcome(outputs, chance, tuple(endings), program=self._program)

    def _split_by_part(self, shots: Bits) -> list[Bits]:
        """Cut an array with a row for each shot into the columns of each circuit."""
        boundaries = np.cumsum([0, *map(len, self._clbit_parities)])
        return [shots[:, start:end] for start, end in pairwise(boundaries)]
