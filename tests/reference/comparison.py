"""Each tool must give the reference's result, or refuse a program that it need not take."""

import copy
import random
import traceback
import warnings
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy.linalg import polar

import qsv_qiskit as qsv
from qsv_qiskit.compiler.classical.tabulate import CALLS
from qsv_qiskit.verification.search import UnexploredWarning

from .checks import (
    MismatchError,
    agreeing,
    check_chance,
    check_channel,
    check_cost_covers,
    check_cut_off,
    check_distribution,
    check_error_rate,
    check_estimate,
    check_given,
    check_implements,
    check_mean_bits,
    check_not_verified,
    check_possible,
    check_proof,
    check_refuted,
    check_samples,
    check_secrecy,
    check_state,
    check_sweeps,
    check_target,
    check_verified,
)
from .claims import OF_BITS, Falsy, about_first_bits
from .edits import sweeps_around_an_edit
from .generator import random_clifford_program, random_program, random_program_on_qubits
from .interpreter import branches_of
from .routes import with_real_values
from .under_faults import compare_under_faults, tolerant
from .values import comparable, map_leaves
from .views_and_channels import choi_of, distances_of

SHOTS_OF_RUN = {"aer": 100, "sparse": 1000}
SHOTS_OF_RUN_STAGES = {"aer": 12, "sparse": 150}


def load(program):
    return program.load(qsv.Bit, qsv.SideBySide, qsv.Tunable)


def compiled(program, **options):
    variables = load(program)
    state = {} if program.preshared is None else {"preshared": program.preshared}
    inputs = copy.deepcopy(program.inputs)
    protocol = qsv.compile_protocol(variables["protocol"], program.network, inputs, **state, **options)
    if "after_compiling" in variables:
        variables["after_compiling"]()
    return protocol


class Comparison:
    """All tools on one program. `faults` has (tool, reason); `compared` and `refused` count by tool."""

    def __init__(self, program, seed=0):
        self.program, self.choices = program, random.Random(f"tools {seed}")
        self.faults, self.compared, self.refused = [], Counter(), Counter()
        self.noiseless = branches_of(program)
        self.noisy = branches_of(program, program.noise) if program.noise else self.noiseless

    def going_on_with(self, program, seed):
        """A comparison on another program, which adds to the findings of this one."""
        further = Comparison(program, seed)
        further.faults, further.compared, further.refused = self.faults, self.compared, self.refused
        return further

    def compare_all(self):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "(?is).*(noise|met nothing)", UserWarning)
            if "long loop" in self.program.features:
                self.compare_cut_off()
                return self
            self.compare_compiled()
            self.compare_run_stages()
            self.compare_routed()
            self.compare_exact("with real values", with_real_values(self.on_program))
            self.compare_forced()
            self.compare_goals()
            self.compare_empty_checks()
            self.compare_on_fibre()
            self.compare_secrecy()
            if "parities" in self.program.features:
                self.compare_proofs()
            if self.program.edit:
                self.compare_sweeps()
        return self

    def compare_on_qubits(self):
        """For a program with input qubits: on one state of them, and as a channel."""
        program = self.program
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "(?is).*(noise|met nothing)", UserWarning)
            self.compare_chances("on input qubits", self.by_either_route(), self.noisy)
            call = partial(self.on_program, qsv.run_stages, backend=self.backend(), shots=60, seed=self.seed())
            self.attempt("run_stages on input qubits", call, self.noisy, partial(check_samples, self.noisy, 60))
            self.compare_secrecy()

            first_bit = self.choices.choice(self.noisy).outputs[0][0]
            is_given = self.choices.choice([lambda outputs: True, lambda outputs: outputs[0][0] == first_bit])
            choi, chance = choi_of(program, is_given)
            options = {"input_qubits": program.input_holders, "backend": self.backend(), "given": is_given}
            call = partial(self.by_either_route(), qsv.channel, **options)
            self.attempt("channel", call, self.noisy, partial(check_channel, choi))
            # The unitary that is nearest to the channel's main part. It is the channel, if that is unitary.
            main_part = np.linalg.eigh(choi)[1][:, -1].reshape(2 ** len(program.input_holders), -1).T
            gate, _ = polar(main_part)
            call = partial(self.by_either_route(), qsv.verify, implements=gate, **options)
            self.attempt("verify a channel", call, self.noisy, partial(check_implements, choi, chance, gate))
        return self

    def compare_secrecy(self, methods=None):
        """Between the program's own inputs, and those in which one party outside the coalition has the other bit."""
        program, size = self.program, self.program.network.size
        if size == 1:
            return self
        outsider, *coalition = self.choices.sample(range(size), self.choices.randint(2, size))
        other = copy.deepcopy(program.inputs)
        other[outsider] = map_leaves(other[outsider], lambda bit: 1 - bit)
        distances = distances_of(program, other, coalition, program.noise)
        branches = distances.branches + self.noiseless + branches_of(replace(program, inputs=other))

        def verify_secrecy(protocol, network, inputs, **options):
            return qsv.verify_secrecy(protocol, network, qsv.cases(inputs, other), coalition=coalition, **options)

        may_refuse = any("side by side" in feature for feature in program.features)
        for method in methods or [None]:
            for how, on_program in self.both_routes().items():
                if method != "stabilizer" or how == "from the program":
                    call = partial(on_program, verify_secrecy, backend=self.backend(), methods=method)
                    tool = f"verify_secrecy {how}" + (f" by {method}" if method else "")
                    self.attempt(tool, call, branches, partial(check_secrecy, distances), may_refuse)
        return self

    def attempt(self, tool, call, branches, check=None, may_refuse=False):
        """What the call gives, if it gives anything and that passes the check."""
        try:
            result = call()
        except qsv.QsvError as refusal:
            self.refused[tool] += 1
            # That the circuits mean something else than a well-formed program is the compiler's own fault.
            may_refuse = may_refuse and "means something else" not in str(refusal)
            if not (may_refuse or self.program.misuse):
                self.faults.append((tool, f"refused a well-formed program: {refusal}"))
            return None
        except Exception as error:  # It is the right result if plain Python raises it too.
            if any(isinstance(branch.error, type(error)) for branch in branches):
                self.compared[tool] += 1
            else:
                frame = traceback.extract_tb(error.__traceback__)[-1]
                self.faults.append((tool, f"raised {error!r} at {Path(frame.filename).name}:{frame.lineno}"))
            return None
        if check:
            self.compared[tool] += 1
            try:
                check(result)
            except MismatchError as mismatch:
                self.faults.append((tool, str(mismatch)))
                return None
        return result

    def on_program(self, tool, **options):
        program = self.program
        arguments = load(program)["protocol"], program.network, copy.deepcopy(program.inputs)
        preshared = program.preshared
        if program.input_holders:
            preshared = qsv.shared_state(preshared, program.owners)
            options = {"input_qubits": qsv.shared_state(program.input_state, program.input_holders)} | options
        call = partial(tool, *arguments, preshared=preshared, **options)
        try:
            return call()
        except qsv.QsvError:
            if program.misuse != "shared_board":
                raise
        return call()  # What the first try left on the board must not make the second pass.

    def backend(self, simulator=None):
        return qsv.link_noise(**self.program.noise, backend=simulator) if self.program.noise else simulator

    def seed(self):
        return self.choices.randrange(10**6)

    def compare_compiled(self):
        needs_values = not self.program.features.isdisjoint({"read", "stage"})
        protocols = []
        for reuse, name in ((True, "with reuse"), (False, "without reuse")):
            call = partial(compiled, self.program, reuse_qubits=reuse)
            protocol = self.attempt("compile_protocol", call, self.noiseless + self.noisy, may_refuse=needs_values)
            if protocol is None:
                return
            protocols.append(protocol)
            for simulator, shots in SHOTS_OF_RUN.items():
                call = partial(qsv.run, protocol, self.backend(simulator), shots, self.seed())
                self.attempt(f"run on {simulator} {name}", call, self.noisy, partial(check_samples, self.noisy, shots))
        self.compare_calls()
        protocol = self.choices.choice(protocols)
        self.compare_exact("compiled", lambda tool, **options: tool(protocol, **options))

    def compare_calls(self):
        """With a call in place of every table. A number is then too wide for some uses, so it may refuse."""

        def run():
            with patch("qsv_qiskit.compiler.compile.TABLES_OR_CALLS", CALLS):
                protocol = compiled(self.program)
            return qsv.run(protocol, self.backend(), shots, 1) if protocol.has_calls else None

        shots = SHOTS_OF_RUN_STAGES["sparse"]
        if (
            result := self.attempt("compile with calls", run, self.noiseless + self.noisy, may_refuse=True)
        ) is not None:
            self.attempt("run with calls", lambda: result, self.noisy, partial(check_samples, self.noisy, shots))

    def compare_run_stages(self):
        for simulator, shots in SHOTS_OF_RUN_STAGES.items():
            delay_seed = self.seed() if self.choices.random() < 0.3 else None
            options = {"backend": self.backend(simulator), "shots": shots, "seed": self.seed()}
            call = partial(self.on_program, qsv.run_stages, delay_seed=delay_seed, **options)
            tool = f"run_stages on {simulator}" + " with delays" * (delay_seed is not None)
            self.attempt(tool, call, self.noisy, partial(check_samples, self.noisy, shots))

    def compare_routed(self):
        """By the route that the product chooses."""

        def run(protocol, network, inputs, preshared):
            setting = {"network": network, "inputs": inputs, "preshared": preshared}
            return qsv.run(protocol, self.backend(), shots, self.seed(), **setting)

        shots = SHOTS_OF_RUN_STAGES["sparse"]
        check = partial(check_samples, self.noisy, shots)
        self.attempt("run from the program", partial(self.on_program, run), self.noisy, check)
        self.compare_chances("from the program", self.on_program, self.noisy)

    def both_routes(self):
        return {"from the program": self.on_program, "with real values": with_real_values(self.on_program)}

    def by_either_route(self):
        return self.choices.choice([self.on_program, with_real_values(self.on_program)])

    def compare_chances(self, how, on_subject, branches, **options):
        call = partial(on_subject, backend=self.backend(), **options)
        if "returned qubit" in self.program.features:
            check = partial(check_state, branches)
            self.attempt(f"final_state {how}", partial(call, qsv.final_state), self.noisy, check)
        check = partial(check_distribution, branches)
        return self.attempt(f"distribution {how}", partial(call, qsv.distribution), self.noisy, check)

    def compare_exact(self, how, on_subject):
        distribution, branches = self.compare_chances(how, on_subject, self.noisy), self.noiseless
        if distribution and not self.program.noise and "returned qubit" not in self.program.features:
            # The other claims go through `comparable`, which would hide a difference in the form of the outputs.
            listed = self.choices.choice(list(distribution))
            call = partial(on_subject, qsv.verify, claim=lambda outputs: outputs != listed)
            check = partial(check_not_verified, f"that {listed} cannot happen, though distribution lists it")
            self.attempt(f"verify against a listed outcome {how}", call, branches, check)
        possible = [branch.outputs for branch in branches if not branch.error]
        call = partial(on_subject, qsv.verify, claim=lambda outputs: comparable(outputs) in possible)
        self.attempt(f"verify a true claim {how}", call, branches, partial(check_verified, branches))
        if not possible:
            return
        denied = self.choices.choice(possible)

        def is_not_denied(outputs):
            return comparable(outputs) != denied

        call = partial(on_subject, qsv.verify, claim=self.choices.choice([is_not_denied, Falsy(is_not_denied)]))
        report = self.attempt(f"verify a false claim {how}", call, branches, partial(check_refuted, branches, denied))
        if report is not None:
            self.compare_forced_run(f"replay a counterexample {how}", self.choices.choice(report.failures).branch)

    def compare_on_fibre(self):
        """Memories that all but never decay take the timed path, and must change nothing."""
        if self.program.noise.keys() <= {"depolarizing"}:
            links = qsv.fibre_links(km=10, fidelity=1 - 0.75 * self.program.noise.get("depolarizing", 0), t1=1e15)
            # Under noise a wrong release is no error, and calls that read may nest no stage.
            if not self.program.misuse:
                call = partial(self.on_program, qsv.run_stages, backend=links, shots=60, seed=self.seed())
                check, may_refuse = partial(check_samples, self.noisy, 60), "nested stage" in self.program.features
                self.attempt("run_stages on fibre", call, self.noisy, check, may_refuse)
                if "returned qubit" in self.program.features:
                    call = partial(self.on_program, qsv.final_state, backend=links, shots=200, seed=0)
                    self.attempt(
                        "final_state on fibre", call, self.noisy, partial(check_estimate, self.noisy), may_refuse
                    )

    def compare_goals(self):
        """What a paper says besides "always": a chance, a state, a rate and a cost."""
        program, noisy = self.program, self.noisy
        # A run that breaks off counts against every claim, and the reference does not say which those are.
        if any(branch.error or set(branch.outputs) == {None} for branch in noisy + self.noiseless):
            return
        wanted, at_least = self.choices.choice(noisy).outputs, self.choices.uniform(0.01, 0.6)

        def is_wanted(outputs, inputs):
            return comparable(outputs) == wanted and list(inputs) == program.inputs

        on_program = partial(self.by_either_route(), backend=self.backend())
        call = partial(on_program, qsv.verify, claim=is_wanted, at_least=at_least)
        self.attempt("verify a chance", call, noisy, partial(check_chance, noisy, wanted, at_least))

        def is_given(outputs):
            return comparable(outputs)[0] == wanted[0]

        call = partial(on_program, qsv.verify, claim=is_wanted, given=is_given)
        self.attempt("verify given outputs", call, noisy, partial(check_given, noisy, is_given, wanted))
        if "returned qubit" in program.features:
            call, chosen = (
                partial(on_program, qsv.final_state, given=is_wanted),
                [b for b in noisy if b.outputs == wanted],
            )
            self.attempt("final_state given outputs", call, noisy, partial(check_state, chosen))
            target = np.linalg.eigh(chosen[0].state)[1][:, -1]
            call = partial(on_program, qsv.verify, state=target)
            self.attempt("verify a state", call, noisy, partial(check_target, noisy, target))
        if len(program.noise) <= 1:
            ((kind, strength),) = program.noise.items() or [("readout", 0)]

            def rates(protocol, network, inputs, preshared):
                setting = {"network": network, "inputs": inputs, "preshared": preshared}
                return qsv.error_rates(protocol, kind, [strength], 100, self.seed(), claim=is_wanted, **setting)

            self.attempt(
                "error_rates", partial(self.on_program, rates), noisy, partial(check_error_rate, noisy, wanted)
            )
        if (run := self.attempt("run for its cost", partial(on_program, qsv.run_stages, seed=1), noisy)) is not None:
            call = partial(on_program, qsv.resources)
            if resources := self.attempt("resources", call, noisy, partial(check_cost_covers, run.cost)):
                self.attempt("the mean of the bits", lambda: resources, noisy, partial(check_mean_bits, noisy))

    def compare_empty_checks(self):
        """What compares nothing, or passes only since noise might excuse it, is not verified."""
        verify = partial(self.by_either_route(), qsv.verify)
        if "returned qubit" not in self.program.features:
            call = partial(verify, state=lambda outputs: None)
            check = partial(check_not_verified, "a state that was never compared")
            self.attempt("verify no state", call, self.noiseless, check)
        if self.program.misuse == "dirty_release" and any(branch.error for branch in self.noiseless):
            call = partial(verify, claim=lambda outputs: True, backend=qsv.link_noise(dephasing=0.1))
            check = partial(check_not_verified, "a wrong release under noise")
            self.attempt("verify a release under noise", call, self.noiseless, check)

    def compare_cut_off(self):
        """A state on a rare condition must be right, unless there is a warning."""
        branches, least = self.noiseless, self.choices.randint(5, 30)
        call = partial(self.on_program, qsv.distribution)
        self.attempt("distribution of a loop", call, branches, partial(check_cut_off, branches))
        call = partial(self.on_program, qsv.verify, claim=lambda outputs: outputs[0][-1] < 40)
        self.attempt("verify a loop", call, branches, partial(check_not_verified, "that the loop ends early"))
        with warnings.catch_warnings(action="error", category=UnexploredWarning):
            call = partial(self.on_program, qsv.final_state, given=lambda outputs: outputs[0][-1] >= least)
            check = partial(check_state, [each for each in branches if each.outputs[0][-1] >= least], tolerance=1e-8)
            self.attempt("final_state of a loop", call, branches, check)

    def compare_proofs(self):
        """As on a network so large that the outcomes cannot be listed, and samples miss the counterexample."""
        large = patch.multiple("qsv_qiskit.verification.proofs.proof", _LISTED_AT_ONCE=-1, _MOST_LISTED=-1, _EXAMPLES=0)
        with large, np.errstate(over="ignore"):
            for name, claim_of_bits in OF_BITS.items():
                claim = about_first_bits(claim_of_bits)
                call = partial(self.on_program, qsv.verify, claim=claim, methods=["stabilizer"])
                self.attempt(f"prove: {name}", call, self.noiseless, partial(check_proof, self.noiseless, claim))

    def compare_sweeps(self):
        own_inputs = tuple(self.program.inputs)
        possible = {branch.outputs for branch in self.noiseless}
        still_holds = all(branch.outputs in possible for branch in branches_of(self.program.edited()))

        def claim(outputs, inputs):
            return inputs != own_inputs or comparable(outputs) in possible

        call = partial(sweeps_around_an_edit, self.program, claim)
        self.attempt("sweep", call, self.noiseless, partial(check_sweeps, still_holds))

    def compare_forced(self):
        if not any(branch.error for branch in self.noiseless):
            force = self.choices.choice(self.noiseless).registers
            self.compare_forced_run("run_stages with a full force", force)
            self.compare_forced_run("run_stages with a full force on aer", force, ["aer"], may_refuse=True)
            if force := self.partial_force(self.noiseless):
                self.compare_forced_run("run_stages with a partial force", force, may_refuse=True)
        # Where a run breaks off, it is open which outcomes came before that.
        breaks_off = any(branch.error or None in branch.outputs for branch in self.noisy)
        if not breaks_off and (force := self.partial_force(self.noisy)):
            self.compare_chances("with force", self.on_program, agreeing(self.noisy, force), force=force)

    def compare_forced_run(self, tool, force, backends=(None, "sparse"), may_refuse=False):
        backend = self.choices.choice(backends)
        call = partial(self.on_program, qsv.run_stages, force=force, backend=backend, shots=2, seed=self.seed())
        self.attempt(tool, call, self.noiseless, partial(check_possible, agreeing(self.noiseless, force)), may_refuse)

    def partial_force(self, branches):
        """Some outcomes of one branch, at places that all branches have."""
        force = {}
        for name, bits in self.choices.choice(branches).registers.items():
            length = min(len(branch.registers.get(name, "")) for branch in branches)
            if wishes := "".join(self.choices.choice([bit, "?"]) for bit in bits[:length]).rstrip("?"):
                force[name] = wishes
        return force


def compare(seed):
    """All tools on the seed's program. Every other seed also has one on input qubits, and the rest a Clifford one."""
    comparison = Comparison(random_program(seed), seed).compare_all()
    program = comparison.program
    if not program.misuse and "long loop" not in program.features:
        compare_under_faults(comparison.going_on_with(tolerant(program) if seed % 5 else program, seed))
    further = comparison.going_on_with(further_program(seed), seed)
    return further.compare_on_qubits() if seed % 2 else further.compare_secrecy(["stabilizer", "branches"])


def further_program(seed):
    return random_program_on_qubits(seed) if seed % 2 else random_clifford_program(seed)
