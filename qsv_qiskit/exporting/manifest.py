"""A program without its gates, as JSON: all that decoding needs, and who owns each qubit and bit.

The parties' decoding is stored as expressions, so that a later release need not compile the same circuits.
"""

from collections.abc import Sequence

from qiskit.circuit import ClassicalRegister, QuantumCircuit, QuantumRegister

from ..compiler.compilation import Loaded
from ..compiler.compiled import Compiled, CompiledProtocol
from ..compiler.layout import Layout
from ..compiler.lower import Template
from ..network.model import Network
from ..party.traffic import Cost
from ..results.decoder import Decoder
from ..support.storage import Document


def to_manifest(program: Compiled) -> Document:
    # Circuits that differ only in a setting share a shape.
    shapes = {part.compilation: part for part in program.parts}
    numbers = {compilation: number for number, compilation in enumerate(shapes)}
    manifest = {
        "network": program.network.to_json(),
        "shapes": [
            {
                "quantum_registers": [(register.name, register.size) for register in part.outline.qregs],
                "classical_registers": [(register.name, register.size) for register in part.outline.cregs],
                "layout": part.layout.to_json(),
                "decoder": part.decoder.to_json(),
                "cost": part.tally().cost.to_json(),
            }
            for part in shapes.values()
        ],
        "circuits": [{"name": part.name, "shape": numbers[part.compilation]} for part in program.parts],
    }
    program.add_to_manifest(manifest)
    return manifest


def parts_of(manifest: Document, network: Network, circuits: Sequence[QuantumCircuit]) -> list[CompiledProtocol]:
    """Without `circuits`, each has its registers alone, which is enough for decoding."""
    loaded = [Loaded(_template(shape), Cost(**shape["cost"])) for shape in manifest["shapes"]]
    entries, parts = manifest["circuits"], []
    blanks = [loaded[entry["shape"]].template.circuit(entry["name"], 0) for entry in entries]
    for entry, blank, circuit in zip(entries, blanks, circuits or blanks, strict=True):
        if (blank.name, blank.qregs, blank.cregs) != (circuit.name, circuit.qregs, circuit.cregs):
            raise ValueError(f"the circuit {blank.name} is not the one that the manifest describes")
        parts.append(CompiledProtocol(network, loaded[entry["shape"]], circuit.name, circuit=circuit))
    return parts


def _template(shape: Document) -> Template:
    outline = QuantumCircuit(
        *(QuantumRegister(size, register) for register, size in shape["quantum_registers"]),
        *(ClassicalRegister(size, register) for register, size in shape["classical_registers"]),
    )
    return Template(outline, [], Layout.from_json(shape["layout"]), Decoder.from_json(shape["decoder"]), [])
