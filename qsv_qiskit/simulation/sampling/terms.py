"""The state of some entangled wires in many shots, as the terms of all shots in flat arrays."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ..actions import Complex
from .placed import WIRES_PER_WORD, Integers, PlacedChoices

Bools = NDArray[np.bool_]
Reals = NDArray[np.float64]

Entry = TypeVar("Entry", bound=np.generic)

NO_CHOICE = -1
_CANCELLED = 1e-12**2
_FEW_TERMS = 4
_MIXER = np.int64(0x2545F4914F6CDD1D)


def squares(amplitudes: Complex) -> Reals:
    return (amplitudes * amplitudes.conj()).real


class Factor:
    """Shots that have not yet differed on these wires share one *version* of the state.

    Term k is of the version `version[k]`, and these ascend. Its basis string is in `words`, which leaves out those
    words in which the factor has never had a wire.
    """

    __slots__ = ("amplitudes", "of_shot", "version", "versions", "wires", "words")

    def __init__(
        self, words: dict[int, Integers], amplitudes: Complex, version: Integers, of_shot: Integers | None
    ) -> None:
        self.words, self.amplitudes, self.version = words, amplitudes, version
        self.versions = int(version[-1]) + 1
        self.of_shot = of_shot
        """Each shot's version. None if shot k has version k."""
        self.wires: set[int] = set()

    @classmethod
    def empty(cls, shots: int) -> "Factor":
        return cls({}, np.ones(1, complex), np.zeros(1, np.int64), np.zeros(shots, np.int64) if shots > 1 else None)

    def __len__(self) -> int:
        return len(self.version)

    def sizes(self) -> Integers:
        """The number of terms of each version."""
        return np.bincount(self.version)

    def by_shot(self, by_version: NDArray[Entry]) -> NDArray[Entry]:
        return by_version if self.of_shot is None else by_version[self.of_shot]

    def bits(self, wire: int) -> Integers:
        word, bit = divmod(wire, WIRES_PER_WORD)
        return self.words[word] >> bit & 1

    def of_shots(self, shots: Integers) -> "Factor":
        """A copy for these shots, which may repeat."""
        versions = shots if self.of_shot is None else self.of_shot[shots]
        kept, of_shot = _ranked(versions, self.versions)
        terms, version = self._terms_of(kept)
        words = {word: own[terms] for word, own in self.words.items()}
        copy = Factor(words, self.amplitudes[terms], version, of_shot)
        copy.wires = set(self.wires)
        return copy

    def parted(self, keys: Integers | Bools, count: int) -> Integers:
        """Give shots with different keys, from 0 to `count` − 1, different versions. Returns each version's key."""
        if self.of_shot is None:
            return keys.astype(np.int64, copy=False)
        pairs, of_shot = _ranked(self.of_shot * count + keys, self.versions * count)
        if len(pairs) > self.versions or of_shot is None:
            terms, version = self._terms_of(pairs // count)
            self._keep(terms)
            self.version, self.versions, self.of_shot = version, len(pairs), of_shot
        return pairs % count

    def pairs_with(self, other: "Factor") -> tuple[Integers, Integers, Integers | None]:
        """For each version of their product, that of each; and each shot's version."""
        if self.of_shot is None or other.of_shot is None:
            mine, theirs = (each.by_shot(np.arange(each.versions)) for each in (self, other))
            return mine, theirs, None
        if other.versions == 1:
            return np.arange(self.versions), np.zeros(self.versions, np.int64), self.of_shot
        pairs, of_shot = _ranked(self.of_shot * other.versions + other.of_shot, self.versions * other.versions)
        return *np.divmod(pairs, other.versions), of_shot

    def absorb(self, other: "Factor", mine: Integers, theirs: Integers, of_shot: Integers | None) -> None:
        terms, version = self._terms_of(mine)
        others, place = other._terms_of(theirs[version])
        self._keep(terms[place])
        self.version, self.versions, self.of_shot = version[place], len(mine), of_shot
        self.amplitudes *= other.amplitudes[others]
        for word, own in other.words.items():
            self.words[word] = self.words[word] | own[others] if word in self.words else own[others]
        self.wires |= other.wires

    def add_wire(self, wire: int) -> None:
        """In |0⟩."""
        self.wires.add(wire)
        if wire // WIRES_PER_WORD not in self.words:
            self.words[wire // WIRES_PER_WORD] = np.zeros(len(self), np.int64)

    def flip(self, controls: Sequence[int], target: int, where: Bools | None = None) -> None:
        """X on `target` where all `controls` are 1, in the shots `where`."""
        word, bit = divmod(target, WIRES_PER_WORD)
        flips = 1 if where is None else self.parted(where, 2)[self.version]
        for wire in controls:
            flips = self.words[wire // WIRES_PER_WORD] >> wire % WIRES_PER_WORD & flips
        self.words[word] ^= flips << bit

    def move(self, gate: PlacedChoices, choice: Integers | int) -> None:
        """Apply a monomial matrix. `choice` is one for all, or one for each version."""
        if isinstance(choice, int):
            terms: Integers | slice = slice(None)
        else:
            terms = np.flatnonzero((choice != NO_CHOICE)[self.version])
            choice = choice[self.version[terms]]
        index = self._contents(gate, terms) + choice * gate.choices.size
        for word, flips in gate.flips.items():
            self.words[word][terms] ^= flips[index]
        if gate.choices.has_phases:
            self.amplitudes[terms] *= gate.choices.entries[index]

    def groups(self, gate: PlacedChoices) -> tuple[Integers, Integers]:
        """Terms that differ only on the gate's wires form a group. Gives one term of each, and each term's group."""
        rests = [own & ~gate.patterns[word][-1] if word in gate.patterns else own for word, own in self.words.items()]
        keys, is_exact = self._keys(rests)
        # Most often no term has a partner, and then sorting is not needed.
        if len(keys) <= _FEW_TERMS * self.versions and not self._has_repeats(keys):
            return (alone := np.arange(len(keys))), alone
        order = keys.argsort()
        begins = _changes([keys], order)
        if begins.all():
            return (alone := np.arange(len(keys))), alone
        if not is_exact and (_changes(rests, order) > begins).any():
            order = np.lexsort([*rests, self.version])
            begins = _changes([*rests, self.version], order)
        group = np.empty(len(keys), np.int64)
        group[order] = begins.cumsum() - 1
        return order[begins], group

    def vectors(self, gate: PlacedChoices, count: int, group: Integers) -> Complex:
        """For each group, its amplitudes by the content of the gate's wires."""
        vectors = np.zeros((count, gate.choices.size), complex)
        vectors[group, self._contents(gate, slice(None))] = self.amplitudes
        return vectors

    def mix(self, gate: PlacedChoices, choice: Integers | int, leaders: Integers, group: Integers) -> None:
        """Apply any matrix, given the `groups`."""
        vectors, matrices = self.vectors(gate, len(leaders), group), gate.choices.matrices
        if isinstance(choice, int):
            vectors = _times(matrices[choice], vectors)
        else:
            chosen = choice[self.version[leaders]]
            for each in np.unique(choice[choice != NO_CHOICE]):
                own = np.flatnonzero(chosen == each)
                vectors[own] = _times(matrices[each], vectors[own])
        places = (squares(vectors.ravel()) >= _CANCELLED).nonzero()[0]
        terms, contents = leaders[places >> len(gate.wires)], places & (gate.choices.size - 1)
        self.amplitudes, self.version = vectors.ravel()[places], self.version[terms]
        self.words = {word: own[terms] for word, own in self.words.items()}
        for word, pattern in gate.patterns.items():
            self.words[word] = self.words[word] & ~pattern[-1] | pattern[contents]

    def weights(self, bits: Integers) -> Reals:
        """For each version in turn, the squared norms of its terms whose bit is 0 and 1."""
        return np.asarray(np.bincount(2 * self.version + bits, squares(self.amplitudes), 2 * self.versions), float)

    def collapse(self, wire: int, outcomes: Bools | bool) -> None:
        """Keep the terms with each shot's outcome, and give the wire up."""
        wanted = outcomes if isinstance(outcomes, bool) else self.parted(outcomes, 2)[self.version]
        if len(fitting := (self.bits(wire) == wanted).nonzero()[0]) < len(self):
            self._keep(fitting)
            self._rescale(squares(self.amplitudes))
        word, bit = divmod(wire, WIRES_PER_WORD)
        self.words[word] &= ~(1 << bit)
        self.wires.remove(wire)

    def damp(self, wire: int, falls: Bools, left: Reals) -> None:
        """For each version: whether its |1⟩ falls, and otherwise the share of that weight which is left."""
        is_up, falls = self.bits(wire).astype(bool), falls[self.version]
        self.amplitudes *= np.where(falls, is_up, np.where(is_up, np.sqrt(left)[self.version], 1))
        word, bit = divmod(wire, WIRES_PER_WORD)
        self.words[word] &= ~(falls.astype(np.int64) << bit)
        self.normalise()

    def normalise(self) -> None:
        """Also drops the terms that are 0."""
        self._rescale(weights := squares(self.amplitudes))
        if not weights.all():
            self._keep(np.flatnonzero(weights))

    def _rescale(self, weights: Reals) -> None:
        self.amplitudes *= (np.bincount(self.version, weights) ** -0.5)[self.version]

    def _contents(self, gate: PlacedChoices, terms: Integers | slice) -> Integers:
        (word, bit), *others = gate.places
        contents = self.words[word][terms] >> bit & 1
        for place, (word, bit) in enumerate(others, 1):
            own = self.words[word][terms]
            contents |= (own >> bit - place if bit >= place else own << place - bit) & 1 << place
        return contents

    def _keys(self, strings: Sequence[Integers]) -> tuple[Integers, bool]:
        """They ascend with the version, and are equal for equal strings. Also gives whether only for those."""
        room = WIRES_PER_WORD - (self.versions - 1).bit_length()
        if is_exact := len(strings) == 1 and max(self.wires) % WIRES_PER_WORD < room:
            keys = strings[0]
        else:
            keys = np.zeros(len(self), np.int64)
            for own in strings:
                keys = (keys ^ own ^ own >> 32) * _MIXER
            keys = keys >> 64 - room & (1 << room) - 1
        return (keys | self.version << room if self.versions > 1 else keys), is_exact

    def _has_repeats(self, keys: Integers) -> bool:
        """Or may have: in a version with many terms, partners can lie far apart."""
        return bool((self.version[_FEW_TERMS:] == self.version[:-_FEW_TERMS]).any()) or any(
            (keys[distance:] == keys[:-distance]).any() for distance in range(1, min(_FEW_TERMS, len(keys)))
        )

    def _terms_of(self, versions: Integers) -> tuple[Integers, Integers]:
        """The terms of these versions in turn, and for each the place of its version among them."""
        sizes = self.sizes()
        counts = sizes[versions]
        place = np.repeat(np.arange(len(versions)), counts)
        return np.arange(len(place)) + (sizes.cumsum()[versions] - counts.cumsum())[place], place

    def _keep(self, terms: Integers) -> None:
        self.amplitudes, self.version = self.amplitudes[terms], self.version[terms]
        self.words = {word: own[terms] for word, own in self.words.items()}


def _times(matrix: Complex, vectors: Complex) -> Complex:
    """BLAS would wake its threads for little work, which takes milliseconds on a busy machine."""
    return np.einsum("ij,gj->gi", matrix, vectors) if len(vectors) < len(matrix) // 8 else vectors @ matrix.T


def _ranked(keys: Integers, bound: int) -> tuple[Integers, Integers | None]:
    """The distinct keys, and the place of each key among them; or the keys and None, if sharing would gain little."""
    if bound > 8 * len(keys):
        distinct, places = np.unique(keys, return_inverse=True)
    else:
        is_there = np.zeros(bound, bool)
        is_there[keys] = True
        distinct, places = np.flatnonzero(is_there), None
    if 2 * len(distinct) > len(keys):
        return keys, None
    return distinct, (is_there.cumsum() - 1)[keys] if places is None else places


def _changes(arrays: Sequence[Integers], order: Integers) -> Bools:
    """In this order, whether each entry is the first or differs from the one before in some array."""
    begins = np.zeros(len(order), bool)
    begins[0] = True
    for each in arrays:
        ordered = each[order]
        begins[1:] |= ordered[1:] != ordered[:-1]
    return begins
