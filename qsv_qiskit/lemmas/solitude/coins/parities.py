"""Write expressions in a circuit's outcomes as Boolean functions of few variables, by keeping parities whole.

The paper's circuits on 64 parties measure some 8,000 *signs*: outcomes that can be 0 or 1 whatever the others are. But
they use them only in 64 parities. So an XOR of signs is kept as the set of its members, and becomes a variable of the
decision diagrams only when something other than an XOR needs it. If it is the XOR of earlier such sets, it becomes the
XOR of their variables instead:

    a ^ b    variable 0
    b ^ c    variable 1
    a ^ c    variable 0 XOR variable 1

The variables thus stand for independent parities, and any values of them can occur together.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ....party.logic import XOR, Logic
from ....simulation.coins.diagrams import ALWAYS, NEVER, Diagrams, Function
from ....simulation.coins.expressions import MOST_VARIABLES
from ....verification.proofs.proof import UndecidedError


class Parity(NamedTuple):
    """The XOR of some signs."""

    signs: int
    """Their set, as a number with a 1 in the place of each."""
    is_negated: bool = False


Value = Function | Parity


class _Equation(NamedTuple):
    """Says that the XOR of some signs is this function of the variables."""

    signs: int
    function: Function


class OutcomeValues:
    """What each outcome of a circuit stands for, by its label: a constant, a sign, a variable or another function."""

    def __init__(self, logic: Logic) -> None:
        self.diagrams = Diagrams()
        self.variables = 0
        """How many variables the diagrams have so far."""
        self.values: dict[int, Value] = {}
        self._logic = logic
        self._signs = 0
        self._equations: dict[int, _Equation] = {}
        """By the highest of their signs, which differs among them."""

    def new_sign(self) -> Parity:
        self._signs += 1
        return Parity(1 << (self._signs - 1))

    def new_variable(self) -> Function:
        if self.variables == MOST_VARIABLES:
            raise UndecidedError("its conditions depend on too many outcomes")
        self.variables += 1
        return self.diagrams.variable(self.variables - 1)

    def functions_of(self, literals: Sequence[int]) -> list[Function]:
        """The function of each of these expressions in the outcomes."""
        false: Value = NEVER
        values = self._logic.fold(literals, false, self.values.__getitem__, self._negated, self._combined)
        return [self.as_function(values[literal]) for literal in literals]

    def as_function(self, value: Value) -> Function:
        """The function of a value. A parity that does not follow from earlier ones gets a new variable."""
        if not isinstance(value, Parity):
            return value
        # Gaussian elimination. Throughout, the parity is the XOR of `signs` and `function`.
        signs = value.signs
        function = NEVER
        while signs:
            highest = signs.bit_length() - 1
            if highest not in self._equations:
                self._equations[highest] = _Equation(signs, self.diagrams.xor(self.new_variable(), function))
            equation = self._equations[highest]
            signs ^= equation.signs
            function = self.diagrams.xor(function, equation.function)
        return self.diagrams.equal_to(function, not value.is_negated)

    def with_values(self, variable_values: int) -> dict[int, int]:
        """A bit for each outcome, such that variable k has the value of bit k of `variable_values`."""
        sign_values = 0
        for highest, equation in sorted(self._equations.items()):
            wanted = self.diagrams.value(equation.function, variable_values)
            of_lower_signs = (equation.signs & sign_values).bit_count() % 2
            sign_values |= (wanted ^ of_lower_signs) << highest

        bits = {}
        for label, value in self.values.items():
            if isinstance(value, Parity):
                bits[label] = ((value.signs & sign_values).bit_count() + value.is_negated) % 2
            else:
                bits[label] = self.diagrams.value(value, variable_values)
        return bits

    def _negated(self, value: Value) -> Value:
        if isinstance(value, Parity):
            return Parity(value.signs, not value.is_negated)
        return self.diagrams.negated(value)

    def _combined(self, kind: str, operands: list[Value]) -> Value:
        return self._xor_of(operands) if kind == XOR else self._or_of(operands)

    def _xor_of(self, operands: list[Value]) -> Value:
        signs = 0
        function = NEVER
        for operand in operands:
            if isinstance(operand, Parity):
                signs ^= operand.signs
                function = self.diagrams.equal_to(function, not operand.is_negated)
            else:
                function = self.diagrams.xor(function, operand)
        if signs and function in (NEVER, ALWAYS):
            return Parity(signs, is_negated=function == ALWAYS)
        return self.diagrams.xor(function, self.as_function(Parity(signs)))

    def _or_of(self, operands: list[Value]) -> Value:
        if ALWAYS in operands:
            return ALWAYS
        possible = [operand for operand in operands if operand != NEVER]
        if len(possible) == 1:
            return possible[0]
        return self.diagrams.any_of(map(self.as_function, possible))
