"""Ranks features by mutual information: most relevant to the class, least redundant with those before."""

import numpy as np

from eegaffect_models.core.arrays import Array, Floats, Integers
from eegaffect_models.core.compiled import kernel, subroutine

_ROUNDING = 1e-9
_COLUMNS_AT_ONCE = 256


def rank_features(rows: Floats, codes: Integers, most: int, *, normalised: bool = False) -> Integers:
    """Up to `most` columns, each with the largest I(feature; class) - mean I(feature; one before it).

    A feature whose thirds follow from those of an earlier one is left out: as a mean over many, its redundancy would
    soon be forgiven. `normalised` divides each redundancy by the smaller of the two entropies (NMIFS).
    """
    classes = codes == np.unique(codes)[:, None]
    counts = np.arange(len(rows) + 1)
    # An entropy is ln n less the sum of these over the cells of a table.
    terms = counts * np.log(np.maximum(counts, 1)) / len(rows)
    bits = _upper_thirds(rows)
    in_class = np.array([np.bitwise_count(bits & one).sum(axis=2, dtype=np.intp) for one in _packed(classes)])
    cells = -np.diff(in_class, prepend=np.repeat(classes.sum(axis=1)[:, None, None], len(bits), axis=1), append=0)
    sizes = cells.sum(axis=0)
    entropies = terms[-1] - terms[sizes].sum(axis=1)
    relevance = entropies + terms[cells].sum(axis=(0, 2)) - terms[classes.sum(axis=1)].sum()
    ranking = np.empty(min(most, len(bits)), dtype=np.intp)
    redundancy = np.zeros(len(bits))
    return ranking[: _rank(bits, in_class.sum(axis=0), terms, entropies, relevance, normalised, redundancy, ranking)]


def _upper_thirds(rows: Floats) -> Array:
    """Bits shaped (features, 2, words): whether a value is above the lowest third, and whether it is in the highest.

    Equal values stay together, on the side where most of them fall.
    """
    bits = np.empty((rows.shape[1], 2, -(-len(rows) // 64)), dtype=np.uint64)
    for start in range(0, rows.shape[1], _COLUMNS_AT_ONCE):
        some = slice(start, start + _COLUMNS_AT_ONCE)
        columns = np.ascontiguousarray(rows[:, some].T)
        ordered = np.sort(columns)
        for third in (1, 2):
            cut = ordered[:, [third * len(rows) // 3]]
            sides = _packed(columns > cut), _packed(columns >= cut)
            counts = np.bitwise_count(sides).sum(axis=(0, 2), dtype=np.intp)
            ties_rise = 3 * counts < 2 * (3 - third) * len(rows)
            bits[some, third - 1] = np.where(ties_rise[:, None], sides[1], sides[0])
    return bits


def _packed(flags: Array) -> Array:
    """The last axis as bits of 64-bit words, so that counting rows in common takes one instruction for 64."""
    packed = np.zeros((*flags.shape[:-1], -(-flags.shape[-1] // 64) * 8), dtype=np.uint8)
    packed[..., : -(-flags.shape[-1] // 8)] = np.packbits(flags, axis=-1)
    return packed.view(np.uint64)


@subroutine
def _ones(word: np.uint64) -> np.int64:
    """The compiler knows this form, and uses the processor's population count."""
    word = word - ((word >> np.uint64(1)) & np.uint64(0x5555555555555555))
    word = (word & np.uint64(0x3333333333333333)) + ((word >> np.uint64(2)) & np.uint64(0x3333333333333333))
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64((word * np.uint64(0x0101010101010101)) >> np.uint64(56))


@subroutine
def _joint_entropy(bits: Array, above: Integers, terms: Floats, a: int, b: int) -> float:
    """From four counts of rows that are above a cut in both features, the nine cells follow by subtraction."""
    low_low = low_high = high_low = high_high = np.int64(0)
    for word in range(bits.shape[2]):
        low_low += _ones(bits[a, 0, word] & bits[b, 0, word])
        low_high += _ones(bits[a, 0, word] & bits[b, 1, word])
        high_low += _ones(bits[a, 1, word] & bits[b, 0, word])
        high_high += _ones(bits[a, 1, word] & bits[b, 1, word])
    total = terms[-1]
    for size, low, high in (
        (terms.size - 1 - above[a, 0], above[b, 0] - low_low, above[b, 1] - low_high),
        (above[a, 0] - above[a, 1], low_low - high_low, low_high - high_high),
        (above[a, 1], high_low, high_high),
    ):
        total -= terms[size - low] + terms[low - high] + terms[high]
    return total  # type: ignore[no-any-return]


@kernel
def _rank(
    bits: Array,
    above: Integers,
    terms: Floats,
    entropies: Floats,
    relevance: Floats,
    normalised: bool,
    redundancy: Floats,
    ranking: Integers,
) -> int:
    """Fill `ranking`, and return how far. A feature that is taken or left out gets an infinite redundancy."""
    for place in range(ranking.size):
        best, highest = -1, -np.inf
        for feature in range(relevance.size):
            merit = relevance[feature] - redundancy[feature] / max(place, 1)
            # Rounding, which differs between processors, must not decide among equals.
            if merit > highest + _ROUNDING:
                best, highest = feature, merit
        if best < 0:
            return place
        ranking[place] = best
        for feature in range(relevance.size):
            if redundancy[feature] < np.inf:
                shared = entropies[feature] + entropies[best] - _joint_entropy(bits, above, terms, feature, best)
                if shared > entropies[feature] - _ROUNDING:
                    redundancy[feature] = np.inf
                else:
                    least = max(min(entropies[feature], entropies[best]), _ROUNDING)
                    redundancy[feature] += shared / least if normalised else shared
    return ranking.size
