"""A program as source text, so that it can be shown, and loaded afresh for each party and each tool."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, Statevector

from qsv_qiskit import Network

MODULE = "random_program"


@dataclass(frozen=True)
class Program:
    source: str
    """It defines `protocol`."""
    network: Network
    inputs: list
    preshared: QuantumCircuit | Statevector | DensityMatrix | None = None
    noise: dict = field(default_factory=dict)
    """Arguments of `link_noise`."""
    features: frozenset = frozenset()
    misuse: str | None = None
    edit: tuple | None = None
    """A line of the source, and another that a user might put in its place."""
    owners: list | None = None
    """The party of each preshared qubit, or None for nobody. Without them, the shares are equal."""
    input_holders: list | None = None
    input_state: Statevector | None = None

    @cached_property
    def links(self):
        """Each (sender, out-port, receiver, in-port)."""
        return [tuple(link) for link in self.network.links]

    def load(self, bit, side_by_side, tunable, variables=None):
        """The variables of a fresh run of the source, in which these are `Bit`, `SideBySide` and `Tunable`."""
        variables = {} if variables is None else variables
        variables.update(__name__=MODULE, Bit=bit, SideBySide=side_by_side, Tunable=tunable)
        exec(self._code, variables)
        return variables

    def edited(self):
        return replace(self, source=self.source.replace(*self.edit), edit=None)

    @cached_property
    def _code(self):
        return compile(self.source, "random_program.py", "exec")

    def __str__(self):
        facts = {"links": self.links, "inputs": self.inputs, "noise": self.noise, "misuse": self.misuse}
        facts |= {"edit": self.edit, "owners": self.owners, "input holders": self.input_holders}
        shared = "" if self.preshared is None else f"\n# preshared: {DensityMatrix(self.preshared).data.tolist()}"
        return "".join(f"# {name}: {fact}\n" for name, fact in facts.items()) + self.source + shared
