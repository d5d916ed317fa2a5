"""The subcommands that check a protocol exactly: `verify`, `verify-secrecy` and `channel`.

Each is the function of its name, from the parsed arguments to an `Answer`. A protocol of the library, an *example*,
brings its own claims for whatever the flags leave out.
"""

from argparse import Namespace
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np

import qsv_qiskit as qsv

from ..network.inputs import Cases, protocol_inputs
from ..support.display import counted
from ..support.errors import InputError, suggestion
from ..support.storage import Document
from .answers import Answer, attributes, report_answer
from .arguments import NOISES
from .backend_options import exact_backend_of
from .fault_options import FAULT_OPTIONS, faults_of
from .help_texts import FIBRE
from .options import (
    ChosenProtocol,
    chosen_protocol,
    chosen_route,
    example_name_of,
    goal_of,
    is_a_bundle,
    network_of,
    party_names,
    program_of,
    text_or_json,
)

if TYPE_CHECKING:
    from qiskit.quantum_info import Choi

    from ..library import Implementation

_NOT_WITH_ELECTION = (
    *("inputs", "contenders", "variant", "protocol", "preshared", "claim", "method", "branches", "no_reuse"),
    *("state", "at_least", "cases", "given", "implements", "channel", "input_qubits", "fibre", *FIBRE, *NOISES),
    *FAULT_OPTIONS,
)
"""The options of `verify` that --election has no use for."""
_OTHER_NAMES_OF_GATES = {"cnot": "cx", "toffoli": "ccx", "i": "id", "identity": "id"}
_LEAST_ENTRY_SHOWN = 1e-12
_MOST_ENTRIES_SHOWN = 64


def verify(arguments: Namespace) -> Answer:
    """Check a program with its inputs, a --protocol with several inputs or as a channel, or the linear election."""
    from ..verification.search import OF_A_SEARCH

    seed = arguments.seed or 0
    if arguments.election:
        _refuse_options_beside_election(arguments)
        return report_answer(qsv.verify_election(network_of(arguments), arguments.bound, seed=seed))

    from ..api.verify import verify_along

    options: Document = goal_of(arguments) | {"methods": arguments.method, "seed": seed}
    options["given"] = _function_of(arguments, "given")
    is_of_channel = arguments.channel or arguments.implements is not None
    is_of_one_case = arguments.inputs != "all" and arguments.cases is None and not is_of_channel
    faults = faults_of(arguments)
    if is_of_one_case and faults is None:
        return report_answer(verify_along(chosen_route(arguments, OF_A_SEARCH), **options))
    options["faults"] = faults
    if is_of_one_case and (arguments.protocol is None or is_a_bundle(arguments)):
        return report_answer(qsv.verify(program_of(arguments), **options))
    if arguments.inputs == "all" and arguments.protocol is None:
        raise InputError("--inputs all is for a --protocol. For solitude verification with every input, use sweep.")
    if arguments.cases is not None and (arguments.inputs is not None or arguments.contenders is not None):
        raise InputError("--cases lists the inputs to try. Leave out --inputs and --contenders.")

    chosen = _own_protocol(arguments, "A channel or a list of cases")
    if is_of_channel:
        chosen, implementation = _as_a_channel(arguments, chosen)
        options |= _goal_of_a_channel(arguments, implementation)
    inputs = chosen.inputs if arguments.cases is None else _cases_of(arguments)
    options |= attributes(chosen, "preshared", "input_qubits")
    return report_answer(qsv.verify(chosen.protocol, chosen.network, inputs, chosen.bound, **options))


def _refuse_options_beside_election(arguments: Namespace) -> None:
    for option in _NOT_WITH_ELECTION:
        if getattr(arguments, option) not in (None, False):  # The default strength of noise, 0.0, equals False.
            raise InputError(f"--election checks the linear election as it is. Leave out --{option.replace('_', '-')}.")


def _function_of(arguments: Namespace, option: str) -> object:
    """What a flag names in the user's file; or None if it was left out."""
    reference = getattr(arguments, option)
    return None if reference is None else arguments.user_code.load(reference, f"--{option}")


def _own_protocol(arguments: Namespace, what: str) -> ChosenProtocol:
    """The --protocol, for a check that must compile it afresh. `what` names that check in the error."""
    if arguments.protocol is None or is_a_bundle(arguments):
        raise InputError(f"{what} is for a party program. Name one with --protocol, and give it a network.")
    return chosen_protocol(arguments)


def _cases_of(arguments: Namespace) -> Cases | str:
    if arguments.cases == ["all"]:
        return "all"
    return qsv.cases(*(text_or_json(text, "--cases") for text in arguments.cases))


def _as_a_channel(arguments: Namespace, chosen: ChosenProtocol) -> tuple[ChosenProtocol, "Implementation | None"]:
    """Replace an example by its form that works on input qubits, and give that form too. Others stay as they are."""
    implementation = qsv.library.CHANNELS.get(example_name_of(arguments) or "")
    if implementation is None:
        if getattr(arguments, "channel", False):
            examples = " and ".join(qsv.library.CHANNELS)
            raise InputError(f"--channel is for {examples}. For another, give --implements and --input-qubits.")
        if chosen.input_qubits is None:
            raise InputError("A channel acts on input qubits. Name the holder of each, with --input-qubits.")
        return chosen, None
    network = chosen.network
    holders = chosen.input_qubits
    if getattr(arguments, "cases", None) is not None or chosen.inputs == "all":
        raise InputError("A channel of the library has one setting, and covers every state. Leave the cases out.")
    if isinstance(holders, list) and arguments.inputs is None and arguments.contenders is None:
        chosen = chosen._replace(inputs={holders[0]: 1})
    starters = list(compress(network.names, protocol_inputs(network, chosen.inputs)))
    if len(starters) != 1:
        raise InputError(
            "In this protocol the party with the first input qubit has the input 1. Give that to just one."
        )
    if holders is None:
        holders = implementation.input_qubits(starters[0], network)
    return chosen._replace(protocol=implementation.program, input_qubits=holders), implementation


def _goal_of_a_channel(arguments: Namespace, implementation: "Implementation | None") -> Document:
    """The gate of --implements; or an example's own gate, with its own claim unless there is a --claim."""
    if arguments.implements is not None:
        return {"implements": _gate_of(arguments)}
    assert implementation is not None
    return {"implements": implementation.implements, "claim": _function_of(arguments, "claim") or implementation.claim}


def _gate_of(arguments: Namespace) -> object:
    """The gate that --implements names: one of Qiskit's that has no parameters, or one in the user's file."""
    from qiskit.circuit import Gate
    from qiskit.circuit.library import get_standard_gate_name_mapping

    if ":" in arguments.implements:
        return _function_of(arguments, "implements")
    gates = {name: gate for name, gate in get_standard_gate_name_mapping().items() if isinstance(gate, Gate)}
    name = arguments.implements.lower()
    name = _OTHER_NAMES_OF_GATES.get(name, name)
    if name not in gates:
        remedy = suggestion(name, gates)
        raise InputError(f"There is no gate {arguments.implements!r}; your own is FILE.py:NAME. {remedy}")
    if gates[name].params:
        raise InputError(f"The gate {name!r} needs an angle. Define it in a file, and name it as FILE.py:NAME.")
    return gates[name]


def verify_secrecy(arguments: Namespace) -> Answer:
    """Check what a coalition learns in a --protocol."""
    chosen = _own_protocol(arguments, "Secrecy")
    options = _claim_of_example(arguments, chosen)
    if arguments.cases is not None:
        options["cases"] = _cases_of(arguments)
    if arguments.coalition is not None:
        options["coalition"] = party_names(arguments.coalition, chosen.network)
    if arguments.reveals is not None:
        options["reveals"] = _function_of(arguments, "reveals")
    if not {"cases", "coalition"} <= options.keys():
        raise InputError("Say who pools what they see with --coalition, and which inputs to compare with --cases.")

    options |= attributes(chosen, "bound", "preshared", "input_qubits") | attributes(arguments, "at_most", "branches")
    options |= {"methods": arguments.method, "seed": arguments.seed or 0, "backend": exact_backend_of(arguments)}
    report = qsv.verify_secrecy(chosen.protocol, chosen.network, **options)  # type: ignore[arg-type]
    answer = report_answer(report)
    return answer._replace(data=lambda: answer.data() | attributes(report, "coalition", "distance"))


def _claim_of_example(arguments: Namespace, chosen: ChosenProtocol) -> Document:
    """The cases, the coalition and what is revealed, for an example that has a claim of secrecy; or else nothing."""
    secrecy = qsv.library.SECRECY.get(example_name_of(arguments) or "")
    if secrecy is None:
        return {}
    options: Document = {"cases": secrecy.cases(chosen.network), "reveals": secrecy.reveals}
    if arguments.coalition is None:
        options["coalition"] = secrecy.coalition(chosen.network)
    return options


def channel(arguments: Namespace) -> Answer:
    """Work out the Choi matrix of a --protocol."""
    chosen, _ = _as_a_channel(arguments, _own_protocol(arguments, "A channel"))
    options = attributes(chosen, "preshared", "input_qubits") | attributes(arguments, "branches")
    options |= {"given": _function_of(arguments, "given"), "backend": exact_backend_of(arguments)}
    choi = qsv.channel(chosen.protocol, chosen.network, chosen.inputs, chosen.bound, **options)
    data = {"qubits_in": len(choi.input_dims()), "qubits_out": len(choi.output_dims())}
    return Answer(_text_of_choi(choi), lambda: data | {"real": choi.data.real, "imag": choi.data.imag})


def _text_of_choi(choi: "Choi") -> str:
    """A line for each entry that is not 0, as in "|0><1| -> 0.9 |0><1|"."""
    qubits_in = len(choi.input_dims())
    qubits_out = len(choi.output_dims())
    lines = [
        f"The channel from {counted(qubits_in, 'qubit')} to {qubits_out}, by the entries of its Choi matrix. "
        "The first qubit is the last digit."
    ]
    entries = np.argwhere(np.abs(choi.data) > _LEAST_ENTRY_SHOWN).tolist()
    for row, column in entries[:_MOST_ENTRIES_SHOWN]:
        ket_in, ket_out = divmod(row, 2**qubits_out)
        bra_in, bra_out = divmod(column, 2**qubits_out)
        before = f"|{ket_in:0{qubits_in}b}><{bra_in:0{qubits_in}b}|"
        after = f"|{ket_out:0{qubits_out}b}><{bra_out:0{qubits_out}b}|"
        entry = complex(choi.data[row, column])
        weight = f"{entry.real:.6g}" if abs(entry.imag) < _LEAST_ENTRY_SHOWN else f"({np.round(entry, 12) + 0:.6g})"
        lines.append(f"{before} -> {weight} {after}")
    if len(entries) > _MOST_ENTRIES_SHOWN:
        lines.append(f"… and {len(entries) - _MOST_ENTRIES_SHOWN:,} more entries. --json gives them all.")
    return "\n".join(lines)
