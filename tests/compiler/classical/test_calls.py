"""A classical function of too many bits for a table stays a call, which the sparse simulator evaluates."""

import random
from dataclasses import replace
from functools import cache, partial

import pytest
from helpers import is_plausible
from qiskit.circuit.classical import expr

import qsv_qiskit as qsv
from qsv_qiskit.compiler.classical import calls
from qsv_qiskit.compiler.compiled import shot_of
from qsv_qiskit.solitude.variants import PAPER_CALLS


def coins(party, count=8):
    return [party.coin() for _ in range(count)]


def neighbours_weight(party, *bits):
    party.broadcast(sum(bits))
    theirs = (yield)[1]
    return theirs, theirs > sum(bits)


def corrected(party, function=neighbours_weight):
    bits = coins(party)
    theirs, is_more = yield from party.classical(function, *bits)
    party.x(qubit := party.qubit(), when=is_more)
    party.broadcast(theirs)
    yield
    return tuple(bits), theirs, party.measure(qubit)


def is_right(outputs):
    weights = [sum(bits) for bits, _, _ in outputs]
    return all(own[1:] == (weights[k - 1], weights[k - 1] > weights[k]) for k, own in enumerate(outputs))


def test_a_sub_protocol_of_many_bits_steers_gates_and_has_its_true_cost():
    compiled = qsv.compile_protocol(corrected, "ring:3")
    result = qsv.run(compiled, shots=300, seed=1)
    assert (result.backend, compiled.circuit.count_ops()["call"]) == ("sparse", 1)
    assert len(result.counts) == 300 and all(map(is_right, result.counts))
    replayed = compiled.replay(*result.first_shot, delay_seed=1)
    assert (replayed.outputs, replayed.cost) == (tuple(result.outputs.values()), result.cost)
    assert qsv.error_rates(compiled, "readout", [0, 1], 50, claim=is_right).errors == (0, 50)
    both = qsv.SideBySide({k: (corrected, k) for k in "ab"}, lambda party, own: own["b"])
    assert all(map(is_right, qsv.run(qsv.compile_protocol(both, "ring:3"), shots=20).counts))


def test_a_plain_function_of_many_bits():
    def program(party):
        bits = coins(party, 20)
        party.x(qubit := party.qubit(), when=(yield from party.classical(lambda me, *own: sum(own) > me.input, *bits)))
        return tuple(bits), party.measure(qubit)

    counts = qsv.run(qsv.compile_protocol(program, "ring:2", [9, 11]), shots=100).counts
    assert all(
        said == (sum(bits) > least) for both in counts for (bits, said), least in zip(both, (9, 11), strict=True)
    )


@pytest.mark.parametrize(
    "use",
    [
        partial(qsv.run, backend="aer"),
        partial(qsv.run, backend="stim"),
        partial(qsv.run, backend="fake_kingston"),
        partial(qsv.export, folder="b"),
        qsv.verify,
        qsv.distribution,
        qsv.resources,
    ],
)
def test_what_needs_the_table_names_its_limit(use, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    can_fall_back = use in (qsv.verify, qsv.distribution, qsv.resources)
    with pytest.raises(qsv.InputError, match="limited to 14 measured bits"):
        use(qsv.compile_protocol(qsv.SideBySide({"a": corrected}) if can_fall_back else corrected, "ring:2"))
    if use not in (qsv.verify, qsv.resources):
        with pytest.raises(qsv.InputError, match=r"limited to 12 parties and a bound of 24.*lean"):
            use(qsv.compile_solitude("ring:2", "11", 25))
    assert not list(tmp_path.iterdir())


def test_a_call_means_what_the_function_meant_when_it_was_called():
    settings = {"least": 4}

    def program(party):
        bits, weights = coins(party, 15), [1] * 15

        def is_heavy(_, *own):
            return sum(map(int.__mul__, weights, own)) > settings["least"]

        answer = yield from party.classical(is_heavy, *bits)
        weights.clear()
        return tuple(bits), answer

    compiled = qsv.compile_protocol(program, "ring:1")
    settings["least"] = 100
    assert all(answer == (sum(bits) > 4) for ((bits, answer),) in qsv.run(compiled, shots=50).counts)


@cache
def weight(bits):
    return sum(bits)


def test_a_call_may_cache_and_is_not_tried_on_what_logic_rules_out():
    def function(party, first, opposite, *others):
        assert first != opposite
        return weight(others) > 7

    def program(party):
        first, *others = coins(party, 16)
        return tuple(others), (yield from party.classical(function, first, ~first, *others))

    counts = qsv.run(qsv.compile_protocol(program, "ring:1"), shots=50).counts
    assert all(answer == (sum(bits) > 7) for ((bits, answer),) in counts)


@pytest.mark.parametrize("takes_a_round", [False, True])
def test_a_call_that_draws_random_numbers_on_some_values_is_refused(takes_a_round, monkeypatch):
    def plain(party, *bits):
        return any(bits) and random.random() < 1e-9

    def joint(party, *bits):
        yield
        return plain(party, *bits)

    def program(party):
        return (yield from party.classical(joint if takes_a_round else plain, *coins(party, 15)))

    with pytest.raises(qsv.ProtocolError, match="draws Python's"):
        qsv.compile_protocol(program, "ring:1")
    monkeypatch.setattr("qsv_qiskit.compiler.compile.spot_check", lambda compiled: None)
    compiled = qsv.compile_protocol(program, "ring:1")
    with pytest.raises(qsv.ProtocolError, match="draws Python's"):
        qsv.run(compiled, shots=3, seed=1)


def on_some_values(fault):
    def program(party):
        seen = []

        def function(me, *bits):
            if fault == "rounds" and any(bits):
                yield
            if fault == "effect" and any(bits):
                seen.append(1)
            yield
            faulty = {"type": 5, "width": 2**40, "length": (1, 1), "rounds": True, "effect": True}
            return (
                (faulty[fault] if any(bits) else 0 if fault == "width" else False)
                if fault
                else bits[-1] // (1 - bits[0])
            )

        return (yield from party.classical(function, *coins(party, 15))), len(seen)

    return program


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("rounds", "takes other rounds"),
        ("effect", "changes `.*seen.*` outside"),
        ("type", "a bool on some values and a number"),
        ("width", "more than 32 bits"),
        ("length", "more results"),
        (None, "ZeroDivisionError"),
    ],
)
def test_a_row_that_one_circuit_cannot_follow_is_refused(fault, message):
    compiled = qsv.compile_protocol(on_some_values(fault), "ring:1")
    with pytest.raises(qsv.ProtocolError, match=message):
        qsv.run(compiled, shots=30, seed=1)


@pytest.fixture(scope="module")
def twins():
    tables = qsv.compile_solitude("random:4:2", "1010", 5)
    return tables, tables.of(tables.combination.under(PAPER_CALLS))


def test_the_paper_variant_with_calls_has_the_papers_gates_rounds_and_messages(twins):
    tables, called = twins
    assert len({id(part.template.outline) for part in called.parts}) == 1
    for guess, part in called.instances.items():
        alone = replace(part, compilation=replace(part.compilation, model=None), circuit=None)
        assert part.layout == alone.layout
        assert [each for each in part.unkept_circuit().data if each.name != "call"] == [
            each for each in alone.circuit.data if each.name != "call"
        ]
        assert len(part.rounds) == len(tables.instances[guess].rounds)
    result = qsv.run(called, shots=1, seed=1)
    assert result.cost == tables.tally(shot_of(tables, result.first_shot)).cost
    assert tables.replay(result) == called.replay(result) == dict.fromkeys(tables.network.names, False)


def test_the_paper_variant_with_calls_has_the_exact_chances(twins):
    tables, called = twins
    result, exact = qsv.run(called, shots=600, seed=1), qsv.verify(tables, "branches").p_true
    assert exact[2, 4] == pytest.approx(0, abs=1e-12)
    assert all(
        is_plausible(result.instances[guess].counts[True], 600, min(1, chance)) for guess, chance in exact.items()
    )


def test_bits_that_are_counted_later_are_the_same(twins, monkeypatch):
    tables, called = twins
    monkeypatch.setattr(calls, "_MESSAGES_COUNTED_AT_ONCE", 0)
    later = qsv.run(tables.of(tables.combination.under(PAPER_CALLS)), seed=2)
    assert "take long to count" in str(later)
    assert later.cost == qsv.run(called, seed=2).cost


@pytest.mark.parametrize(("size", "inputs"), [(9, {0: 1}), (14, {0: 1, 7: 1})])
def test_the_paper_variant_runs_without_a_table(size, inputs):
    program = qsv.compile_solitude(f"ring:{size}", inputs)
    result = qsv.run(program, seed=1)
    assert (result.output, result.cost.rounds) == (len(inputs) == 1, 5 * size - 1)
    assert not result.instances[2, size].counts[True] or len(inputs) == 1
    assert not any(each.is_traced and each.trace.tables for each in program.compilations)


def test_the_limits_of_the_paper_variant(monkeypatch):
    assert len(qsv.compile_solitude("ring:64", {0: 1}).instances) == 2142
    with pytest.raises(qsv.InputError, match="limited to 64 parties"):
        qsv.compile_solitude("ring:65", {0: 1})
    monkeypatch.setattr("qsv_qiskit.support.limits.available_memory", lambda: 10**10)
    with pytest.raises(qsv.InputError, match=r"memory.*lean"):
        qsv.compile_solitude("complete:64", {0: 1})


def test_a_store_that_is_edited_in_place_counts_as_an_edit():
    def any_of_many(party):
        bits = [party.measure(party.qubit()) for _ in range(15)]
        return (yield from party.classical(lambda party, *values: any(values), *bits))

    compiled = qsv.compile_protocol(any_of_many, "ring:1")
    store = next(instruction.operation for instruction in compiled.circuit.data if instruction.name == "store")
    assert qsv.verify(compiled, claim=lambda outputs: not outputs[0]).verified
    store.params[1] = expr.lift(True)
    assert qsv.run(compiled).counts == {(1,): 1}
    with pytest.raises(qsv.InputError, match="as a table"):
        qsv.verify(compiled, claim=lambda outputs: not outputs[0])
