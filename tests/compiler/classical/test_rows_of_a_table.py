"""A function that is tabulated behaves as if it ran once, on the true values."""

from contextlib import suppress

import pytest
from shortcuts import compiled, live, plus

import qsv_qiskit as qsv


def test_a_classical_function_leaves_no_effect_of_other_rows():
    def program(party):
        bit, qubit = plus(party), party.qubit()

        def correct(_, value):
            if value:
                party.x(qubit)
            return value

        yield from party.classical(correct, bit)
        return party.measure(qubit)

    with suppress(qsv.ProtocolError):
        assert compiled(program) == pytest.approx({(0,): 0.5, (1,): 0.5})


@pytest.mark.parametrize("use", [lambda n: ~n, str, lambda n: n ^ 2, lambda n: n[0]])
def test_a_number_does_not_change_its_type_with_its_value(use):
    """The result is that of a plain int, or of the compiled program, or a refusal."""

    def program(party):
        return use((yield from party.classical(lambda _, a, b: a + 2 * b, plus(party), plus(party))))

    right = []
    with suppress(TypeError):
        right.append({(use(n),) for n in range(4)})
    with suppress(qsv.ProtocolError):
        right.append(set(compiled(program)))
    try:
        outcomes = set(live(program))
    except qsv.ProtocolError as refusal:
        assert "A bit must be" not in str(refusal)
    else:
        assert outcomes in right


def test_run_and_replay_count_alike():
    def program(party):
        party.broadcast((yield from party.classical(lambda _, a, b: a + b, plus(party), plus(party))))
        yield

    protocol = qsv.compile_protocol(program, "ring:1")
    for seed in range(8):
        result = qsv.run(protocol, "sparse", 1, seed)
        assert result.cost.bits_sent == protocol.replay(result.first_shot[0]).cost.bits_sent


def test_a_classical_function_gets_only_values_that_can_occur():
    def modulus(party):
        return (yield from party.classical(lambda _, bit, n: (bit + 4) % n, plus(party), 3))

    def lookup(party):
        bit = plus(party)
        return (yield from party.classical(lambda _, *key: {(0, 1): 0, (1, 0): 1}[key], bit, ~bit))

    assert compiled(modulus) == pytest.approx({(1,): 0.5, (2,): 0.5})
    assert compiled(lookup) == pytest.approx({(0,): 0.5, (1,): 0.5})
