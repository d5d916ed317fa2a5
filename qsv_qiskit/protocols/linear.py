"""Exact leader election in 4N − 1 rounds. It is this project's own, and has not been peer reviewed.

It is new only for one-way links: on two-way links, Kobayashi, Matsumoto and Tani are already exact in O(N) rounds.
docs/linear-election.md gives the argument, with the same numbers for the steps.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from qsv_qiskit import Bit, InputError, Party, Rounds
from qsv_qiskit.protocols.modular import subtract, twist, uniform, width_of
from qsv_qiskit.protocols.views import Quotient, learn_quotient, ordered_classes

MAX_BOUND = 128

Readings = tuple[Bit, tuple[Bit, ...]]
"""A party's output of one instance: whether there was a potential, and the bits of x as measured."""


class Survey(NamedTuple):
    """What a party knows in the end. Without noise that is the whole network; the party with id 0 leads."""

    id: int
    """The party's own, from 0 up."""
    parties: int
    """The number of parties."""
    links: tuple[tuple[int, int, int, int], ...]
    """Each as the sender's id, its out-port, the receiver's id and its in-port."""
    inputs: tuple[int, ...]
    """By id."""


def check_bound(bound: int) -> None:
    """Refuse a bound N for which the election's gates would be too large."""
    if bound > MAX_BOUND:
        raise InputError(
            f"The linear election takes a bound of up to {MAX_BOUND}. Use a smaller one, or elect_leader with the "
            "strategy 'minority'."
        )


def linear_election(party: Party) -> Rounds[Survey]:
    """The whole protocol, after which every party knows all inputs."""
    return survey_network(party, party.input)


def survey_network(party: Party, own_input: int) -> Rounds[Survey]:
    """Run an instance for each prime power, and then learn the network as coloured by their outcomes."""
    guesses = prime_powers(party.bound)
    # The stage is asked for at once, so that a call without `yield from` is noticed.
    stage = party.stage({d: (partial(linear_instance, d=d, p=p), 0) for d, p in guesses.items()})
    return _survey_after(party, stage, own_input)


def _survey_after(party: Party, stage: Rounds[dict[int, tuple[int, Sequence[int]]]], own_input: int) -> Rounds[Survey]:
    """Wait for the instances, and take step 6."""
    readings = yield from stage
    colours = [colour_of(readings[d], d, p) for d, p in prime_powers(party.bound).items()]

    party.step("6")
    quotient = yield from learn_quotient(party, (own_input, *colours))
    ids = {view: number for number, view in enumerate(ordered_classes(quotient))}
    links = [
        (ids[sender], out_port, ids[receiver], in_port)
        for receiver, senders in quotient.senders.items()
        for in_port, (out_port, sender) in enumerate(senders, 1)
    ]
    inputs = tuple(view.numbers[0] for view in ids)
    return Survey(ids[quotient.own], len(ids), tuple(sorted(links)), inputs)


def prime_powers(bound: int) -> dict[int, int]:
    """Each prime power up to the bound, with its prime."""
    primes = [p for p in range(2, bound + 1) if all(p % divisor for divisor in range(2, p))]
    return dict(sorted((p**a, p) for p in primes for a in range(1, bound.bit_length()) if p**a <= bound))


def linear_instance(party: Party, d: int, p: int) -> Rounds[Readings]:
    """One party's program for the guess that d is the highest power of the prime p that divides n."""
    party.step("1")
    x = party.qubits(width_of(d), "number")
    party.apply(uniform(d), *x)
    for port in party.out_ports:
        copy = party.qubits(len(x), "copy")
        for source, target in zip(x, copy, strict=True):
            party.cx(source, target)
        party.send(port, copy)
    inbox = yield

    party.step("2")
    differences = []
    for copy in inbox.values():
        for place, control in enumerate(x):
            party.apply(subtract(d, 1 << place, is_controlled=True), *copy, control)
        differences += [party.measure(qubit, "delta") for qubit in copy]

    party.step("3, 4")
    exists, *phi = yield from party.classical(partial(potential_in_bits, d=d, p=p), *differences)

    party.step("5")
    for place, bit in enumerate(phi):
        party.apply(subtract(d, 1 << place), *x, when=bit)
    party.apply(twist(d, p), *x, when=exists)
    return exists, tuple(party.measure(qubit, into="x") for qubit in x)


def potential_in_bits(party: Party, *bits: int, d: int, p: int) -> Rounds[tuple[int, ...]]:
    """From the bits of the differences: whether there is a potential, and the bits of this party's φ."""
    width = width_of(d)
    differences = tuple(_number(bits[start : start + width]) % d for start in range(0, len(bits), width))
    quotient = yield from learn_quotient(party, differences)
    phi = potential(quotient, p)
    return phi is not None, *_bits(phi or 0, width_of(p))


def potential(quotient: Quotient, p: int) -> int | None:
    """The potential φ of the party's own class, or None if there is no potential.

    It has φ(sender) − φ(receiver) ≡ δ modulo p on every edge, and φ = 0 at the least class. A class's label has the δ
    of each of its in-ports.
    """
    receivers = [ordered_classes(quotient)[0]]
    phi = {receivers[0]: 0}
    for receiver in receivers:  # The list grows, which makes this a breadth-first search.
        for delta, (_, sender) in zip(receiver.numbers, quotient.senders[receiver], strict=True):
            required = (phi[receiver] + delta) % p
            if sender not in phi:
                phi[sender] = required
                receivers.append(sender)
            elif phi[sender] != required:
                return None
    return phi[quotient.own]


def colour_of(reading: tuple[int, Sequence[int]], d: int, p: int) -> int:
    """A party's colour from one instance: its measured x, modulo p if there was a potential and otherwise modulo d."""
    had_potential, bits = reading
    return _number(bits) % (p if had_potential else d)


def _number(bits: Sequence[int]) -> int:
    """The number with these bits, lowest first."""
    return sum(bit << place for place, bit in enumerate(bits))


def _bits(number: int, width: int) -> list[int]:
    """The lowest bits of a number, lowest first."""
    return [(number >> place) & 1 for place in range(width)]
