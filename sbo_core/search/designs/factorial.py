"""Full factorial designs, and two-level fractions of them (Box, Hunter and Hunter).

A fraction of 2^k points is a full factorial in k base factors, and every other factor is a product
of some of those. Here such a product is a word: an integer with one bit for each base factor.
"""

from string import ascii_lowercase

import numpy as np

from sbo_core.numerics.arrays import Matrix
from sbo_core.study.parts import DesignMethod


def full_size(wanted: int, dimensions: int) -> int:
    return int(_levels(wanted, dimensions) ** dimensions)


def full(size: int, dimensions: int, rng: np.random.Generator) -> Matrix:
    """Every combination of evenly spaced levels, from bound to bound."""
    import pydoe

    levels = _levels(size, dimensions)
    return np.asarray(pydoe.fullfact([levels] * dimensions) / (levels - 1))


def fractional_size(wanted: int, dimensions: int) -> int:
    return 1 << _base_factors(wanted, dimensions)


def fractional(size: int, dimensions: int, rng: np.random.Generator) -> Matrix:
    """Corners of the cube, at the highest resolution that `words` finds for their number."""
    base = _base_factors(size, dimensions)
    found = (words(base, dimensions, resolution) for resolution in range(base + 2, 2, -1))
    return corners(next(each for each in found if each))


def words(base: int, dimensions: int, resolution: int) -> list[int] | None:
    """A word for each factor, such that no fewer than `resolution` of them multiply to a constant.

    After the base factors, each is the first word that will do, as in Conway and Sloane's
    lexicographic codes. None if they run out.
    """
    chosen = [1 << bit for bit in range(base)]
    every = np.arange(1 << base)
    fewest = np.bitwise_count(every)  # of the chosen words that multiply to each word
    while len(chosen) < dimensions:
        allowed = np.flatnonzero(fewest >= resolution - 1)
        if not len(allowed):
            return None
        chosen.append(int(allowed[0]))
        fewest = np.minimum(fewest, fewest[every ^ chosen[-1]] + 1)
    return chosen


def corners(factors: list[int]) -> Matrix:
    """The fraction that has one factor for each word."""
    import pydoe

    spelt = (
        "".join(letter for bit, letter in enumerate(ascii_lowercase) if word >> bit & 1)
        for word in factors
    )
    return np.asarray((pydoe.fracfact(" ".join(spelt)) + 1) / 2)


def _levels(wanted: int, dimensions: int) -> int:
    nearest = round(float(wanted ** (1 / dimensions)))
    return max(2, nearest if nearest**dimensions <= wanted else nearest - 1)


def _base_factors(wanted: int, dimensions: int) -> int:
    """It takes more points than factors to tell the factors' effects apart."""
    return min(max(wanted.bit_length() - 1, dimensions.bit_length()), dimensions)


FULL_FACTORIAL = DesignMethod(full, full_size)
FRACTIONAL_FACTORIAL = DesignMethod(fractional, fractional_size)
