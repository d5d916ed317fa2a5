"""The common gates, as methods of a party. Angles come first, as in Qiskit."""

from collections.abc import Callable
from numbers import Real

from qiskit.circuit import library as gates

from ..support.errors import ProtocolError
from .arithmetic import MeasuredAngle
from .bits import ONE, ZERO, Bit, as_bit, unknown_bits
from .gates import GateLike, Tunable
from .host import Qubit
from .rotations import Rotation, rotations_of

When = Bit | int
Angle = float | Bit | MeasuredAngle


class GateMethods:
    """The gate methods of `Party`. Each applies the Qiskit gate of its name, in the runs where the bit `when` is 1."""

    __slots__ = ()

    def apply(self, gate: GateLike | Tunable, *qubits: Qubit, when: When = ONE) -> None:
        """Apply any gate. `Party` implements this, and all methods here go through it."""
        raise NotImplementedError

    def h(self, qubit: Qubit, *, when: When = ONE) -> None:
        """Apply a Hadamard gate."""
        self.apply(gates.HGate(), qubit, when=when)

    def x(self, qubit: Qubit, *, when: When = ONE) -> None:
        """Flip the bit."""
        self.apply(gates.XGate(), qubit, when=when)

    def y(self, qubit: Qubit, *, when: When = ONE) -> None:
        """Apply the Pauli gate Y."""
        self.apply(gates.YGate(), qubit, when=when)

    def z(self, qubit: Qubit, *, when: When = ONE) -> None:
        """Flip the phase."""
        self.apply(gates.ZGate(), qubit, when=when)

    def s(self, qubit: Qubit, *, when: When = ONE) -> None:
        """Apply the phase i where the qubit is 1."""
        self.apply(gates.SGate(), qubit, when=when)

    def sdg(self, qubit: Qubit, *, when: When = ONE) -> None:
        """Undo `s`."""
        self.apply(gates.SdgGate(), qubit, when=when)

    def t(self, qubit: Qubit, *, when: When = ONE) -> None:
        """Apply the phase exp(iπ/4) where the qubit is 1."""
        self.apply(gates.TGate(), qubit, when=when)

    def tdg(self, qubit: Qubit, *, when: When = ONE) -> None:
        """Undo `t`."""
        self.apply(gates.TdgGate(), qubit, when=when)

    def sx(self, qubit: Qubit, *, when: When = ONE) -> None:
        """Apply the square root of X."""
        self.apply(gates.SXGate(), qubit, when=when)

    def rx(self, angle: Angle, qubit: Qubit, *, when: When = ONE) -> None:
        """Rotate about the X axis, by an angle in radians."""
        self._rotate(gates.RXGate, angle, qubit, when=when)

    def ry(self, angle: Angle, qubit: Qubit, *, when: When = ONE) -> None:
        """Rotate about the Y axis, by an angle in radians."""
        self._rotate(gates.RYGate, angle, qubit, when=when)

    def rz(self, angle: Angle, qubit: Qubit, *, when: When = ONE) -> None:
        """Rotate about the Z axis, by an angle in radians."""
        self._rotate(gates.RZGate, angle, qubit, when=when)

    def p(self, angle: Angle, qubit: Qubit, *, when: When = ONE) -> None:
        """Apply the phase exp(i·angle) where the qubit is 1."""
        self._rotate(gates.PhaseGate, angle, qubit, when=when)

    def cx(self, control: Qubit, target: Qubit, *, when: When = ONE) -> None:
        """Apply a CNOT."""
        self.apply(gates.CXGate(), control, target, when=when)

    def cy(self, control: Qubit, target: Qubit, *, when: When = ONE) -> None:
        """Apply Y to the target where the control is 1."""
        self.apply(gates.CYGate(), control, target, when=when)

    def cz(self, first: Qubit, second: Qubit, *, when: When = ONE) -> None:
        """Flip the phase where both are 1."""
        self.apply(gates.CZGate(), first, second, when=when)

    def cp(self, angle: Angle, first: Qubit, second: Qubit, *, when: When = ONE) -> None:
        """Apply the phase exp(i·angle) where both are 1."""
        self._rotate(gates.CPhaseGate, angle, first, second, when=when)

    def swap(self, first: Qubit, second: Qubit, *, when: When = ONE) -> None:
        """Exchange the states of two qubits."""
        self.apply(gates.SwapGate(), first, second, when=when)

    def ccx(self, first: Qubit, second: Qubit, target: Qubit, *, when: When = ONE) -> None:
        """Apply a Toffoli gate: flip the target where both others are 1."""
        self.apply(gates.CCXGate(), first, second, target, when=when)

    def cswap(self, control: Qubit, first: Qubit, second: Qubit, *, when: When = ONE) -> None:
        """Exchange two qubits where the control is 1."""
        self.apply(gates.CSwapGate(), control, first, second, when=when)

    def _rotate(self, make_gate: Callable[[float], GateLike], angle: Angle, *qubits: Qubit, when: When) -> None:
        """Apply a rotation whose angle may depend on measured bits.

        Rotations about one axis add up, so each measured bit of the angle gets one of its own, with it as a condition.
        """
        if isinstance(angle, MeasuredAngle) or (isinstance(angle, Bit) and unknown_bits(angle)):
            # A rotation by nothing must still be refused on a qubit that is gone, so apply one that never happens.
            rotations = rotations_of(angle) or [Rotation(condition=ZERO, angle=0.0)]
            for rotation in rotations:
                self.apply(make_gate(rotation.angle), *qubits, when=rotation.condition & as_bit(when))
        elif isinstance(angle, Real | Bit):
            self.apply(make_gate(float(angle)), *qubits, when=when)
        else:
            raise ProtocolError(f"{angle!r:.60} is not an angle. Give a number first and the qubits after it.")
