"""The common gates, as methods of a party. Angles come first, as in Qiskit."""

from numbers import Real

from qiskit.circuit import library as gates

from ..support.errors import ProtocolError
from .bits import NO_VALUE, ONE, Bit, unknown_bits
from .gates import GateLike, Tunable
from .host import Qubit

When = Bit | int


class GateMethods:
    __slots__ = ()

    def apply(self, gate: GateLike | Tunable, *qubits: Qubit, when: When = ONE) -> None:
        raise NotImplementedError

    def h(self, qubit: Qubit, *, when: When = ONE) -> None:
        self.apply(gates.HGate(), qubit, when=when)

    def x(self, qubit: Qubit, *, when: When = ONE) -> None:
        self.apply(gates.XGate(), qubit, when=when)

    def y(self, qubit: Qubit, *, when: When = ONE) -> None:
        self.apply(gates.YGate(), qubit, when=when)

    def z(self, qubit: Qubit, *, when: When = ONE) -> None:
        self.apply(gates.ZGate(), qubit, when=when)

    def s(self, qubit: Qubit, *, when: When = ONE) -> None:
        self.apply(gates.SGate(), qubit, when=when)

    def sdg(self, qubit: Qubit, *, when: When = ONE) -> None:
        self.apply(gates.SdgGate(), qubit, when=when)

    def t(self, qubit: Qubit, *, when: When = ONE) -> None:
        self.apply(gates.TGate(), qubit, when=when)

    def tdg(self, qubit: Qubit, *, when: When = ONE) -> None:
        self.apply(gates.TdgGate(), qubit, when=when)

    def sx(self, qubit: Qubit, *, when: When = ONE) -> None:
        self.apply(gates.SXGate(), qubit, when=when)

    def rx(self, angle: float, qubit: Qubit, *, when: When = ONE) -> None:
        self.apply(gates.RXGate(_checked(angle)), qubit, when=when)

    def ry(self, angle: float, qubit: Qubit, *, when: When = ONE) -> None:
        self.apply(gates.RYGate(_checked(angle)), qubit, when=when)

    def rz(self, angle: float, qubit: Qubit, *, when: When = ONE) -> None:
        self.apply(gates.RZGate(_checked(angle)), qubit, when=when)

    def p(self, angle: float, qubit: Qubit, *, when: When = ONE) -> None:
        self.apply(gates.PhaseGate(_checked(angle)), qubit, when=when)

    def cx(self, control: Qubit, target: Qubit, *, when: When = ONE) -> None:
        self.apply(gates.CXGate(), control, target, when=when)

    def cy(self, control: Qubit, target: Qubit, *, when: When = ONE) -> None:
        self.apply(gates.CYGate(), control, target, when=when)

    def cz(self, first: Qubit, second: Qubit, *, when: When = ONE) -> None:
        self.apply(gates.CZGate(), first, second, when=when)

    def cp(self, angle: float, first: Qubit, second: Qubit, *, when: When = ONE) -> None:
        self.apply(gates.CPhaseGate(_checked(angle)), first, second, when=when)

    def swap(self, first: Qubit, second: Qubit, *, when: When = ONE) -> None:
        self.apply(gates.SwapGate(), first, second, when=when)

    def ccx(self, first: Qubit, second: Qubit, target: Qubit, *, when: When = ONE) -> None:
        self.apply(gates.CCXGate(), first, second, target, when=when)

    def cswap(self, control: Qubit, first: Qubit, second: Qubit, *, when: When = ONE) -> None:
        self.apply(gates.CSwapGate(), control, first, second, when=when)


def _checked(angle: float) -> float:
    if unknown_bits(angle):
        raise ProtocolError(f"A bit is no angle: {NO_VALUE}")
    if not isinstance(angle, Real | Bit):
        raise ProtocolError(f"{angle!r:.60} is not an angle. Give a number first and the qubits after it.")
    return float(angle)
