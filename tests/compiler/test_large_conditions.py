import numpy as np
import pytest
from qiskit import qasm3
from qiskit.providers.fake_provider import GenericBackendV2

import qsv_qiskit as qsv
from qsv_qiskit.support.errors import NoiseWarning


def plus(party):
    party.h(qubit := party.qubit())
    return party.measure(qubit)


def copied(party, bit):
    party.x(qubit := party.qubit(), when=bit)
    return party.measure(qubit)


def adder(party):
    """Adds its own number to its neighbour's, and makes each bit of the sum by a conditioned gate."""
    mine = [plus(party) for _ in range(party.input)]
    party.broadcast(mine)
    theirs = (yield)[1]
    carry, total = qsv.Bit(0), []
    for a, b in zip(mine, theirs, strict=True):
        total.append(copied(party, a ^ b ^ carry))
        carry = (a & b) | (a & carry) | (b & carry)
    return mine, theirs, [*total, copied(party, carry)]


def reading_adder(party):
    yield from party.read(plus(party))
    return (yield from adder(party))


def adds_up(outputs):
    numbers = [[sum(bit << place for place, bit in enumerate(bits)) for bits in own] for own in outputs]
    return all(a + b == total for a, b, total in numbers)


@pytest.mark.parametrize("backend", ["sparse", "aer"])
def test_an_adder_of_20_bits_adds(backend):
    compiled = qsv.compile_protocol(adder, "ring:2", [20, 20])
    staged = qsv.run_stages(reading_adder, "ring:2", [20, 20], backend=backend, shots=4, seed=1)
    assert all(map(adds_up, [*qsv.run(compiled, backend, 4, 1).counts, *staged.counts]))
    assert staged.compiled.decode(staged.first_shot[0]) == tuple(staged.outputs.values())
    assert qsv.verify(compiled)


def test_an_adder_grows_in_proportion():
    sizes = [len(qasm3.dumps(qsv.compile_protocol(adder, "ring:2", [bits] * 2).circuit)) for bits in (20, 40, 80)]
    assert max(np.divide(sizes[1:], sizes[:-1])) < 2.2


def test_the_walk_follows_stored_parts():
    def program(party):
        carry = plus(party)
        for _ in range(10):
            a, b = plus(party), plus(party)
            carry = (a & b) | (a & carry) | (b & carry)
        return copied(party, carry) ^ carry

    compiled = qsv.compile_protocol(program, "ring:1")
    assert "store" in compiled.circuit.count_ops()
    assert qsv.verify(compiled, claim=lambda outputs: outputs == (0,))


def test_a_small_condition_stores_nothing():
    assert "store" not in qsv.compile_protocol(adder, "ring:2", [4, 4]).circuit.count_ops()


def deep(party):
    value = plus(party)
    for step in range(party.input):
        value = value & plus(party) if step % 2 else value ^ plus(party)
    return copied(party, value) ^ value


@pytest.mark.parametrize("backend", ["sparse", "aer"])
def test_a_deep_condition_runs_with_real_values(backend):
    assert qsv.run_stages(deep, "ring:1", [1100], backend=backend, shots=3, seed=1).counts == {(0,): 3}


@pytest.mark.parametrize(("program", "size"), [(deep, 400), (adder, 20)])
@pytest.mark.slow
def test_a_device_without_store_refuses_a_condition_that_is_too_large_when_written_out(program, size):
    with pytest.raises(qsv.InputError, match="cannot store a bit"):
        qsv.plan(qsv.compile_protocol(program, "ring:2", [size] * 2), GenericBackendV2(12, control_flow=True))


def test_a_device_with_store_uses_it(cloud):
    compiled = qsv.compile_protocol(deep, "ring:1", [400])
    assert qsv.plan(compiled, "fake_kingston").circuits[0].count_ops()["store"] > 10
    assert qsv.run(qsv.compile_protocol(deep, "ring:1", [60]), "fake_kingston", 50, 1).counts[(0,)] >= 45
    with pytest.warns(NoiseWarning):
        assert all(map(adds_up, qsv.run(qsv.compile_protocol(adder, "ring:2", [20, 20]), "ibm_standin", 5).counts))


def test_a_deep_condition_is_stored_in_parts_though_it_shares_none():
    assert "store" in qsv.compile_protocol(deep, "ring:1", [100]).circuit.count_ops()
