"""Fronts and their hypervolume. Values have shape (points, objectives), and larger is better."""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from sbo_core.numerics.arrays import Indices, Matrix, Vector

MARGIN, LEAST_MARGIN = 0.2, 0.1
"""Volume is counted from below the front's worst values, or its ends would count for nothing: by
this share of its extent, and by so many standard deviations of the results besides."""

_Box: TypeAlias = tuple[tuple[float, ...], tuple[float, ...]]


def undominated(values: Matrix) -> Indices:
    """The rows that no other equals or beats in everything, the best in the first column first.

    Of equal rows the earliest stays.
    """
    left, kept = np.lexsort(-values.T[::-1]), []
    while len(left):
        kept.append(left[0])
        left = left[(values[left] > values[left[0]]).any(axis=1)]
    return np.array(kept, dtype=np.intp)


def reference_point(front: Matrix) -> Vector:
    """For standardized values."""
    return np.asarray(front.min(axis=0) - MARGIN * np.ptp(front, axis=0) - LEAST_MARGIN)


def open_boxes(front: Matrix, reference: Vector) -> tuple[Matrix, Matrix]:
    """The lower and upper corners of boxes that tile what is above `reference` and undominated.

    For n points there are at most n + 1 boxes with two objectives, and 2n + 1 with three.
    """
    lower, upper = zip(*_sweep(front[(front > reference).all(axis=1)], reference), strict=True)
    return np.array(lower), np.array(upper)


def _sweep(front: Matrix, reference: Vector) -> Iterator[_Box]:
    """Down the first axis. A box of the other axes lasts until a point cuts into it."""
    if len(reference) == 1:
        yield (front.max(initial=reference[0]),), (np.inf,)
        return
    front = front[undominated(front)]
    tops = dict.fromkeys(_sweep(front[:0, 1:], reference[1:]), np.inf)
    for count, level in enumerate([*front[:, 0], reference[0]], start=1):
        below = _sweep(front[:count, 1:], reference[1:]) if count <= len(front) else ()
        lasting = {box: tops.pop(box, level) for box in below}
        for (lower, upper), top in tops.items():
            if top > level:
                yield (level, *lower), (top, *upper)
        tops = lasting


def gains(values: Matrix, front: Matrix, reference: Vector) -> Vector:
    """What each row, by itself, would add to the front's hypervolume."""
    lower, upper = open_boxes(front, reference)
    sides = np.minimum(values[:, None], upper) - lower
    return np.asarray(sides.clip(min=0).prod(axis=2).sum(axis=1))


def ends(front: Matrix) -> list[int]:
    """The best row in each objective."""
    return list(map(int, front.argmax(axis=0)))


def representatives(front: Matrix, count: int) -> list[int]:
    """So many rows, in their order: the ends, and then whichever adds most volume."""
    if len(front) <= count:
        return list(range(len(front)))
    spread = front.std(axis=0)
    front = front / np.where(spread > 0, spread, 1.0)
    chosen, reference = list(dict.fromkeys(ends(front)))[:count], reference_point(front)
    while len(chosen) < count:
        added = gains(front, front[chosen], reference)
        added[chosen] = -1.0
        chosen.append(int(added.argmax()))
    return sorted(chosen)
