"""How the realizations and simulators are related to each other and to the objective.

For simulator m, of which 0 is the reference, and realization r:

    y[m,r](x) = s[m] (trend(x) + f(x) + a[r] + g[r](x)) + (m > 0) (b[m] + h[m](x) + e[m,r](x))
    J(x)      = sum over r of w[r] y[0,r](x)

A source is a pair (m, r). The slope s is 1 for the reference, and for a simulator whose error is
stated. Each other letter is a term: independent zero-mean processes or offsets, one for each group
of sources. With a stated inadequacy even the reference has an h, which J leaves out: that is
Moore's model (2012, section 4.1).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sbo_core.numerics.arrays import Matrix, Vector
from sbo_core.study.simulators import Simulator

Selection: TypeAlias = NDArray[Any]
"""The source at each of n points: its index, shape (n,), or a mix of all, shape (n, sources)."""


def select(values: Matrix, sources: Selection) -> Matrix:
    """From a row for each source, the row for each point."""
    return np.asarray(values[sources] if sources.ndim == 1 else sources @ values)


def select_pairs(between: Matrix, left: Selection, right: Selection) -> Matrix:
    """From a covariance between sources, that of each left point with each right one."""
    rows = select(between, left)
    return np.asarray(rows[:, right] if right.ndim == 1 else rows @ right.T)


def select_in_turn(between: Matrix, left: Selection, right: Selection) -> Vector:
    """The diagonal of `select_pairs`."""
    if left.ndim == right.ndim == 1:
        return np.asarray(between[left, right])
    return np.asarray(np.vecdot(select(between, left), select(np.eye(len(between)), right)))


@dataclass(frozen=True)
class Term:
    name: str
    coupling: Matrix
    """Its covariance between sources at variance 1. The last row and column are the objective."""
    layer: str | None
    """Terms of one layer share their length scales. An offset has none."""
    variance: float
    """In the user's units if `stated`; otherwise the prior's median, the results' being 1."""
    stated: bool = False
    slope: str | None = None
    """An offset's: the name of the slope that is learnt with it, for the same sources."""

    @property
    def is_of_the_truth(self) -> bool:
        """Whether it is part of the objective, which each simulator sees at its own slope."""
        return bool(self.coupling[-1, -1])

    def at(self, slopes: Vector | None) -> Matrix:
        """The coupling, given each source's slope."""
        if slopes is None or not self.is_of_the_truth:
            return self.coupling
        return self.coupling * np.outer(slopes, slopes)


class Sources:
    """Source m * len(weights) + r is realization r of simulator m; the objective comes last."""

    def __init__(self, weights: Vector, simulators: Sequence[Simulator]):
        self.weights, self.simulators = weights, simulators
        self.objective = len(simulators) * len(weights)
        self.simulator, self.realization = np.divmod(np.arange(self.objective), len(weights))

    def of(self, simulator: int) -> range:
        return range(simulator * len(self.weights), (simulator + 1) * len(self.weights))

    def terms(self) -> list[Term]:
        ensemble = len(self.weights) > 1
        by_realization = np.eye(len(self.weights))[self.realization]
        terms = [Term("shared", self._coupling(np.ones((self.objective, 1))), "shared", 1.0)]
        if ensemble:
            coupling = self._coupling(by_realization)
            terms.append(Term("realization offset", coupling, None, 0.3))
            terms.append(Term("realization", coupling, "realization", 0.2))
        for index, simulator in enumerate(self.simulators):
            if index == 0 and not simulator.inadequacy:
                continue
            name, own = f"simulator {simulator.name}", 1.0 * (self.simulator == index)[:, None]
            whole = self._coupling(own, in_objective=False)
            if simulator.inadequacy is not None:
                terms.append(Term(name, whole, "simulator", simulator.inadequacy, stated=True))
            else:
                terms.append(Term(name, whole, "simulator", 0.05))
                if simulator.bias is None:
                    terms.append(Term(f"{name} offset", whole, None, 1.0, slope=name))
            if ensemble and index > 0:
                coupling = self._coupling(own * by_realization, in_objective=False)
                terms.append(Term(f"{name} by realization", coupling, "realization", 0.03))
        return terms

    def _coupling(self, groups: Matrix, *, in_objective: bool = True) -> Matrix:
        """From which group each source is in, shape (sources, groups)."""
        loadings = np.vstack([groups, in_objective * self.weights @ groups[: len(self.weights)]])
        return np.asarray(loadings @ loadings.T)
