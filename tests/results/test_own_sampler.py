"""`program.decode` takes what the user's own Sampler gave, and no other circuits' bits."""

import pytest
from programs import corrected
from qiskit import transpile
from qiskit_aer.primitives import SamplerV2

import qsv_qiskit as qsv
from qsv_qiskit.support.devices import fake_device

MPS = {"backend_options": {"method": "matrix_product_state"}}


def lean(inputs):
    return qsv.compile_solitude("ring:3", inputs, variant="lean")


def sampled(circuits, shots=20):
    return SamplerV2(seed=1, options=MPS).run(circuits, shots=shots).result()


def spelled(party):
    """Each party measures its input into registers of several bits, which shows their order."""
    qubits = party.qubits(3)
    for place, qubit in enumerate(qubits):
        if party.input >> place & 1:
            party.x(qubit)
    return [party.measure(qubit) for qubit in qubits]


@pytest.mark.parametrize(("variant", "inputs"), [("lean", "11"), ("lean", "10"), ("paper", "11"), ("paper", "01")])
def test_solitude_on_aers_sampler(variant, inputs):
    program = qsv.compile_solitude("ring:2", inputs, 3 if variant == "lean" else 2, variant)
    result = program.decode(sampled(program.circuits))
    expected = qsv.run(program, shots=20)
    assert (type(result), result.counts, result.outputs) == (qsv.Result, expected.counts, expected.outputs)
    assert program.replay(result) == result.outputs


def test_any_protocol_gives_what_run_gives_and_a_key_is_still_decoded():
    compiled = qsv.compile_protocol(spelled, "ring:2", [1, 6])
    result = compiled.decode(sampled(compiled.circuits))
    assert result.counts == qsv.run(compiled, shots=20).counts == {((1, 0, 0), (0, 1, 1)): 20}
    assert compiled.decode(result.first_shot[0]) == compiled.decode(key=result.first_shot[0]) == ([1, 0, 0], [0, 1, 1])


@pytest.mark.parametrize("through_plan", [False, True])
def test_ibms_sampler_on_a_fake_device(through_plan):
    from qiskit_ibm_runtime import Sampler

    device = fake_device("fake_perth")
    program = qsv.compile_solitude("ring:2", "11", variant="lean")
    if through_plan:
        circuits = qsv.plan(program, device).circuits
    else:
        circuits = transpile(program.circuits, device, seed_transpiler=1)
    sampler = Sampler(mode=device, options={"simulator": {"seed_simulator": 1}})
    result = program.decode(sampler.run(circuits, shots=200).result())
    assert (result.shots, result.noisy) == (200, True)
    assert result.counts[False] > 150


def test_the_order_does_not_matter_nor_the_number_of_jobs():
    program = lean("110")
    first, second = (sampled([circuit]) for circuit in program.circuits)
    assert program.decode([second, first]) == program.decode([first[0], second[0]])
    assert program.decode([second, first]).instances[2].counts[True] == 0


def test_a_loaded_bundle_decodes_the_same(tmp_path):
    program = lean("110")
    qsv.export(program, tmp_path)
    result = sampled(program.circuits)
    assert qsv.load_bundle(tmp_path).decode(result).counts == program.decode(result).counts


def test_circuits_that_measure_nothing_need_no_run():
    program = qsv.compile_protocol(lambda party: 7, "ring:2")
    assert program.circuits == []
    assert program.decode(sampled([])).counts == {(7, 7): 1}


def test_circuits_without_their_metadata_are_taken_on_trust_with_a_warning():
    program = lean("110")
    with pytest.warns(UserWarning, match="does not say which circuits"):
        assert program.decode(sampled([part.circuit for part in program.parts])).output is False
    with pytest.warns(UserWarning), pytest.raises(qsv.InputError, match="lacks the register p0_s"):
        lean("011").decode(sampled([part.circuit for part in program.parts]))


@pytest.mark.parametrize(
    ("spoilt", "message"),
    [
        (lambda circuits: sampled(circuits[:1]), "is of 1 circuit, and the program has 2"),
        (lambda circuits: sampled(circuits[:1] * 2), "no bits of this program's circuit lean_h3"),
        (lambda circuits: sampled([(circuits[0], None, 5), circuits[1]]), r"\[5, 20\] shots"),
        (lambda circuits: SamplerV2().run(circuits), r"not a PrimitiveJob"),
        (lambda circuits: {"0": 5}, "see decode_bundle"),
    ],
)
def test_mistakes_are_refused(spoilt, message):
    program = lean("110")
    with pytest.raises(qsv.InputError, match=message):
        program.decode(spoilt(program.circuits))


def test_the_result_of_other_inputs_or_from_before_an_edit_is_refused():
    before, after = (qsv.compile_protocol(spelled, "ring:1", [value]) for value in (1, 2))
    result = sampled(before.circuits)
    before.circuit.x(0)
    for other in (after, before):
        with pytest.raises(qsv.InputError, match="from other inputs, or from before an edit"):
            other.decode(result)


def test_the_result_of_a_job_that_submit_sent_is_decoded_too(cloud):
    from qiskit_ibm_runtime import QiskitRuntimeService

    compiled = qsv.compile_protocol(corrected, "ring:1")
    qsv.submit(compiled, "ibm_standin", 5)
    assert compiled.decode(QiskitRuntimeService().job("job-0").result()).counts == {(0,): 5}
