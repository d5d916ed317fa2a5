"""What mypy, and so an editor, knows of a user's script."""

import re
import subprocess
import sys
from pathlib import Path

import qsv_qiskit as qsv

ROOT = Path(qsv.__file__).parents[1]
OPENING = """
import qsv_qiskit as qsv
from qsv_qiskit import *

def flip(party: qsv.Party) -> qsv.Rounds[qsv.Bit]:
    party.h(qubit := party.qubit())
    yield
    return party.measure(qubit)

program = qsv.compile_solitude("ring:3", "110")
compiled = qsv.compile_protocol(flip, "ring:2")
"""
TYPES = {
    "qsv.run(program).output": "bool",
    "qsv.run(program).counts": "dict[bool, int]",
    "qsv.run(program).cost.rounds": "int",
    "qsv.verify(program).p_true": "ByGuess[float | None]",
    "qsv.verify(compiled).verified": "bool",
    'qsv.verify(flip, "ring:2", "10", claim=lambda outputs: sum(outputs) < 3)': "Report",
    'qsv.run(flip, network="ring:2")': "ProtocolResult",
    "qsv.run(compiled).counts": "dict[tuple[Any, ...], int]",
    'qsv.run_stages(flip, "ring:2").out_of_step': "bool",
    'qsv.fetch("ticket.json")': "Result | ProtocolResult",
    'qsv.decode_bundle("bundle", {})': "Result | ProtocolResult",
    'qsv.run(qsv.load_bundle("bundle"))': "Result | ProtocolResult",
    'qsv.library.EXAMPLES["chsh"].chance': "float",
    'load_network("ring:3").size': "int",
}
MISTAKES = {
    "qsv.rnu(program)": "attr-defined",
    "qsv.run(program).outptu": "attr-defined",
    "qsv.run(compiled).output": "attr-defined",
    "qsv.verify(compiled).p_true": "attr-defined",
    'qsv.run(program, shots="many")': "call-overload",
    "qsv.run(flip)": "call-overload",
}


def test_a_users_script_is_typed(tmp_path):
    lines = [*OPENING.splitlines(), *(f"reveal_type({each})" for each in TYPES), *MISTAKES]
    (script := tmp_path / "script.py").write_text("\n".join(lines), encoding="utf-8")
    done = subprocess.run([sys.executable, "-m", "mypy", script], cwd=ROOT, capture_output=True, text=True)

    def said(pattern):
        return {lines[int(line) - 1]: text for line, text in re.findall(rf"script\.py:(\d+): {pattern}", done.stdout)}

    types = {line: re.sub(r"\w+\.(?=\w)", "", text) for line, text in said('note: Revealed type is "(.*)"').items()}
    assert types == {f"reveal_type({each})": kind for each, kind in TYPES.items()}
    assert said(r"error: .*\[([\w-]+)\]") == MISTAKES


def test_importing_the_package_loads_none_of_its_modules():
    code = "import sys, qsv_qiskit; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert [name for name in loaded if name.startswith(("qsv_qiskit", "qiskit", "numpy"))] == ["qsv_qiskit"]
