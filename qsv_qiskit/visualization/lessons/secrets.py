"""The lessons of the library's protocols that keep something secret: a key, a sender, or a shared bit."""

from itertools import permutations

from ...api.findings import RawKey, sifted_key
from ...support.display import counted
from ..walkthrough import SentMessage
from .lesson import Explanation, LibraryLesson, StoryEnding, as_bits, basis_name

_ROUNDS_PER_SIGNAL = 4


class Bb84Lesson(LibraryLesson):
    title = "BB84 key distribution"
    question = (
        "Can Alice and Bob agree on a secret key, and tell whether the party between them has listened in? Alice sends "
        "each bit as a qubit, and whoever measures that in the wrong basis disturbs it."
    )
    closing = Explanation("At the end: the keys", "Alice and Bob each output the bits that they have kept.")

    def _ends(self) -> list[int]:
        return [party for party in self.parties if len(self.walk.compiled.network.incoming[party]) == 1]

    def _has_eavesdropper(self) -> bool:
        return any(party not in self._ends() for party in self.parties_with_input())

    def fits_the_protocol(self) -> bool:
        senders = set(self._ends()) & set(self.parties_with_input())
        return len(self.parties) == 3 and len(self._ends()) == 2 and len(senders) == 1

    def role(self, party: int) -> str:
        if party in self._ends():
            return "Alice" if self.inputs[party] else "Bob"
        return "Eve" if self.inputs[party] else "relay"

    def in_round(self, frame: int) -> Explanation:
        """A signal takes two rounds to reach Bob, and the bases take two more to cross."""
        signal, rounds_done = divmod(frame - 1, _ROUNDS_PER_SIGNAL)
        if rounds_done == 0:
            heading = "Alice sends a qubit"
            reason = (
                "Her first coin chooses a basis, Z for 0 and X for 1, and her second the bit that she writes in it. "
                f"{self._alices_choice(frame)} Bob tosses a coin for the basis in which he will measure."
            )
        elif rounds_done == 1 and self._has_eavesdropper():
            heading = "Eve listens in"
            reason = (
                "She cannot copy the qubit, so she tosses a coin for a basis, measures, and sends on what she read. "
                f"In the wrong basis, that says nothing of Alice's bit. {self._eves_luck(frame)}"
            )
        elif rounds_done == 1:
            heading = "the relay passes the qubit on"
            reason = "It does not touch the qubit, so it learns nothing and disturbs nothing."
        elif rounds_done == 2:
            heading = "Bob measures, and both name their bases"
            reason = "Bob has had to guess a basis too. Once he has measured, it does no harm to say which was used."
        else:
            heading = "sifting"
            reason = f"Each hears the other's basis, and keeps the bit only if it is the same. {self._fate_of(signal)}"
        return Explanation(f"Signal {signal + 1}: {heading}", reason)

    def _coins_of(self, role: str, frame: int) -> str:
        """What the party with this role tosses in a frame. After a crash that may be nothing."""
        readings = self.walk.readings(self.walk.positions_of(frame))
        return "".join(bits for party, name, bits in readings if self.role(party) == role and name.startswith("coin"))

    def _alices_choice(self, frame: int) -> str:
        coins = self._coins_of("Alice", frame)
        return f"Here she writes {coins[1]} in {basis_name(coins[0])}." if len(coins) == 2 else ""

    def _eves_luck(self, frame: int) -> str:
        guess = self._coins_of("Eve", frame)
        alices_basis = self._coins_of("Alice", frame - 1)[:1]
        if not guess or not alices_basis:
            return ""
        return f"Here she takes {basis_name(guess)}, which is {'right' if guess == alices_basis else 'wrong'}."

    def _fate_of(self, signal: int) -> str:
        raw_key = self.outputs[self._ends()[0]]
        if raw_key is None:
            return ""
        is_kept, _bit = raw_key[signal]
        return "Here it is, so they keep it." if is_kept else "Here it is not, so they drop it."

    def message_text(self, message: SentMessage) -> str:
        return "the signal qubit" if message.qubits else f"the basis was {basis_name(message.content)}"

    def output_text(self, output: RawKey) -> str:
        key = sifted_key(output)
        return f"the key {key}" if key else "an empty key"

    def ending(self) -> StoryEnding:
        """Whether the two keys agree, which the parties themselves do not compare."""
        raw_keys = {self.role(party): self.outputs[party] for party in self._ends()}
        alices_key = sifted_key(raw_keys["Alice"])
        bobs_key = sifted_key(raw_keys["Bob"])
        if not alices_key:
            return StoryEnding("no bit is kept", "The keys are empty.", ["Bob never guessed Alice's basis."])
        kept = f"Sifting kept {len(alices_key)} of {counted(len(raw_keys['Alice']), 'signal')}."
        if alices_key != bobs_key:
            answer = f"The keys differ: Alice has {alices_key}, and Bob has {bobs_key}."
            reason = "Without noise only an eavesdropper can cause that, so comparing some bits would give her away."
            return StoryEnding("the keys differ", answer, [kept, reason], f"{alices_key} and {bobs_key}")
        if self._has_eavesdropper():
            reason = "Eve was lucky. She spoils each kept bit with the chance 1/4, so a long key would give her away."
        else:
            reason = "Nobody disturbed the qubits, and in Alice's own basis Bob reads just what she wrote."
        return StoryEnding("the keys agree", f"The keys agree: both are {alices_key}.", [kept, reason], alices_key)


class AnonymousTransmissionLesson(LibraryLesson):
    title = "Anonymous transmission"
    question = "Can one party tell all the others a bit, so that nobody learns which party it was?"
    closing = Explanation("At the end: add up", "Each party takes the XOR of all announcements, and that is the bit.")

    def fits_the_protocol(self) -> bool:
        network = self.walk.compiled.network
        pairs = sorted((link.tail, link.head) for link in network.links)
        all_hear_all = pairs == list(permutations(self.parties, 2))
        return all_hear_all and len(self.parties_with_input()) <= 1

    def role(self, party: int) -> str:
        return "sender" if self.inputs[party] else ""

    def in_round(self, frame: int) -> Explanation:
        return Explanation(
            "Measure, and announce",
            "The parties share a GHZ state. To send a 1 the sender applies Z, which changes the state in the same way "
            "whoever does it. All measure in the X basis, and announce their outcomes.",
        )

    def message_text(self, message: SentMessage) -> str:
        return f"it read {int(message.content)}"

    def output_text(self, output: tuple[int, int, int]) -> str:
        _input, _announced, heard = output
        return f"the bit {heard}"

    def ending(self) -> StoryEnding:
        announced = as_bits([bit for _input, bit, _heard in self.outputs])
        _input, _announced, heard = self.outputs[0]
        reasons = [
            f"They announced {announced}, and the XOR of that is {heard}.",
            "All announcements with that XOR are equally likely, so they show nothing of who sent it.",
        ]
        return StoryEnding(
            f"all hear {heard}", f"Every party hears the bit {heard}.", reasons, f"announced {announced}"
        )


class SecretSharingLesson(LibraryLesson):
    title = "Secret sharing"
    question = "Can a dealer share a bit so that all players together can recover it, and fewer learn nothing?"
    closing = Explanation("At the end: the shares", "Each player keeps its own outcome, which is its share.")

    def _dealers(self) -> list[int]:
        return [party for party in self.parties if len(self.walk.compiled.network.outgoing[party]) > 1]

    def fits_the_protocol(self) -> bool:
        return len(self._dealers()) == 1

    def role(self, party: int) -> str:
        return "dealer" if party in self._dealers() else "player"

    def in_round(self, frame: int) -> Explanation:
        return Explanation(
            "Measure, and announce the masked secret",
            "All share a GHZ state, and measure it in the X basis. The outcomes are random, but their XOR is 0. The "
            "dealer announces the XOR of its secret and its own outcome.",
        )

    def message_text(self, message: SentMessage) -> str:
        return f"the masked secret is {int(message.content)}"

    def output_text(self, output: tuple[int, int]) -> str:
        share, announced = output
        return f"the share {share} and the masked secret {announced}"

    def ending(self) -> StoryEnding:
        players = [output for output in self.outputs if output is not None]
        shares = [share for share, _announced in players]
        _share, announced = players[0]
        recovered = (sum(shares) + announced) % 2
        reasons = [
            f"That is the XOR of their shares {as_bits(shares)} and of the announced {announced}.",
            "If one share is missing, the bit is as likely to be 0 as 1.",
        ]
        answer = f"Together the players recover the bit {recovered}."
        return StoryEnding(f"together they recover {recovered}", answer, reasons, f"shares {as_bits(shares)}")
