"""Noise meets what it should, is pointed out where it meets nothing, and hides no mistake."""

import warnings

import numpy as np
import pytest
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, pauli_error

import qsv_qiskit as qsv
from qsv_qiskit.library.tkm import tkm_election


def pass_on(party):
    party.send(1, party.qubit())
    return party.measure((yield)[1])


def read_and_pass_on(party):
    yield from party.read(party.measure(party.qubit()))
    return (yield from pass_on(party))


def keep(party):
    return party.qubit() if party.input else party.measure(party.qubit())


def with_errors(*errors):
    model = NoiseModel()
    for paulis, name, qubits in errors:
        error = pauli_error([(paulis, 1)])
        model.add_quantum_error(error, name, qubits) if qubits else model.add_all_qubit_quantum_error(error, name)
    return AerSimulator(noise_model=model)


@pytest.mark.parametrize(("network", "paulis"), [("ring:1", "X"), ("ring:3", "X"), ("ring:3", "XI")])
def test_an_error_on_send_flips_each_message_once(network, paulis):
    backend = with_errors((paulis, "send", None))
    with warnings.catch_warnings(action="error", category=UserWarning):
        compiled = qsv.run(qsv.compile_protocol(pass_on, network), backend)
        staged = qsv.run_stages(read_and_pass_on, network, backend=backend)
    assert set(compiled.outputs.values()) == set(staged.outputs.values()) == {1}


def test_errors_of_two_sizes_on_send_are_refused():
    with pytest.raises(qsv.InputError, match="same size"):
        qsv.run(qsv.compile_protocol(pass_on, "ring:2"), with_errors(("XI", "send", None), ("X", "send", [0])))


def test_a_models_idle_noise_is_pointed_out_in_a_program_that_reads():
    with pytest.warns(UserWarning, match="ccx meets no gate"):
        qsv.run_stages(read_and_pass_on, "ring:2", backend=with_errors(("XXX", "ccx", None)))


TOOLS = [
    lambda program, noise: qsv.run(qsv.compile_protocol(program, "ring:2"), noise),
    lambda program, noise: qsv.run_stages(program, "ring:2", backend=noise),
    lambda program, noise: qsv.distribution(program, "ring:2", backend=noise),
    lambda program, noise: qsv.distribution(lambda party: party.stage({0: (program, 0)}), "ring:2", backend=noise),
]


@pytest.mark.parametrize("tool", TOOLS)
def test_link_noise_is_pointed_out_just_where_it_meets_nothing(tool):
    noise = qsv.link_noise(dephasing=0.1, readout=0.1)
    with warnings.catch_warnings(action="error", category=UserWarning):
        tool(pass_on, noise)
    with pytest.warns(UserWarning, match="dephasing noise met nothing") as caught:
        tool(keep, noise)
    assert len(caught) == 1


def test_readout_noise_on_a_state_that_is_never_measured_is_pointed_out():
    with pytest.warns(UserWarning, match="readout noise met nothing"):
        qsv.final_state(keep, "ring:2", "11", backend=qsv.link_noise(readout=0.1))


def stop_on_one(party):
    if (yield from party.read(party.measure(party.qubit())))[0]:
        return "stopped"
    party.broadcast(0)
    return party.input((yield))


def first_message(inbox):
    return inbox[1]


def test_a_party_that_misses_a_message_through_noise_is_out_of_step():
    chances = qsv.distribution(stop_on_one, "ring:2", [first_message] * 2, backend=qsv.link_noise(readout=0.1))
    assert chances == pytest.approx({(0, 0): 0.81, (None, None): 0.18, ("stopped", "stopped"): 0.01})


def under_noise(tool, *arguments):
    return tool(*arguments, backend=qsv.link_noise(readout=0.3), **{"shots": 50} if tool is qsv.run_stages else {})


def ignore_a_stage(party):
    yield from party.stage({"inner": (stop_on_one, first_message)})
    return True


def ignore_a_nested_stage(party):
    yield from party.stage({"outer": (ignore_a_stage, None)})
    return True


@pytest.mark.parametrize("program", [ignore_a_stage, ignore_a_nested_stage])
def test_falling_out_of_step_in_a_stage_ends_the_whole_run(program):
    noise = qsv.link_noise(readout=0.1)
    chances = qsv.distribution(program, "ring:2", backend=noise)
    assert chances == pytest.approx({(True, True): 0.82, (None, None): 0.18})
    report = qsv.verify(program, "ring:2", claim=all, backend=noise)
    assert (report.verified, report.chance) == (False, pytest.approx(0.82))

    branch = report.failures[0].branch
    assert qsv.distribution(program, "ring:2", backend=noise, force=branch) == pytest.approx({(None, None): 1})
    rates = qsv.error_rates(program, "readout", [0.1], 2000, seed=1, network="ring:2", claim=all)
    assert rates.rates == [pytest.approx(0.18, abs=0.03)]


@pytest.mark.parametrize("backend", [qsv.link_noise(depolarizing=0.4), qsv.fibre_links(km=1, fidelity=0.7)])
def test_noisy_inputs_can_put_a_classical_stage_out_of_step(backend):
    def stop_if_told(party):
        yield from party.read(party.coin())
        if party.input:
            return "stopped"
        party.broadcast(0)
        return (yield)[1]

    def program(party):
        party.send(1, party.qubit())
        return (yield from party.stage({"inner": (stop_if_told, party.measure((yield)[1]))}))["inner"]

    counts = qsv.run_stages(program, "ring:2", backend=backend, shots=1000, seed=1).counts
    assert counts[None, None] == pytest.approx(320, abs=50)


def late_disagreement(party):
    party.send(1, party.qubit())
    (value,) = yield from party.read(party.measure((yield)[1]))
    yield
    yield from party.stage({value: (lambda party: 0, None)})


@pytest.mark.parametrize(
    "options",
    [
        {"backend": qsv.link_noise(depolarizing=1)},
        {"backend": qsv.link_noise(depolarizing=1), "delay_seed": 1},
        {"backend": qsv.fibre_links(km=1, fidelity=0.25)},
    ],
)
def test_a_run_that_a_stage_ends_counts_the_rounds_of_that_stage(options):
    def program(party):
        yield
        yield from party.stage({"inner": (late_disagreement, None)})
        return True

    results = [qsv.run_stages(program, "ring:2", seed=seed, **options) for seed in range(8)]
    endings = {(result.out_of_step, result.outputs["0"], result.cost.rounds) for result in results}
    assert endings == {(False, True, 3), (True, None, 3)}


@pytest.mark.parametrize("tool", [qsv.run_stages, qsv.distribution])
def test_a_mistake_that_only_noise_reaches_is_raised(tool):
    with pytest.raises(KeyError, match="typo"):
        under_noise(tool, stop_on_one, "ring:2", [lambda inbox: inbox[1] if inbox else {}["typo"]] * 2)


@pytest.mark.parametrize("tool", [qsv.run_stages, qsv.distribution])
@pytest.mark.parametrize("in_a_stage", [False, True])
def test_a_message_that_is_missing_without_noise_too_is_a_mistake(tool, in_a_stage):
    def program(party):
        yield from party.read(party.measure(party.qubit()))
        return None if party.input else (yield)[1]

    with pytest.raises(KeyError):
        under_noise(tool, (lambda me: me.stage({0: (program, me.input)})) if in_a_stage else program, "ring:2", "10")


def test_the_librarys_election_runs_under_noise_within_a_users_program():
    result = qsv.run_stages(
        lambda party: tkm_election(party), "line:3", backend=qsv.link_noise(readout=0.2), shots=30, seed=1
    )
    assert result.shots == 30 and len(result.counts) > 3


def test_each_matrix_stays_itself_under_a_noise_model():
    def program(party):
        qubits = party.qubits(4)
        party.apply(np.eye(2), qubits[0])
        party.apply(np.eye(2)[::-1], qubits[1])
        party.apply(np.eye(4)[::-1], *qubits[2:])
        return tuple(map(party.measure, qubits)), (yield from pass_on(party))

    result = qsv.run(qsv.compile_protocol(program, "ring:1"), with_errors(("X", "send", None)))
    assert result.outputs == {"0": ((0, 1, 1, 1), 1)}


@pytest.mark.parametrize("tool", [qsv.distribution, qsv.run_stages])
@pytest.mark.parametrize("inputs", ["01", "10"])
def test_a_key_that_happens_to_be_a_port_is_no_missing_message(tool, inputs):
    def program(party):
        (flipped,) = yield from party.read((yield from pass_on(party)))
        return {0: "clean"}[flipped] if party.input else None

    with pytest.raises(KeyError):
        tool(program, "ring:2", inputs, backend=qsv.link_noise(readout=1))


def test_an_exact_tool_finds_a_rare_mistake_that_looks_like_noise():
    def program(party):
        yield from pass_on(party)
        yield from party.stage({int(party.coin(1e-4)): (pass_on, None)})

    with pytest.raises(qsv.ProtocolError, match="different stages"):
        qsv.distribution(program, "ring:2", backend=qsv.link_noise(dephasing=0.1))


def test_a_branch_that_the_noise_of_a_shot_rules_out_is_not_called_impossible():
    options = {"backend": qsv.link_noise(readout=0.3), "force": {"p0_m": "1"}}
    assert qsv.distribution(pass_on, "ring:1", **options) == {(1,): 1}
    with pytest.raises(qsv.InputError, match="after the noise"):
        qsv.run_stages(pass_on, "ring:1", shots=50, seed=0, **options)
