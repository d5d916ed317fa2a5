"""Write and read a manifest, which is a program without its gates, as JSON.

It has all that decoding needs, and says who owns each qubit and bit. Circuits that differ only in the setting of their
tunable gates share a *shape*: their registers, layout, decoder and cost. So a manifest looks like this:

    {"network": ..., "shapes": [...], "circuits": [{"name": "q_h2_m3", "shape": 0}, ...]}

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
    """Return the manifest of a program, including what its own kind adds."""
    # Parts with the same compilation have the same shape, so any one of them can describe it.
    part_by_compilation = {part.compilation: part for part in program.parts}
    shape_numbers = {compilation: number for number, compilation in enumerate(part_by_compilation)}
    manifest = {
        "network": program.network.to_json(),
        "shapes": [_shape_to_json(part) for part in part_by_compilation.values()],
        "circuits": [{"name": part.name, "shape": shape_numbers[part.compilation]} for part in program.parts],
    }
    program.add_to_manifest(manifest)
    return manifest


def parts_of(manifest: Document, network: Network, circuits: Sequence[QuantumCircuit]) -> list[CompiledProtocol]:
    """Rebuild a program's parts from its manifest and its circuits, which must match the manifest.

    If `circuits` is empty, each part gets a blank circuit with the registers alone, which is enough for decoding.
    """
    shapes = [_shape_from_json(shape) for shape in manifest["shapes"]]
    entries = manifest["circuits"]
    blanks = [shapes[entry["shape"]].template.circuit(entry["name"], setting=0) for entry in entries]
    parts = []
    for entry, blank, circuit in zip(entries, blanks, circuits or blanks, strict=True):
        if (blank.name, blank.qregs, blank.cregs) != (circuit.name, circuit.qregs, circuit.cregs):
            raise ValueError(f"the circuit {blank.name} is not the one that the manifest describes")
        parts.append(CompiledProtocol(network, shapes[entry["shape"]], circuit.name, circuit=circuit))
    return parts


def _shape_to_json(part: CompiledProtocol) -> Document:
    return {
        "quantum_registers": [(register.name, register.size) for register in part.outline.qregs],
        "classical_registers": [(register.name, register.size) for register in part.outline.cregs],
        "layout": part.layout.to_json(),
        "decoder": part.decoder.to_json(),
        "cost": part.tally().cost.to_json(),
    }


def _shape_from_json(shape: Document) -> Loaded:
    quantum_registers = [QuantumRegister(size, name) for name, size in shape["quantum_registers"]]
    classical_registers = [ClassicalRegister(size, name) for name, size in shape["classical_registers"]]
    template = Template(
        outline=QuantumCircuit(*quantum_registers, *classical_registers),
        gaps=[],
        layout=Layout.from_json(shape["layout"]),
        decoder=Decoder.from_json(shape["decoder"]),
        given=[],
    )
    return Loaded(template, Cost(**shape["cost"]))
