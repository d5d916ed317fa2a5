"""A journal vouches only for the code that gave its lines, and a worker runs only the code that it was sent."""

import functools
import operator
import os
import re
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from fractions import Fraction
from types import ModuleType

import numpy as np
import pytest
from helpers import DATA, own_input, words_printed_by
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, ParameterVector
from qiskit.circuit.library import RYGate

import qsv_qiskit as qsv
from qsv_qiskit.sweeps.identity import identity_of


@pytest.fixture
def sweep(tmp_path):
    with ThreadPoolExecutor(1) as executor:
        yield functools.partial(qsv.sweep, journal=tmp_path / "journal.jsonl", executor=executor)


def flood(pick):
    def program(party):
        best = party.input
        for _ in range(party.bound):
            party.broadcast(best)
            best = pick([best, *(yield).values()])
        return best

    return program


def all_have(join):
    return lambda outputs, inputs: set(outputs) == {functools.reduce(join, inputs)}


def all_match(pattern):
    return lambda outputs: all(pattern.fullmatch(str(each)) for each in outputs)


def defined_by(source, name="claim"):
    variables = {"__name__": "__main__"}
    exec(source, variables)
    return variables[name]


def with_helpers(first, second):
    return defined_by(
        f"def wanted(bits): return {first}(bits)\ndef other(bits): return {second}(bits)\n"
        "def claim(outputs, inputs): return set(outputs) == {wanted(inputs)} and other(inputs) in (0, 1)"
    )


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ((flood(max), all_have(operator.or_)), (flood(min), all_have(operator.or_))),
        ((flood(max), all_have(operator.or_)), (flood(max), all_have(operator.xor))),
        ((flood(max), all_match(re.compile("[01]"))), (flood(max), all_match(re.compile("1")))),
        ((flood(max), with_helpers("max", "min")), (flood(max), with_helpers("min", "max"))),
    ],
    ids=["max to min", "or to xor", "a pattern", "two bodies swapped"],
)
def test_a_journal_does_not_vouch_for_edited_code(right, wrong, sweep, tmp_path):
    assert sweep(2, program=right[0], claim=right[1]).verified
    assert not sweep(2, journal=tmp_path / "new", program=wrong[0], claim=wrong[1]).verified
    with pytest.raises(qsv.InputError, match="has been edited needs another"):
        sweep(2, program=wrong[0], claim=wrong[1])
    assert sweep(2, program=right[0], claim=right[1]).resumed == 6


@dataclass
class Limit:
    value: int


def turned(angle):
    circuit = QuantumCircuit(1)
    circuit.ry(angle, 0)
    return circuit


@pytest.mark.parametrize(
    "make",
    [
        lambda edit: (np.max, np.min)[edit],
        lambda edit: (int, bool)[edit],
        lambda edit: (1, True)[edit],
        lambda edit: (1, 1.0)[edit],
        lambda edit: (0.0, -0.0)[edit],
        lambda edit: (str.upper, str.lower)[edit],
        lambda edit: ({0: 1}.get, {0: 2}.get)[edit],
        lambda edit: ({0: 1, 1: 1}, {1: 1, 0: 1})[edit],
        lambda edit: operator.itemgetter(edit),
        lambda edit: operator.methodcaller("count", edit),
        lambda edit: functools.partial(pow, exp=edit),
        lambda edit: functools.cache(lambda: edit),
        lambda edit: re.compile("a", re.IGNORECASE * edit),
        lambda edit: Fraction(1, 2 + edit),
        lambda edit: range(edit),
        lambda edit: np.arange(2000) == 1000 + edit,
        lambda edit: np.zeros(2, (np.int8, np.uint8)[edit]),
        lambda edit: Limit(edit),
        lambda edit: type("Limit", (), {"value": edit}),
        lambda edit: RYGate(edit),
        lambda edit: turned(edit),
        lambda edit: turned(Parameter("angle") + (1 + edit * 2**-52)),
        lambda edit: turned(ParameterVector("angles", 2)[edit]),
        lambda edit: ParameterVector("angles", 1 + edit),
        lambda edit: qsv.load_network(("ring:3", "biring:3")[edit]),
        lambda edit: defined_by(f"def claim(outputs, limit={edit}): pass"),
        lambda edit: defined_by(f"def claim(outputs, *, limit={edit}): pass"),
    ],
)
def test_each_value_that_code_holds_is_part_of_its_identity(make):
    def digest(edit):
        held = make(edit)
        identity = identity_of(lambda outputs: held)
        assert not identity.unknowns
        return identity.digest

    assert digest(0) == digest(0) != digest(1)


def test_a_comment_is_no_edit():
    plain, commented = (defined_by(f"{head}def claim(outputs): return 1") for head in ("", "# A remark.\n\n"))
    assert identity_of(plain).digest == identity_of(commented).digest


def test_code_that_looks_outside_is_never_resumed(sweep, monkeypatch, tmp_path):
    def claim(outputs):
        return outputs[0] < int(os.environ["LIMIT"])

    monkeypatch.setenv("LIMIT", "2")
    assert sweep(1, program=own_input, claim=claim).verified
    monkeypatch.setenv("LIMIT", "1")
    with pytest.warns(UserWarning, match="cannot tell whether the code has changed, since that uses `os`"):
        again = sweep(1, program=own_input, claim=claim)
    assert (again.verified, again.resumed) == (False, 0)
    assert len((tmp_path / "journal.jsonl").read_text().splitlines()) == 1 + 2 + 2


@pytest.mark.parametrize(
    "source",
    [
        "import numpy as np\ndef load(): return np.load('limit.npy')",
        "import scipy.io\ndef load(): return scipy.io.mmread('limit.mtx')",
        "from scipy.io import mmread\ndef load(): return mmread('limit.mtx')",
        "def load():\n from numpy import load\n return load('limit.npy')",
        "import networkx as nx\ndef load(): return nx.read_gml('net.gml')",
        "def load(): return open('limit').read()",
    ],
)
def test_code_that_reads_a_file_cannot_be_identified(source):
    assert identity_of(defined_by(f"{source}\ndef claim(outputs): return load()")).unknowns


def test_a_sweep_in_this_process_leaves_the_users_classes_as_they_are(sweep, tmp_path):
    claim = defined_by(
        "import enum\nLIMIT = 2\n"
        "class Spec:\n def holds(self, outputs): return outputs[0] < LIMIT\n"
        "class Side(enum.Enum):\n LEFT = 0\n def holds(self, outputs): return outputs[0] < LIMIT\n"
        "def claim(outputs): return Spec().holds(outputs) or Side.LEFT.holds(outputs)"
    )
    assert sweep(1, program=own_input, claim=claim).verified
    claim.__globals__["LIMIT"] = 1
    assert not claim((1,))
    assert not sweep(1, journal=tmp_path / "new", program=own_input, claim=claim).verified


def test_a_sweep_takes_a_cached_property(sweep):
    class Spec:
        @functools.cached_property
        def limit(self):
            return 1

    assert sweep(1, program=own_input, claim=lambda outputs: outputs[0] < Spec().limit).counterexample.inputs == "1"


def test_the_copy_of_a_module_shares_its_variables_with_its_functions(sweep, monkeypatch):
    monkeypatch.setitem(sys.modules, "spec", spec := ModuleType("spec"))
    exec("LIMIT = 100\ndef within(outputs): return max(outputs) < LIMIT", vars(spec))

    def claim(outputs):
        spec.LIMIT = len(outputs)
        return spec.within(outputs)

    assert sweep(1, program=own_input, claim=claim).counterexample.inputs == "1"
    assert spec.LIMIT == 100


def test_a_module_of_the_users_with_the_name_of_a_standard_one(monkeypatch, tmp_path):
    def digest(pick):
        monkeypatch.setitem(sys.modules, "statistics", module := ModuleType("statistics"))
        module.__file__ = str(tmp_path / "statistics.py")
        exec(f"def wanted(bits): return {pick}(bits)", vars(module))
        return identity_of(lambda outputs: module.wanted(outputs)).digest

    assert digest("max") != digest("min")


def test_a_journal_of_a_users_protocol_from_an_earlier_release_keeps_its_lines_and_runs_again(sweep, tmp_path):
    journal = shutil.copy(DATA / "v1-claims" / "journal.jsonl", tmp_path / "journal.jsonl")
    before = journal.read_bytes()
    with pytest.warns(UserWarning, match="earlier release, and cannot show which code it vouches for"):
        result = sweep(1, program=own_input, claim=lambda outputs: outputs == (0,))
    assert (result.verified, result.resumed) == (False, 0)
    assert journal.read_bytes().startswith(before)
    assert sweep(1, program=own_input, claim=lambda outputs: outputs == (0,)).resumed == 2


def test_the_lines_of_another_python_are_not_resumed(sweep, monkeypatch):
    assert sweep(1, program=own_input, claim=all_have(max)).verified
    monkeypatch.setattr("platform.python_version", lambda: "3.99.0")
    with pytest.warns(UserWarning, match="other versions of Python"):
        assert sweep(1, program=own_input, claim=all_have(max)).resumed == 0


def test_a_journal_of_version_2_from_other_code_of_ours_keeps_its_lines_and_runs_again(sweep, tmp_path):
    journal = shutil.copy(DATA / "v2-journal" / "journal.jsonl", tmp_path / "journal.jsonl")
    before = journal.read_bytes()
    with pytest.warns(UserWarning, match="lines of other code, or of other versions"):
        assert sweep(1, program=own_input, claim=lambda outputs: outputs == (0,)).resumed == 0
    assert journal.read_bytes().startswith(before)


@pytest.mark.parametrize("ending", ["\r\n", "\n\n  \n"])
def test_a_journal_that_an_editor_has_saved_loses_no_line(sweep, tmp_path, ending):
    journal = tmp_path / "journal.jsonl"
    sweep(1, program=own_input, claim=all_have(max))
    journal.write_bytes((journal.read_text().rstrip() + ending).encode())
    assert sweep(1, program=own_input, claim=all_have(max)).resumed == 2


def test_another_process_resumes_the_same_code(tmp_path):
    script = """
        from concurrent.futures import ThreadPoolExecutor
        import qsv_qiskit as qsv

        WORDS = {"no", "yes", "maybe", "never"}

        class Voter:
            def __call__(self, party):
                return ("no", "yes")[party.input]

        claim = lambda outputs: set(outputs) <= WORDS
        print(qsv.sweep(1, "journal", program=Voter(), claim=claim, executor=ThreadPoolExecutor(1)).resumed)
    """
    assert words_printed_by(script, tmp_path) == ["0"]
    assert words_printed_by(script, tmp_path) == ["2"]


@pytest.mark.parametrize("claim", ["settings.claim", "imports_within"])
@pytest.mark.parametrize("executor", ["None", "get_reusable_executor(1)"], ids=["our workers", "the user's"])
def test_warm_workers_run_the_edited_module(claim, executor, tmp_path):
    script = f"""
        import importlib, pathlib
        from loky import get_reusable_executor
        import qsv_qiskit as qsv

        def write(limit):
            pathlib.Path("settings.py").write_text(
                f"import functools\\nLIMIT = {{limit}}\\n@functools.cache\\ndef limit(): return {{limit}}\\n"
                "def claim(outputs): return outputs[0] < limit()\\n"
            )
            importlib.invalidate_caches()

        def imports_within(outputs):
            import settings
            return outputs[0] < settings.LIMIT

        def verified(journal):
            return qsv.sweep(1, journal, program=lambda party: party.input, claim={claim}, executor={executor}).verified

        write(22)
        import settings
        print(verified("a journal"))
        write(1)  # The claim is now false for the input 1.
        importlib.reload(settings)
        print(verified("a new journal"))
    """
    assert words_printed_by(script, tmp_path) == ["True", "False"]


def test_a_sweep_takes_a_cached_helper_of_a_script(tmp_path):
    script = """
        import functools
        import qsv_qiskit as qsv

        @functools.cache
        def limit():
            return 2

        print(qsv.sweep(1, "journal", program=lambda party: party.input, claim=lambda o: o[0] < limit()).verified)
    """
    assert words_printed_by(script, tmp_path) == ["True"]
