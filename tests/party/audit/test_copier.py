"""The audit's copy of a program behaves as the program does, and shares nothing with it."""

import dataclasses
import functools
import gc
import io
import itertools
import logging
import math
import os
import pathlib
import random
import sys
import weakref

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import RYGate

import qsv_qiskit as qsv


def outputs(program, network="ring:2", inputs=None):
    return qsv.distribution(qsv.compile_protocol(program, network, inputs))


@pytest.mark.parametrize("rounds", [0, 1])
@pytest.mark.parametrize(
    "source",
    [
        lambda: functools.partial(random.Random(1).randrange, 100),
        lambda: functools.partial(np.random.default_rng(1).integers, 100),
        lambda: functools.partial(next, (number for number in range(100))),
    ],
)
def test_each_row_of_a_table_cannot_advance_a_partys_own_generator(source, rounds):
    def program(party):
        draw = source()

        def at_once(_, bit):
            return int(draw())

        def in_a_round(_, bit):
            yield
            return int(draw())

        return (yield from party.classical(in_a_round if rounds else at_once, party.coin()))

    with pytest.raises(qsv.ProtocolError):
        outputs(program, "ring:1")
    assert qsv.distribution(program, "ring:1") == {(int(source()()),): 1}


def test_a_refusal_holds_however_the_function_is_wrapped_or_rewritten():
    seen = set()

    def program(party):
        seen.add(party.input)
        yield
        return 1 in seen

    def rewritten(party):
        seen.update([party.input])
        yield
        return max(seen)

    for each in (lambda party: program(party), lambda own: program(own), program, rewritten):
        with pytest.raises(qsv.ProtocolError, match="shared state"):
            outputs(each, inputs="01")


def test_a_program_may_read_what_another_has_logged():
    log = []
    outputs(lambda party: log.append(party.input), inputs="01")
    assert outputs(lambda party: sum(log)) == {(1, 1): 1}


@pytest.mark.parametrize("inputs", ["01", "10"])
def test_state_that_is_put_back_as_it_was_is_shared_all_the_same(inputs):
    letterbox = []

    def program(party):
        if party.input:
            letterbox.append("secret")
        yield
        return None if party.input else letterbox.pop()

    with pytest.raises(qsv.ProtocolError, match="shared state"):
        outputs(program, inputs=inputs)
    assert letterbox == []


@pytest.mark.parametrize(
    "statement", ["import notices.board as board", "from notices import board", "from . import board"]
)
def test_a_module_that_the_program_is_the_first_to_import_is_audited(statement, tmp_path, monkeypatch):
    (package := tmp_path / "notices").mkdir()
    (package / "__init__.py").touch()
    (package / "board.py").write_text("SEEN = set()")
    body = [statement, "board.SEEN.add(party.input)", "yield", "return 1 in board.SEEN"]
    (package / "main.py").write_text("\n    ".join(["def program(party):", *body]))
    monkeypatch.syspath_prepend(tmp_path)
    try:
        with pytest.raises(qsv.ProtocolError, match=r"shared state.*SEEN"):
            outputs(__import__("notices.main").main.program, inputs="01")
    finally:
        for name in ("notices", "notices.main", "notices.board"):
            sys.modules.pop(name, None)


def test_an_import_that_fails_is_the_programs_own_affair():
    def program(party):
        try:
            import no_such_module  # noqa: F401
        except ImportError:
            return 1

    assert outputs(program) == {(1, 1): 1}


@pytest.mark.parametrize("kind", [set, frozenset])
def test_a_constant_set_keeps_its_order(kind):
    generator = random.Random(0)
    sets = [kind((generator.randrange(99), 0) for _ in range(size)) for size in range(30)]
    expected = tuple(map(tuple, sets))
    assert outputs(lambda party: tuple(map(tuple, sets))) == {(expected, expected): 1}


def test_a_function_may_dispatch_on_a_class_of_the_users():
    @dataclasses.dataclass
    class Vote:
        value: int

    @functools.singledispatch
    def weight(each):
        return 0

    weight.register(Vote, lambda vote: vote.value)
    assert outputs(lambda party: weight(Vote(3)) + weight(None)) == {(3, 3): 1}


def test_a_weak_dict_is_shared_state_too():
    board = weakref.WeakKeyDictionary()

    def program(party):
        board[int] = board.get(int, 0) | party.input
        yield
        return board[int]

    with pytest.raises(qsv.ProtocolError, match="shared state"):
        outputs(program, inputs="01")


def test_a_log_that_cannot_format_a_bit_is_no_error_of_the_program(monkeypatch):
    monkeypatch.setattr(logging, "raiseExceptions", False)
    log = logging.Logger("own")
    log.addHandler(logging.StreamHandler())

    def program(party):
        log.warning("got %d", bit := party.coin())
        return bit

    assert outputs(program, "ring:1") == {(0,): 0.5, (1,): 0.5}


def applying(gate):
    def program(party):
        party.apply(made := gate(), *(qubits := party.qubits(made.num_qubits)))
        return tuple(map(party.measure, qubits))

    return program


@pytest.mark.parametrize(
    "derived", [lambda gate: gate, lambda gate: gate.control(), lambda gate: gate.power(3), lambda gate: gate.inverse()]
)
def test_a_gate_of_a_circuit_without_a_name_is_verified(derived):
    def gate():
        (circuit := QuantumCircuit(1)).z(0)
        return derived(circuit.to_gate())

    assert qsv.verify(applying(gate), "ring:1", claim=lambda found: not any(found[0])).verified


def test_a_gate_that_is_changed_after_compiling_stays_as_it_was():
    gate = RYGate(math.pi)
    compiled = qsv.compile_protocol(applying(lambda: gate), "ring:1")
    gate.params[0] = 0.0
    assert qsv.verify(compiled, claim=lambda found: found == ((1,),)).verified


def test_a_gate_that_is_changed_after_it_is_applied_stays_as_it_was():
    def program(party):
        party.apply(gate := RYGate(math.pi), first := party.qubit())
        gate.params[0] = 0.0
        party.apply(gate, second := party.qubit())
        return party.measure(first), party.measure(second)

    assert outputs(program, "ring:1") == {((1, 0),): 1}


def test_an_output_may_be_an_object_that_caches():
    assert qsv.verify(lambda party: pathlib.Path("a"), "ring:2", claim=lambda found: str(found[0]) == "a").verified


@pytest.mark.parametrize("make", [qsv.Party.coin, qsv.Party.qubit])
@pytest.mark.parametrize("hide", [lambda held: {0: held}.values(), ValueError, slice, lambda held: lambda: held])
def test_an_output_cannot_hide_a_bit_or_a_qubit_in_pythons_own_objects(make, hide):
    with pytest.raises(qsv.ProtocolError, match="An output holds a"):
        outputs(lambda party: hide([make(party)]))


def test_an_output_that_cannot_be_copied_is_refused():
    with pytest.raises(qsv.ProtocolError, match="dict_items cannot be copied"):
        outputs(lambda party: {0: 1}.items())


def test_a_classical_function_without_the_party_is_told_what_it_takes():
    with pytest.raises(qsv.ProtocolError, match=r"function\(party, \*values\)"):
        outputs(lambda party: party.classical(lambda bit: bit, party.coin()))


def refuses_as_shared(note):
    def program(party):
        note(party.input)
        yield
        return note(0)

    with pytest.raises(qsv.ProtocolError, match="shared state"):
        outputs(program, inputs="01")


def test_state_at_the_end_of_a_long_chain_is_copied_too():
    chain = end = [0]
    for _ in range(200):
        chain = [chain]

    def last():
        link = chain
        while isinstance(link[0], list):
            (link,) = link
        return link

    assert outputs(lambda party: last()[0]) == {(0, 0): 1}
    refuses_as_shared(lambda bit: last().append(bit) or max(last()))
    assert end == [0, 0, 1, 0, 0]  # What the one real run added, and nothing of the audit.


def test_state_in_slots_is_shared_state_too():
    @dataclasses.dataclass(slots=True)
    class Board:
        seen: int = 0

        def note(self, bit):
            self.seen |= bit
            return self.seen

    board = Board(7)
    assert outputs(lambda party: board.seen) == {(7, 7): 1}
    refuses_as_shared(Board().note)


def test_an_object_may_be_a_key_of_its_own_attribute():
    class Node:
        def __init__(self, name):
            self.distances, self.name = {}, name
            self.distances[self] = 5

        def __hash__(self):
            return hash(self.name)

    node = Node("a")
    assert outputs(lambda party: node.distances[node]) == {(5, 5): 1}


def test_the_audit_makes_no_second_object_to_finalise():
    file = io.FileIO(os.devnull)

    class Owner:
        size = 3

        def __del__(self, close=file.close):
            close()

    owner = Owner()
    assert outputs(lambda party: owner.size) == {(3, 3): 1}
    gc.collect()
    assert not file.closed


@pytest.mark.parametrize("wrap", [lambda held: [held], lambda held: {0: held}, lambda held: (held,)])
def test_a_difference_deep_within_containers_is_seen(wrap):
    turns = itertools.count()
    with pytest.raises(qsv.ProtocolError, match="shared state"):
        outputs(lambda party: functools.reduce(lambda held, _: wrap(held), range(30), next(turns)))


def test_a_bound_method_of_a_set_is_shared_state_too():
    seen = set()
    add, copy = seen.add, seen.copy
    refuses_as_shared(lambda bit: add(bit) or max(copy()))


def test_a_program_may_reach_very_many_objects():
    table = list(range(300_000))
    assert outputs(lambda party: table[party.input], inputs=[5, 7]) == {(5, 7): 1}


@pytest.mark.parametrize("constant", [np.arange(3), list(range(1000))], ids=["array", "long list"])
def test_a_refusal_names_only_what_has_changed(constant):
    seen = set()
    with pytest.raises(qsv.ProtocolError, match=r"see `seen`\. Keep"):
        outputs(lambda party: seen.add(party.input) or len(seen) + int(constant[0]), inputs="01")


def test_a_refusal_ends_when_a_helper_is_mended():
    seen = set()

    def helper(bit):
        seen.add(bit)
        return len(seen)

    def program(party):
        return helper(party.input)

    with pytest.raises(qsv.ProtocolError, match="shared state"):
        outputs(program, inputs="01")
    faulty, helper = helper, lambda bit: bit
    assert outputs(program, inputs="01") == {(0, 1): 1}
    with pytest.raises(qsv.ProtocolError, match="shared state"):
        outputs(lambda party: faulty(party.input), inputs="01")


def test_a_cache_cannot_carry_one_partys_input_to_another():
    latest = [None]

    @functools.cache
    def first_input():
        return latest[0]

    def program(party):
        latest[0] = party.input
        known, latest[0] = first_input(), None
        return known

    with pytest.raises(qsv.ProtocolError, match="shared state"):
        outputs(program, inputs="01")


def test_the_audit_takes_results_from_a_full_cache_even_if_the_program_keeps_a_log(capfd):
    log = []

    @functools.cache
    def costly(bound):
        os.write(1, b"computed ")  # No copy is silent about this.
        return bound

    def program(party):
        log.append(party.input)
        return costly(party.bound)

    outputs(program)
    assert "computed" in capfd.readouterr().out
    assert outputs(program) == {(2, 2): 1}
    assert not capfd.readouterr().out


@pytest.mark.parametrize("stream", ["stdout", "stderr"])
def test_what_a_program_writes_to_a_stream_is_written_once(stream, monkeypatch):
    monkeypatch.setattr(sys, stream, written := io.StringIO())
    outputs(lambda party: getattr(sys, stream).write("once "))
    assert written.getvalue().count("once") == 2


def test_what_a_program_writes_to_an_open_file_is_written_once(tmp_path):
    with (tmp_path / "log").open("w") as log:
        outputs(lambda party: log.write("once "))
    assert (tmp_path / "log").read_text() == "once once "


def test_a_replay_prints_even_after_the_programs_variables_have_changed(capsys):
    word = "before"
    compiled = qsv.compile_protocol(lambda party: print(word) or party.coin(), "ring:1")
    word = "after"
    capsys.readouterr()
    compiled.replay("0")
    assert capsys.readouterr().out == "before\n"
