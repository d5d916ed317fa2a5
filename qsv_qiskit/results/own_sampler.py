"""Circuits for a Sampler that the user runs, and the bits in what it returns.

The circuits of one program, and those for other inputs, often have the same registers. Their bits could be mixed up
unnoticed. So each circuit carries a digest of the compiled one in its metadata, which the transpiler keeps and a
Sampler hands back.
"""

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

from qiskit.circuit import QuantumCircuit

from ..simulation.digests import HEX_DIGITS, bytes_of_actions
from ..simulation.parsing import CircuitParser
from ..support.display import counted
from ..support.errors import InputError, warn
from .decoder import Bits
from .returned import Returned, metadata_entry
from .runs import Samples, outside_samples

if TYPE_CHECKING:
    from qiskit.primitives import PubResult

_DIGEST = "qsv-qiskit circuit"
"""The key of the digest in a circuit's metadata."""
_REMEDY = "Run each of program.circuits once, and pass the job's whole result."


def marked(circuit: QuantumCircuit, compiled: QuantumCircuit) -> QuantumCircuit:
    """A copy of `circuit` whose metadata says that it stands for the `compiled` one."""
    copy = circuit.copy()
    copy.metadata = circuit.metadata | {_DIGEST: _digest_of(compiled)}
    return copy


def _digest_of(circuit: QuantumCircuit) -> str | None:
    """A digest of a circuit's registers and actions; or None if an edit has made it one that cannot be read."""
    try:
        listing = CircuitParser().read(circuit)
    except InputError:
        return None
    registers = [(register.name, register.size) for register in circuit.cregs]
    digest = hashlib.sha256(repr(registers).encode())
    for action_bytes in bytes_of_actions(listing):
        digest.update(action_bytes)
    return digest.hexdigest()[:HEX_DIGITS]


def samples_of(
    sampler_result: object, circuits: Sequence[QuantumCircuit], measured: Sequence[Sequence[Sequence[int]]]
) -> Samples:
    """The bits of these circuits in a Sampler's result. `measured` has each circuit's measured clbits, by party."""
    numbers_to_run = [number for number, circuit in enumerate(circuits) if circuit.num_clbits]
    results = _circuit_results(sampler_result)
    if len(results) > len(numbers_to_run):  # Those that measure nothing may have been run too.
        results = [result for result in results if len(result.data)]
    if len(results) != len(numbers_to_run):
        raise InputError(
            f"The result is of {counted(len(results), 'circuit')}, and the program has {len(numbers_to_run)} to run. "
            f"{_REMEDY}"
        )
    in_order = _in_order(results, [circuits[number] for number in numbers_to_run])

    bits: list[Bits | None] = [None] * len(circuits)
    for number, result in zip(numbers_to_run, in_order, strict=True):
        returned = Returned.of(result)
        if lack := returned.lack(circuits[number], measured[number]):
            raise InputError(
                f"This result cannot be decoded: {lack}. Keep the circuits' classical registers. {_REMEDY}"
            )
        bits[number] = returned.bits(circuits[number])
    return outside_samples(bits)


def _circuit_results(sampler_result: object) -> list["PubResult"]:
    """The result of each circuit, from a job's whole result, one circuit's, or a list of either."""
    from qiskit.primitives import PrimitiveResult, PubResult

    if isinstance(sampler_result, PrimitiveResult | list | tuple):
        return [result for piece in sampler_result for result in _circuit_results(piece)]
    if not isinstance(sampler_result, PubResult):
        raise InputError(
            f"decode takes what sampler.run(program.circuits).result() gives, not a {type(sampler_result).__name__}. "
            "For counts or bit strings, see decode_bundle."
        )
    if sampler_result.data.shape:
        raise InputError(f"This result is for an array of parameters, which no circuit of ours has. {_REMEDY}")
    return [sampler_result]


def _in_order(results: Sequence["PubResult"], circuits: Sequence[QuantumCircuit]) -> list["PubResult"]:
    """The result of each circuit, by the digests. If no result has one, they are taken as they come, with a warning."""
    results_by_digest = defaultdict(list)
    for result in results:
        results_by_digest[metadata_entry(result, _DIGEST)].append(result)
    if results_by_digest.keys() == {None}:
        warn(
            "The result does not say which circuits it is of, so they are taken to be this program's, in their order. "
            "To have that checked, run program.circuits, and keep their metadata."
        )
        return list(results)

    in_order = []
    for circuit in circuits:
        matches = results_by_digest[_digest_of(circuit)]
        if not matches:
            raise InputError(
                f"The result has no bits of this program's circuit {circuit.name}. It may be from other inputs, or "
                f"from before an edit. {_REMEDY}"
            )
        in_order.append(matches.pop(0))
    return in_order
