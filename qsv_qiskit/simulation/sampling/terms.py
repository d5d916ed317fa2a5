"""The state of some entangled qubits in many shots, as the terms of all shots in flat arrays.

A *term* is a basis string with its amplitude, and an *axis* is a qubit's place in the strings. Shots that have not yet
differed on these axes share one *version* of the state. Take 1,000 shots of a Bell pair, of which noise has flipped a
qubit in a few. They take four terms:

    version_of_term    0     0     1     1
    basis string       00    11    01    10
    amplitude          1/√2  1/√2  1/√2  1/√2

and `version_of_shot` has a 0 or a 1 for each shot. So a gate is a few NumPy calls, whatever the number of shots.

The *content* of a gate's axes in a term is the number that their bits spell, with the gate's first axis lowest. A
gate comes as a choice of matrices with lookup tables (see `matrices`). Its `patterns` have, for each word of a string,
the bits that each content sets, so the last pattern is the mask of all its axes there.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bools, Complex, Integers, Reals
from .matrices import AXES_PER_WORD, PlacedMatrices

Entry = TypeVar("Entry", bound=np.generic)

NO_CHOICE = -1
"""The choice of a shot or a version that takes none of a gate's matrices."""
_CANCELLED_WEIGHT = 1e-12**2
_FEW_TERMS = 4
_HASH_MULTIPLIER = np.int64(0x2545F4914F6CDD1D)


class Blocks(NamedTuple):
    """A factor's terms, grouped for a gate. A *block* is the terms of a version that differ only on its axes."""

    first_terms: Integers
    """One term of each block. They ascend by version."""
    block_of_term: Integers


class VersionPairs(NamedTuple):
    """The versions of the product of two factors. Each is a pair of a version of the one and a version of the other."""

    own: Integers
    other: Integers
    of_shot: Integers | None
    """Each shot's pair; or None if shot k has pair k."""


class Factor:
    """The joint state of some axes in all shots of a batch. Its length is its number of terms, in all versions."""

    __slots__ = ("amplitudes", "axes", "version_count", "version_of_shot", "version_of_term", "words")

    def __init__(
        self,
        words: dict[int, Integers],
        amplitudes: Complex,
        version_of_term: Integers,
        version_of_shot: Integers | None,
    ) -> None:
        self.words = words
        """The basis strings: `words[w][k]` is word w of term k. Words that never had an axis here are left out."""
        self.amplitudes = amplitudes
        self.version_of_term = version_of_term
        """It ascends, so the terms of a version lie together."""
        self.version_count = int(version_of_term[-1]) + 1
        self.version_of_shot = version_of_shot
        """None if shot k has version k."""
        self.axes: set[int] = set()

    @classmethod
    def empty(cls, shots: int) -> "Factor":
        """The factor with no axes: one term with the amplitude 1, which all shots share."""
        version_of_shot = np.zeros(shots, np.int64) if shots > 1 else None
        return cls({}, np.ones(1, complex), np.zeros(1, np.int64), version_of_shot)

    def __len__(self) -> int:
        return len(self.version_of_term)

    def term_counts(self) -> Integers:
        """The number of terms of each version."""
        return np.bincount(self.version_of_term)

    def by_shot(self, by_version: NDArray[Entry]) -> NDArray[Entry]:
        """An array with an entry for each version, as one with an entry for each shot."""
        return by_version if self.version_of_shot is None else by_version[self.version_of_shot]

    def version_by_shot(self) -> Integers:
        """Each shot's version, as an array even where `version_of_shot` is None."""
        return self.by_shot(np.arange(self.version_count))

    def bits(self, axis: int) -> Integers:
        """Each term's bit on this axis."""
        word, bit = divmod(axis, AXES_PER_WORD)
        return self.words[word] >> bit & 1

    def of_shots(self, shots: Integers) -> "Factor":
        """A copy with the states of these shots, which may repeat."""
        old_version_of_shot = shots if self.version_of_shot is None else self.version_of_shot[shots]
        versions, version_of_shot = _distinct_keys(old_version_of_shot, self.version_count)
        terms, version_of_term = self._terms_of(versions)
        words = {word: values[terms] for word, values in self.words.items()}
        copy = Factor(words, self.amplitudes[terms], version_of_term, version_of_shot)
        copy.axes = set(self.axes)
        return copy

    def split_versions(self, key_of_shot: Integers | Bools, key_count: int) -> Integers:
        """Copy versions until shots with different keys share none, and return each version's key.

        The keys run from 0 to `key_count` − 1. No shot's state changes.
        """
        if self.version_of_shot is None:
            return key_of_shot.astype(np.int64, copy=False)
        # A pair of an old version and a key is the number version * key_count + key.
        pair_of_shot = self.version_of_shot * key_count + key_of_shot
        pairs, version_of_shot = _distinct_keys(pair_of_shot, self.version_count * key_count)
        if len(pairs) > self.version_count or version_of_shot is None:
            terms, version_of_term = self._terms_of(pairs // key_count)
            self._keep(terms)
            self.version_of_term = version_of_term
            self.version_count = len(pairs)
            self.version_of_shot = version_of_shot
        return pairs % key_count

    def version_pairs(self, other: "Factor") -> VersionPairs:
        """The pairs of a version of this factor and one of the other that some shot has."""
        if self.version_of_shot is None or other.version_of_shot is None:
            return VersionPairs(self.version_by_shot(), other.version_by_shot(), None)
        if other.version_count == 1:
            own_versions = np.arange(self.version_count)
            return VersionPairs(own_versions, np.zeros(self.version_count, np.int64), self.version_of_shot)
        code_of_shot = self.version_of_shot * other.version_count + other.version_of_shot
        codes, pair_of_shot = _distinct_keys(code_of_shot, self.version_count * other.version_count)
        own_versions, other_versions = np.divmod(codes, other.version_count)
        return VersionPairs(own_versions, other_versions, pair_of_shot)

    def absorb(self, other: "Factor", pairs: VersionPairs) -> None:
        """Become the tensor product with the other factor, with a version for each of the pairs."""
        own_terms, pair_of_own_term = self._terms_of(pairs.own)
        # Each of those terms is repeated, once for each term that the other factor has in its pair.
        other_terms, repeats = other._terms_of(pairs.other[pair_of_own_term])
        self._keep(own_terms[repeats])
        self.version_of_term = pair_of_own_term[repeats]
        self.version_count = len(pairs.own)
        self.version_of_shot = pairs.of_shot
        self.amplitudes *= other.amplitudes[other_terms]
        for word, values in other.words.items():
            if word in self.words:
                self.words[word] = self.words[word] | values[other_terms]
            else:
                self.words[word] = values[other_terms]
        self.axes |= other.axes

    def add_axis(self, axis: int) -> None:
        """Take in a new axis, which is in |0⟩."""
        self.axes.add(axis)
        word = axis // AXES_PER_WORD
        if word not in self.words:
            self.words[word] = np.zeros(len(self), np.int64)

    def flip(self, controls: Sequence[int], target: int, when: Bools | None = None) -> None:
        """Apply X to `target` where all `controls` are 1, in the shots `when` or else in all."""
        # For each term, 1 if it is flipped and 0 if not.
        flips = 1 if when is None else self.split_versions(when, 2)[self.version_of_term]
        for axis in controls:
            word, bit = divmod(axis, AXES_PER_WORD)
            flips = self.words[word] >> bit & flips
        word, bit = divmod(target, AXES_PER_WORD)
        self.words[word] ^= flips << bit

    def apply_monomial(self, gate: PlacedMatrices, choice: Integers | int) -> None:
        """Apply matrices that take each term to a single term. `choice` is one for all, or one for each version."""
        if isinstance(choice, int):
            terms: Integers | slice = slice(None)
        else:
            terms = np.flatnonzero((choice != NO_CHOICE)[self.version_of_term])
            choice = choice[self.version_of_term[terms]]
        table_index = self._contents(gate, terms) + choice * gate.choices.size
        for word, flips in gate.flips.items():
            self.words[word][terms] ^= flips[table_index]
        if gate.choices.changes_amplitudes:
            self.amplitudes[terms] *= gate.choices.amplitude_factors[table_index]

    def blocks(self, gate: PlacedMatrices) -> Blocks:
        """Group the terms that the gate mixes with each other, by sorting them on the rest of their strings."""
        rests = [
            values & ~gate.patterns[word][-1] if word in gate.patterns else values
            for word, values in self.words.items()
        ]
        keys, keys_are_exact = self._sort_keys(rests)
        # Most often every term is a block by itself, and then no sorting is needed.
        if len(keys) <= _FEW_TERMS * self.version_count and not self._may_have_equal_keys(keys):
            return _blocks_of_one_term(len(keys))
        order = keys.argsort()
        starts_block = _starts_of_runs([keys], order)
        if starts_block.all():
            return _blocks_of_one_term(len(keys))
        if not keys_are_exact and (_starts_of_runs(rests, order) > starts_block).any():
            # Different strings have the same hash, so sort by the strings themselves.
            order = np.lexsort([*rests, self.version_of_term])
            starts_block = _starts_of_runs([*rests, self.version_of_term], order)
        block_of_term = np.empty(len(keys), np.int64)
        block_of_term[order] = starts_block.cumsum() - 1
        return Blocks(order[starts_block], block_of_term)

    def block_vectors(self, gate: PlacedMatrices, blocks: Blocks) -> Complex:
        """A row for each block, with its amplitude for each content of the gate's axes."""
        vectors = np.zeros((len(blocks.first_terms), gate.choices.size), complex)
        vectors[blocks.block_of_term, self._contents(gate, slice(None))] = self.amplitudes
        return vectors

    def apply_dense(self, gate: PlacedMatrices, choice: Integers | int, blocks: Blocks) -> None:
        """Apply any matrices, by multiplying each block's vector. `choice` is one for all, or one for each version."""
        vectors = self.block_vectors(gate, blocks)
        matrices = gate.choices.matrices
        if isinstance(choice, int):
            vectors = _times(matrices[choice], vectors)
        else:
            choice_of_block = choice[self.version_of_term[blocks.first_terms]]
            for index in np.unique(choice[choice != NO_CHOICE]):
                rows = np.flatnonzero(choice_of_block == index)
                vectors[rows] = _times(matrices[index], vectors[rows])

        # Each entry that has not cancelled is a new term: a copy of its block's first, with another content.
        amplitudes = vectors.ravel()
        (entries,) = (_weights(amplitudes) >= _CANCELLED_WEIGHT).nonzero()
        source_terms = blocks.first_terms[entries >> len(gate.axes)]
        contents = entries & (gate.choices.size - 1)
        self.amplitudes = amplitudes[entries]
        self.version_of_term = self.version_of_term[source_terms]
        self.words = {word: values[source_terms] for word, values in self.words.items()}
        for word, pattern in gate.patterns.items():
            rests = self.words[word] & ~pattern[-1]
            self.words[word] = rests | pattern[contents]

    def weights_of_outcomes(self, axis: int) -> tuple[Reals, Reals]:
        """For each version, the squared norm of its terms with a 0 on this axis; and likewise of those with a 1."""
        bins = 2 * self.version_of_term + self.bits(axis)
        weights = np.asarray(np.bincount(bins, _weights(self.amplitudes), 2 * self.version_count), float)
        return weights[::2], weights[1::2]

    def collapse(self, axis: int, outcomes: Bools | bool) -> None:
        """Keep the terms that have their shot's outcome on this axis, and give the axis up."""
        if isinstance(outcomes, bool):
            outcome_of_term: Integers | bool = outcomes
        else:
            outcome_of_term = self.split_versions(outcomes, 2)[self.version_of_term]
        (matching_terms,) = (self.bits(axis) == outcome_of_term).nonzero()
        if len(matching_terms) < len(self):
            self._keep(matching_terms)
            self._rescale(_weights(self.amplitudes))
        word, bit = divmod(axis, AXES_PER_WORD)
        self.words[word] &= ~(1 << bit)
        self.axes.remove(axis)

    def damp(self, axis: int, version_jumps: Bools, surviving_share: Reals) -> None:
        """Apply amplitude damping to each version.

        In one that jumps, only the terms with a 1 on the axis remain, and they get a 0. In one that does not, the
        weight of those terms shrinks to its `surviving_share`.
        """
        is_one = self.bits(axis).astype(bool)
        term_jumps = version_jumps[self.version_of_term]
        factor_without_jump = np.where(is_one, np.sqrt(surviving_share)[self.version_of_term], 1)
        self.amplitudes *= np.where(term_jumps, is_one, factor_without_jump)
        word, bit = divmod(axis, AXES_PER_WORD)
        self.words[word] &= ~(term_jumps.astype(np.int64) << bit)
        self.normalise()

    def normalise(self) -> None:
        """Give each version the norm 1, and drop the terms that are 0."""
        weights = _weights(self.amplitudes)
        self._rescale(weights)
        if not weights.all():
            self._keep(np.flatnonzero(weights))

    def _rescale(self, weight_of_term: Reals) -> None:
        """Divide each version by its norm."""
        scale_of_version = np.bincount(self.version_of_term, weight_of_term) ** -0.5
        self.amplitudes *= scale_of_version[self.version_of_term]

    def _contents(self, gate: PlacedMatrices, terms: Integers | slice) -> Integers:
        """The content of the gate's axes in each of these terms."""
        (word, bit), *other_axes = gate.words_and_bits
        contents = self.words[word][terms] >> bit & 1
        for place, (word, bit) in enumerate(other_axes, 1):
            values = self.words[word][terms]
            aligned = values >> (bit - place) if bit >= place else values << (place - bit)
            contents |= aligned & (1 << place)
        return contents

    def _sort_keys(self, strings: Sequence[Integers]) -> tuple[Integers, bool]:
        """One integer for each term, with its version in the high bits and its string in the rest.

        A string that does not fit there is hashed. Also returns whether the keys are exact, which is if none was.
        """
        string_bits = AXES_PER_WORD - (self.version_count - 1).bit_length()
        is_exact = len(strings) == 1 and max(self.axes) % AXES_PER_WORD < string_bits
        keys = strings[0] if is_exact else _hashes(strings, string_bits)
        if self.version_count > 1:
            keys = keys | (self.version_of_term << string_bits)
        return keys, is_exact

    def _may_have_equal_keys(self, keys: Integers) -> bool:
        """A quick test that is True if two terms have one key, and also if a version has too many terms to tell."""
        versions = self.version_of_term
        if (versions[_FEW_TERMS:] == versions[:-_FEW_TERMS]).any():
            return True
        distances = range(1, min(_FEW_TERMS, len(keys)))
        return any((keys[distance:] == keys[:-distance]).any() for distance in distances)

    def _terms_of(self, versions: Integers) -> tuple[Integers, Integers]:
        """The terms of these versions in turn; and for each of them, the index into `versions` that it came from."""
        term_counts = self.term_counts()
        wanted_counts = term_counts[versions]
        source_index = np.repeat(np.arange(len(versions)), wanted_counts)
        # A version's terms lie together both here and in the result, so one offset serves for all of them.
        offsets = term_counts.cumsum()[versions] - wanted_counts.cumsum()
        return np.arange(len(source_index)) + offsets[source_index], source_index

    def _keep(self, terms: Integers) -> None:
        """Keep only these terms, in this order. They may repeat."""
        self.amplitudes = self.amplitudes[terms]
        self.version_of_term = self.version_of_term[terms]
        self.words = {word: values[terms] for word, values in self.words.items()}


def _weights(amplitudes: Complex) -> Reals:
    """The squared magnitude of each amplitude."""
    return (amplitudes * amplitudes.conj()).real


def _blocks_of_one_term(term_count: int) -> Blocks:
    terms = np.arange(term_count)
    return Blocks(terms, terms)


def _hashes(strings: Sequence[Integers], bits: int) -> Integers:
    """A hash of so many bits for each term, from the words of its string."""
    hashes = np.zeros(len(strings[0]), np.int64)
    for words in strings:
        hashes = (hashes ^ words ^ (words >> 32)) * _HASH_MULTIPLIER
    high_bits = hashes >> (64 - bits)
    return high_bits & ((1 << bits) - 1)


def _times(matrix: Complex, vectors: Complex) -> Complex:
    """The product of the matrix with each row of `vectors`."""
    if len(vectors) < len(matrix) // 8:
        # BLAS would wake its threads for little work, which takes milliseconds on a busy machine.
        return np.einsum("ij,gj->gi", matrix, vectors)
    return vectors @ matrix.T


def _distinct_keys(keys: Integers, bound: int) -> tuple[Integers, Integers | None]:
    """The distinct values among keys below `bound`, in order; and each key's index among them.

    If over half the keys are distinct, sharing would gain little, and it returns the keys themselves and None.
    """
    if bound > 8 * len(keys):
        distinct, indices = np.unique(keys, return_inverse=True)
        return (keys, None) if 2 * len(distinct) > len(keys) else (distinct, indices)
    # With few possible values, a table is faster than a sort.
    is_present = np.zeros(bound, bool)
    is_present[keys] = True
    distinct = np.flatnonzero(is_present)
    if 2 * len(distinct) > len(keys):
        return keys, None
    return distinct, (is_present.cumsum() - 1)[keys]


def _starts_of_runs(arrays: Sequence[Integers], order: Integers) -> Bools:
    """With the entries in this order, whether each is the first or differs from the one before in some array."""
    starts = np.zeros(len(order), bool)
    starts[0] = True
    for array in arrays:
        ordered = array[order]
        starts[1:] |= ordered[1:] != ordered[:-1]
    return starts
