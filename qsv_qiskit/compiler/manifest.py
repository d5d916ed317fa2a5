"""A program without its gates, as JSON: all that decoding needs, and who owns each qubit and bit.

The parties' decoding is stored as expressions, so that a later release need not compile the same circuits.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import singledispatch

from qiskit.circuit import ClassicalRegister, QuantumCircuit, QuantumRegister

from ..network.model import Network
from ..party.traffic import Cost, Tally
from ..support.storage import Document
from ..support.values import decoded, encoded
from .compilation import Loaded
from .compiled import Compiled, CompiledProtocol
from .decoder import Decoder
from .layout import Layout
from .side_by_side import CompiledSideBySide, Joint

_SIDE_BY_SIDE = "side_by_side"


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
                "cost": part.tally().value().to_json(),
            }
            for part in shapes.values()
        ],
        "circuits": [{"name": part.name, "shape": numbers[part.compilation]} for part in program.parts],
    }
    add_section(program, manifest)
    return manifest


def from_manifest(manifest: Document, circuits: list[QuantumCircuit] | None = None) -> Compiled:
    """Without `circuits`, the program has its registers alone, which is enough for decoding."""
    network = Network.from_json(manifest["network"])
    compilations = [
        Loaded(Layout.from_json(shape["layout"]), Decoder.from_json(shape["decoder"]), Cost(**shape["cost"]))
        for shape in manifest["shapes"]
    ]
    entries = manifest["circuits"]
    blanks = [_registers_only(entry["name"], manifest["shapes"][entry["shape"]]) for entry in entries]
    parts = []
    for entry, blank, circuit in zip(entries, blanks, circuits or blanks, strict=True):
        if (blank.name, blank.qregs, blank.cregs) != (circuit.name, circuit.qregs, circuit.cregs):
            raise ValueError(f"the circuit {blank.name} is not the one that the manifest describes")
        parts.append(CompiledProtocol(network, compilations[entry["shape"]], circuit))
    for section, restore in SECTIONS.items():
        if section in manifest:
            return restore(manifest, network, parts)
    (only,) = parts
    return only


@singledispatch
def add_section(program: Compiled, manifest: Document) -> None:
    """Write what a kind of program has besides its circuits. `SECTIONS` has the way back."""


@add_section.register
def _(program: CompiledSideBySide, manifest: Document) -> None:
    manifest[_SIDE_BY_SIDE] = {
        "name": program.name,
        "bound": program.bound,
        "labels": encoded(list(program.instances)),
        "decoder": program.joint.decoder.to_json(),
        "sources": [
            (number, program.parts[number].decoder.literals.index(literal)) for number, literal in program.joint.sources
        ],
        "shared_cost": program.shared_tally.value().to_json(),
    }


def _side_by_side(manifest: Document, network: Network, parts: list[CompiledProtocol]) -> Compiled:
    section = manifest[_SIDE_BY_SIDE]
    instances = {
        label: replace(part, label=label) for label, part in zip(decoded(section["labels"]), parts, strict=True)
    }
    sources = [(number, parts[number].decoder.literals[place]) for number, place in section["sources"]]
    joint, tally = Joint(Decoder.from_json(section["decoder"]), sources), Tally(Cost(**section["shared_cost"]))
    return CompiledSideBySide(network, section["name"], section["bound"], tally, None, instances, joint)


SECTIONS: dict[str, Callable[[Document, Network, list[CompiledProtocol]], Compiled]] = {_SIDE_BY_SIDE: _side_by_side}


def _registers_only(name: str, shape: Document) -> QuantumCircuit:
    return QuantumCircuit(
        *(QuantumRegister(size, register) for register, size in shape["quantum_registers"]),
        *(ClassicalRegister(size, register) for register, size in shape["classical_registers"]),
        name=name,
    )
