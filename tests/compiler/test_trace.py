"""What a party can see and do while it is traced."""

import pytest

import qsv_qiskit as qsv


@pytest.mark.parametrize("variant", ["paper", "lean"])
def test_parties_with_equal_views_get_the_same_program(variant):
    def program_of(network, inputs, party):
        trace = next(iter(qsv.compile_solitude(network, inputs, 6, variant).instances.values())).compilation.trace
        numbers = {}
        return [
            (
                op.round,
                op.kind,
                op.name,
                op.gate,
                op.port,
                [numbers.setdefault(wire, len(numbers)) for wire in op.wires],
            )
            for op in trace.ops
            if op.party == party and op.literal == 1
        ]

    for party in range(3):
        assert program_of("ring:6", "110110", party) == program_of("ring:6", "110110", party + 3)
        assert program_of("ring:6", "110110", party) == program_of("ring:3", "110", party)
    assert program_of("ring:3", "110", 0) != program_of("ring:3", "110", 2)


def test_a_party_sees_only_what_the_model_gives_it():
    def look(party):
        return [name for name in dir(party) if not name.startswith("_") and not callable(getattr(party, name, len))]

    assert qsv.run(qsv.compile_protocol(look, "ring:2")).outputs["0"] == [
        "bound",
        "in_ports",
        "input",
        "input_qubits",
        "out_ports",
        "preshared",
    ]


def test_a_bit_is_simply_unequal_to_other_things():
    protocol = qsv.compile_protocol(lambda party: party.coin() in (None, "heads", 2), "ring:1")
    assert qsv.distribution(protocol) == {(False,): 1}


def test_a_message_is_copied():
    def program(party):
        message = [party.input]
        party.send(1, message)
        message.append("later")
        return (yield)[1]

    assert qsv.run(qsv.compile_protocol(program, "ring:2", ["a", "b"])).outputs == {"0": ["b"], "1": ["a"]}
