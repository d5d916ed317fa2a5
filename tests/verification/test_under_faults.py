"""`verify` with a budget of faults tries every pattern, and gives a counterexample with the fewest."""

from itertools import combinations, product

import pytest
from fault_helpers import counts_on_port_one, flooding, listens, survivors_agree
from helpers import DATA, slow
from qiskit.quantum_info import Statevector

import qsv_qiskit as qsv
from qsv_qiskit.library.anonymous_transmission import ghz_state
from qsv_qiskit.party import lockstep
from qsv_qiskit.party.faults import fault_count
from qsv_qiskit.party.injection import FaultSites
from qsv_qiskit.verification import under_faults
from qsv_qiskit.verification.fault_patterns import count_patterns


def patterns_tried(report):
    return int(str(report).split("Tried: ")[1].split()[0].replace(",", ""))


@pytest.mark.parametrize(("size", "crashes"), [(3, 1), (4, 1), slow(4, 2)])
def test_flooding_needs_one_round_more_than_there_are_crashes(size, crashes):
    setting = (f"complete:{size}", "1".ljust(size, "0"))
    options = {"claim": survivors_agree, "faults": qsv.faults(crashes=crashes)}
    assert qsv.verify(flooding(crashes + 1), *setting, **options).verified
    failure = qsv.verify(flooding(crashes), *setting, **options).failures[0]
    assert len(failure.faults.crashed) == crashes
    assert str(failure.faults) in failure.message
    again = qsv.run_stages(flooding(crashes), *setting, faults=failure.faults, force=failure.branch)
    assert again.counts == {failure.outputs: 1}


@pytest.mark.parametrize("rounds", [1, 2, 3])
def test_flooding_on_one_link_needs_one_round_more_than_there_are_losses(rounds):
    for losses in (rounds - 1, rounds):
        report = qsv.verify(flooding(rounds), "line:2", "all", claim=survivors_agree, faults=qsv.faults(losses=losses))
        assert report.verdict() == ("verified" if losses < rounds else "FAILED")


@pytest.mark.parametrize("methods", ["branches", "stabilizer"])
def test_the_survivors_of_any_crashes_read_the_same_from_a_ghz_state(methods):
    def measure(party):
        return party.measure(party.preshared[0])

    options = {"claim": survivors_agree, "faults": qsv.faults(crashes=9), "methods": methods}
    report = qsv.verify(measure, "ring:4", preshared=ghz_state(4), **options)
    assert (report.verified, patterns_tried(report)) == (True, 16)
    assert qsv.verify(measure, "ring:4", preshared=Statevector.from_label("++++"), **options).failures


def test_the_first_counterexample_has_the_fewest_faults_of_all_inputs():
    def claim(outputs, inputs):
        return sum(map(sum, outputs)) > (3 if inputs == (1, 1) else 2)

    report = qsv.verify(listens, "ring:2", "all", claim=claim, faults=qsv.faults(losses=2))
    counts = [fault_count(failure.faults) for failure in report.failures]
    assert (counts[0], report.failures[0].inputs, counts) == (1, (1, 1), sorted(counts))


def test_a_claim_that_fails_anyway_needs_no_fault():
    report = qsv.verify(listens, "ring:2", claim=lambda outputs: False, faults=qsv.faults(crashes=1))
    assert report.failures[0].faults == qsv.faults()


def retries(party):
    """Sends once more, and takes a round more, only if it has heard nothing. Gives all that it has heard."""
    party.broadcast("first")
    heard = [*(yield).values()]
    if not heard:
        party.broadcast("again")
        yield
        party.broadcast("and again")
    heard += (yield).values()
    heard += (yield).values()
    return tuple(heard)


def every_pattern(crashes, losses, rounds):
    """All patterns on ring:2, whether they strike anything or not."""
    messages = [(party, 1 - party, number) for party in (0, 1) for number in range(1, rounds + 1)]
    for crash_rounds in product(range(rounds + 1), repeat=2):
        crashed = {party: number for party, number in enumerate(crash_rounds) if number}
        for size in range(len(crashed) + losses + 1):
            for lost in combinations(messages, size):
                pattern = qsv.faults(crashed=crashed, lost=lost)
                if len(crashed) <= crashes and fault_count(pattern) - len(crashed) <= losses:
                    yield pattern


@pytest.mark.filterwarnings("ignore:Some of the faults")
@pytest.mark.parametrize(("crashes", "losses"), [(0, 2), (2, 0), (1, 1)])
def test_faults_are_found_in_the_rounds_and_messages_that_earlier_faults_bring_about(crashes, losses):
    possible = set()
    for pattern in every_pattern(crashes, losses, rounds=5):
        possible |= qsv.distribution(retries, "ring:2", faults=pattern).keys()
    seen = set()
    faults = qsv.faults(crashes=crashes, losses=losses)
    assert qsv.verify(retries, "ring:2", claim=lambda outputs: not seen.add(outputs), faults=faults)
    assert seen == possible


def test_a_message_that_only_a_rare_branch_sends_can_be_lost():
    def program(party):
        (is_rare,) = yield from party.read(party.coin(1e-6))
        if is_rare:
            party.broadcast(0)
        return is_rare, len((yield))

    def claim(outputs):
        return outputs[0][0] == outputs[1][1]

    assert qsv.verify(program, "ring:2", claim=claim)
    failure = qsv.verify(program, "ring:2", claim=claim, faults=qsv.faults(losses=1)).failures[0]
    assert (failure.faults.lost, failure.branch["p0_flip"]) == ((("0", "1", 1),), "1")


@pytest.mark.parametrize(("crashes", "losses"), [(1, 0), (0, 3), (2, 1), (1, 2)])
def test_the_count_is_exact_where_faults_change_nobodys_messages(crashes, losses):
    network = qsv.load_network("line:3")
    faults = qsv.faults(crashes=crashes, losses=losses)
    sites = FaultSites(dict.fromkeys(range(3), 2), {(1, link) for link in network.links})
    assert patterns_tried(qsv.verify(flooding(1), network, faults=faults)) == count_patterns(sites, faults)


def test_what_would_take_hours_is_refused_after_the_run_without_faults():
    seen = []
    with pytest.raises(qsv.InputError, match=r"about [\d,]+ patterns of faults, which would take about [\d,]+ hours"):
        qsv.verify(
            flooding(4), "complete:8", claim=lambda outputs: not seen.append(outputs), faults=qsv.faults(crashes=3)
        )
    assert set(seen) == {(0,) * 8}
    with pytest.raises(qsv.InputError, match=r"more than 10\^\d+ patterns"):
        qsv.verify(flooding(3), "complete:40", faults=qsv.faults(crashes=30))


def test_patterns_that_turn_up_late_are_refused_unless_a_counterexample_is_in_hand(monkeypatch):
    def program(party):
        party.broadcast(0)
        if not (yield):
            yield from listens(party, 20)
        return 0

    monkeypatch.setattr(under_faults._PatternSearch, "_most_patterns", lambda search: 10)
    with pytest.raises(qsv.InputError, match="at least 11 patterns"):
        qsv.verify(program, "ring:2", faults=qsv.faults(losses=2))
    report = qsv.verify(program, "ring:2", claim=lambda outputs: False, faults=qsv.faults(losses=2))
    assert (report.verdict(), report.chance) == ("FAILED", None)
    assert "left out" in str(report)


@pytest.mark.parametrize("claim", [None, lambda outputs: True])
def test_a_party_that_misses_a_message_is_a_counterexample(claim):
    failure = qsv.verify(counts_on_port_one, "ring:2", claim=claim, faults=qsv.faults(losses=1)).failures[0]
    assert failure.faults == qsv.faults(lost=[(0, 1, 2)])
    assert "In round 3, party '1' finds no message on in-port 1" in failure.message


@pytest.mark.parametrize(
    "use",
    [
        lambda party, inbox: max(inbox),
        lambda party, inbox: party.measure(inbox.get(1)),
        lambda party, inbox: party.coin() ^ (inbox.get(1) and 1),
        lambda party, inbox: party.x(party.qubit(), when=inbox.get(1) and 1),
    ],
)
def test_any_other_failure_names_the_silent_port_too(use):
    def program(party):
        party.send(1, party.qubit())
        return use(party, (yield))

    message = qsv.verify(program, "ring:2", faults=qsv.faults(losses=1)).failures[0].message
    assert "In round 2, party '1' fails" in message
    assert "Nothing reached it on in-port 1 in round 1." in message


def test_parties_that_no_longer_ask_for_the_same_stage_are_a_counterexample():
    def program(party):
        if (yield from listens(party, 1)) == (1,):
            yield from party.stage({"a": (listens, 0)})

    message = qsv.verify(program, "ring:2", faults=qsv.faults(losses=1)).failures[0].message
    assert "In round 2, the parties do not all ask for the same stage" in message


def test_a_party_that_waits_for_ever_is_a_counterexample(monkeypatch):
    def program(party):
        party.broadcast(0)
        while not (yield):
            pass

    monkeypatch.setattr(lockstep, "MAX_ROUNDS", 50)
    report = qsv.verify(program, "ring:2", faults=qsv.faults(losses=2))
    assert "have not all returned by round 5" in report.failures[0].message
    assert patterns_tried(report) == 2


def test_the_chance_is_that_of_the_worst_pattern():
    def claim(outputs):
        return 1 in outputs

    options = {"claim": claim, "faults": qsv.faults(crashes=2)}
    report = qsv.verify(lambda party: party.coin(), "ring:3", at_least=0.5, **options)
    assert (report.verified, report.chance) == (True, 0.5)
    assert not qsv.verify(lambda party: party.coin(), "ring:3", at_least=0.6, **options)


def test_a_pattern_that_rules_out_the_condition_is_no_gap_unless_all_do():
    options = {"claim": lambda outputs: outputs[0] == (1, 1), "faults": qsv.faults(losses=1)}
    report = qsv.verify(listens, "ring:2", given=lambda outputs: 0 not in outputs[0], **options)
    assert (report.verified, report.chance, report.given_chance) == (True, 1, 0)
    assert "of which 2 had no branch" in str(report)
    assert qsv.verify(listens, "ring:2", given=lambda outputs: False, **options).verdict() == "not fully checked"


def test_a_pattern_whose_branches_are_not_all_followed_leaves_the_claim_unchecked():
    def program(party):
        if (yield from listens(party, 1)) == (0,):
            while (yield from party.read(party.coin()))[0]:
                pass
        return 0

    report = qsv.verify(program, "ring:2", claim=lambda outputs: True, faults=qsv.faults(losses=1), branches=5)
    assert report.verdict() == "not fully checked"
    assert "with faults(lost=[('0', '1', 1)])" in str(report)


def test_a_claim_that_cannot_take_none_is_told_so_with_the_pattern():
    with pytest.raises(qsv.InputError, match=r"With faults\(crashed=\{'0': 1\}\).*party that has crashed"):
        qsv.verify(flooding(1), "ring:2", claim=lambda outputs: sum(outputs) == 0, faults=qsv.faults(crashes=1))


def test_a_check_that_only_some_patterns_got_has_not_passed():
    report = qsv.verify(counts_on_port_one, "ring:2", methods="stabilizer", faults=qsv.faults(losses=1))
    assert {check.name: str(check.status) for check in report.checks}["no party fails"] == "not checked"


@pytest.mark.parametrize("size", [2, 9])
def test_a_crash_that_takes_a_qubit_away_is_a_counterexample_to_a_state(size):
    options = {"preshared": ghz_state(size), "state": ghz_state(size), "faults": qsv.faults(crashes=1)}
    failure = qsv.verify(lambda party: party.preshared[0], f"ring:{size}", **options).failures[0]
    assert failure.faults == qsv.faults(crashed={0: 1})
    assert "too few qubits" in failure.message
    assert qsv.verify(lambda party: party.preshared[0], f"ring:{size}", given=lambda o: None not in o, **options)


def test_a_break_off_is_listed_once_with_its_whole_chance_and_its_inputs():
    def program(party):
        yield from party.read(party.coin())
        return (yield from counts_on_port_one(party))

    (failure,) = qsv.verify(program, "ring:2", "10", claim=bool, faults=qsv.faults(lost=[(0, 1, 2)])).failures
    assert failure.message.endswith("for the inputs (1, 0), with chance 1.")
    assert failure.inputs == (1, 0)


def test_force_needs_one_pattern():
    with pytest.raises(qsv.InputError, match="one pattern"):
        qsv.verify(lambda party: party.coin(), "ring:2", force={"p0_flip": "1"}, faults=qsv.faults(crashes=1))


def test_a_report_keeps_its_faults_in_a_file(tmp_path):
    report = qsv.verify(flooding(1), "complete:3", "100", claim=survivors_agree, faults=qsv.faults(crashes=1))
    report.save(tmp_path / "report.json")
    for path in (tmp_path / "report.json", DATA / "v2-faults" / "report.json"):
        loaded = qsv.Result.load(path)
        assert loaded.failures[0].faults == qsv.faults(crashed={0: 1}, lost=[(0, 1, 1)])
        assert patterns_tried(loaded) == 16
    assert report.rows("failures")[0]["faults"] == "faults(crashed={'0': 1}, lost=[('0', '1', 1)])"
