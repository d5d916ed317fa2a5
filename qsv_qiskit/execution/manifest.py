"""A program without its gates, as JSON: all that decoding needs, and who owns each qubit and bit.

The parties' decoding is stored as expressions, so that a later release need not compile the same circuits.
"""

from dataclasses import asdict

from qiskit.circuit import ClassicalRegister, QuantumCircuit, QuantumRegister

from ..compiler.compiled import CompiledProtocol
from ..compiler.decoder import Decoder
from ..compiler.layout import Layout
from ..network.model import Network
from ..party.traffic import Cost
from ..solitude.program import ByGuess, Instance, Program, parts_of
from ..support.storage import Document


def to_manifest(program: Program | CompiledProtocol) -> Document:
    parts = parts_of(program)
    # Instances that differ only in h share a shape.
    shapes = {id(part._layout): part for part in parts}
    numbers = {key: number for number, key in enumerate(shapes)}
    manifest = {
        "network": program.network._to_json(),
        "shapes": [
            {
                "quantum_registers": [(register.name, register.size) for register in part.circuit.qregs],
                "classical_registers": [(register.name, register.size) for register in part.circuit.cregs],
                "layout": part._layout.to_json(),
                "decoder": part._decoder.to_json(),
                "cost": asdict(part._cost),
            }
            for part in shapes.values()
        ],
        "circuits": [
            {"name": part.circuit.name, "shape": numbers[id(part._layout)]}
            | ({"h": part.h, "m": part.m} if isinstance(part, Instance) else {})
            for part in parts
        ],
    }
    if isinstance(program, Program):
        manifest["solitude"] = {
            **{name: getattr(program, name) for name in ("inputs", "bound", "variant", "reuse_qubits")},
            "t0": program._nobody,
            "shared_cost": asdict(program._shared_cost),
        }
    return manifest


def from_manifest(manifest: Document, circuits: list[QuantumCircuit] | None = None) -> Program | CompiledProtocol:
    """Without `circuits`, the program has its registers alone, which is enough for decoding."""
    network = Network._from_json(manifest["network"])
    shapes = [
        (Layout.from_json(shape["layout"]), Decoder.from_json(shape["decoder"]), Cost(**shape["cost"]))
        for shape in manifest["shapes"]
    ]
    entries = manifest["circuits"]
    blanks = [_registers_only(entry["name"], manifest["shapes"][entry["shape"]]) for entry in entries]
    for blank, circuit in zip(blanks, circuits or blanks, strict=True):
        if (blank.name, blank.qregs, blank.cregs) != (circuit.name, circuit.qregs, circuit.cregs):
            raise ValueError(f"the circuit {blank.name} is not the one that the manifest describes")
    circuits = circuits or blanks
    if "solitude" not in manifest:
        return CompiledProtocol(network, circuits[0], *shapes[0])
    solitude = manifest["solitude"]
    instances = {}
    for entry, circuit in zip(entries, circuits, strict=True):
        layout, decoder, cost = shapes[entry["shape"]]
        instances[entry["h"], entry["m"]] = Instance(network, circuit, layout, decoder, cost, entry["h"], entry["m"])
    return Program(
        network,
        tuple(solitude["inputs"]),
        solitude["bound"],
        solitude["variant"],
        solitude["reuse_qubits"],
        ByGuess(instances),
        tuple(solitude["t0"]),
        Cost(**solitude["shared_cost"]),
    )


def _registers_only(name: str, shape: Document) -> QuantumCircuit:
    return QuantumCircuit(
        *(QuantumRegister(size, register) for register, size in shape["quantum_registers"]),
        *(ClassicalRegister(size, register) for register, size in shape["classical_registers"]),
        name=name,
    )
