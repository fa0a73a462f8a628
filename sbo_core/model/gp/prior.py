"""The covariance function's form, its hyperparameters and what is believed of them beforehand."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from sbo_core.model.gp.directions import Direction, basis
from sbo_core.model.gp.kernels import KERNELS, Kernel
from sbo_core.model.gp.sources import Selection, Term, select
from sbo_core.numerics.arrays import Matrix, Vector

CONSTANT_VARIANCE = 10.0
"""Of the trend's constant. Results are standardized, so this says next to nothing about it."""

NOISE_FLOOR = 1e-9
"""Added to every result's variance, so that duplicate points leave the matrix invertible."""

LENGTH_SPREADS, BEND_SPREADS = (0.8, 0.5, 0.4), (0.7, 0.3, 0.25)
"""Of the logarithms: all together, by family, and each on its own. So a few results move them all,
and it takes many to set one apart. Given more freedom each, they follow the luck of the design."""

SLOPE_SPREAD = 0.4
"""A simulator's slope is normal around 1. So results can show it to be 0, or even negative."""

PRIOR_WIDTH = 4.0
"""A hyperparameter stays within this many prior standard deviations of its median."""


@dataclass(frozen=True)
class Covariance:
    """A covariance function of (point, source), for standardized results."""

    kernel: Kernel
    exponent: float
    basis: Matrix
    lengths: Vector
    bends: Vector
    """How much faster than on average the response varies at the low end of each direction."""
    degree: int
    trend_variances: Vector
    offsets: Matrix
    layers: Sequence[tuple[float, Matrix]]
    """Each layer's factor on squared distances, and its covariance between sources."""
    noise: float
    slopes: Vector | None = None
    """Each source's factor on the trend, unless all are 1. The other terms have theirs in them."""
    dependent: Sequence[Direction] = ()
    """The axes that have a `flag`."""

    def sloped(self, rows: Matrix, sources: Selection) -> Matrix:
        """Each row times the slope of its source."""
        return rows if self.slopes is None else select(self.slopes, sources)[:, None] * rows

    @cached_property
    def at_one_point(self) -> Matrix:
        """The covariance between sources at the same point, the trend's aside."""
        return self.offsets + sum(between for _, between in self.layers)

    @cached_property
    def reach(self) -> Vector:
        """How far the unit cube extends along each direction."""
        return np.asarray(self.basis.sum(axis=0))


class Prior:
    """Log-normal beliefs about the hyperparameters, whose logarithms form one vector.

    In order: a length scale and a bend for each direction; the variance of each power of the trend
    and of each term; exp(s) for each learnt slope s; how much rougher each further layer is than
    the first; the noise; and the odds p / (2 - p) of the power-exponential kernel's exponent p.
    """

    def __init__(
        self,
        directions: Sequence[Direction],
        terms: Sequence[Term],
        kernel: str,
        degree: int,
        noise_floor: float = NOISE_FLOOR,
    ):
        self.noise_floor = noise_floor
        self.terms, self.kernel, self.degree = terms, kernel, degree
        size = 1 + max(max(direction.variables) for direction in directions)
        self.basis = basis(directions, size)
        self.trend_factors = np.array([direction.trend for direction in directions])
        self.dependent = [each for each in directions if each.flag is not None]
        self.layers = list(dict.fromkeys(term.layer for term in terms if term.layer))
        self.learned = [term for term in terms if not term.stated]
        self.sloped = {term.slope: term.coupling.diagonal() > 0 for term in terms if term.slope}
        """The sources of each simulator whose slope and offset are learnt."""

        # Distances in the cube grow as the root of its dimension, and length scales should too
        # (Hvarfner, Hellsten and Nardi, 2024).
        dimension = sum(direction.share for direction in directions)
        length = 0.2 * np.sqrt(dimension)
        beliefs = [(f"trend {power + 1}", 0.3 / dimension, 2.0) for power in range(degree)]
        beliefs += [(f"variance {term.name}", term.variance, 1.5) for term in self.learned]
        beliefs += [(f"exp slope {name}", np.e, SLOPE_SPREAD) for name in self.sloped]
        beliefs += [(f"roughness {layer}", 1.0, 1.0) for layer in self.layers[1:]]
        beliefs += [("noise", 1e-5, 3.0)]
        beliefs += [("exponent", 4.0, 1.0)] * (kernel == "power_exponential")
        names, medians, spreads = zip(*beliefs, strict=True)

        self.names = [
            f"{kind} {each.name}" for kind in ("length", "bend") for each in directions
        ] + list(names)
        self.centre = np.log([length] * len(directions) + [1.0] * len(directions) + list(medians))
        roots = (_root(directions, *each) for each in (LENGTH_SPREADS, BEND_SPREADS))
        self.root = block_diag(*roots, np.diag(spreads))
        """The logarithms are centre + root @ z, for z standard normal."""

    def whiten(self, named: Mapping[str, float]) -> Vector:
        """The z of earlier hyperparameters, those that are missing being at their median."""
        medians = zip(self.names, np.exp(self.centre), strict=True)
        logs = np.log([named.get(name, median) for name, median in medians])
        return np.asarray(np.linalg.solve(self.root, logs - self.centre))

    def values(self, z: Vector) -> Vector:
        return np.asarray(np.exp(self.centre + self.root @ z))

    def covariance(self, values: Vector, scale: float) -> Covariance:
        """`scale` is the unit of the standardized results, in which stated variances are put."""
        count = self.basis.shape[1]
        rest = iter(values[2 * count :].tolist())
        powers = [next(rest) for _ in range(self.degree)]
        trend = [CONSTANT_VARIANCE, *np.outer(powers, self.trend_factors).flat]
        sums = {layer: np.zeros_like(self.terms[0].coupling) for layer in (None, *self.layers)}
        variances = [term.variance / scale**2 if term.stated else next(rest) for term in self.terms]
        learnt = np.log([next(rest) for _ in self.sloped])
        slopes = np.select(list(self.sloped.values()), list(learnt), 1.0) if self.sloped else None
        for term, variance in zip(self.terms, variances, strict=True):
            sums[term.layer] += variance * term.at(slopes)
        roughness = [1.0, *(next(rest) for _ in self.layers[1:])]
        noise = next(rest) + self.noise_floor
        odds = next(rest, 1.0)
        return Covariance(
            kernel=KERNELS[self.kernel],
            exponent=2 * odds / (1 + odds),
            basis=self.basis,
            lengths=values[:count],
            bends=values[count : 2 * count],
            degree=self.degree,
            trend_variances=np.array(trend),
            offsets=sums[None],
            layers=[
                (each, sums[layer]) for each, layer in zip(roughness, self.layers, strict=True)
            ],
            noise=noise,
            slopes=slopes,
            dependent=self.dependent,
        )


def _root(directions: Sequence[Direction], common: float, by_family: float, own: float) -> Matrix:
    """A root of the covariance of one hyperparameter's logarithm in each direction."""
    families = np.array([direction.family for direction in directions])
    related = families[:, None] == families
    covariance = common**2 + by_family**2 * related + own**2 * np.eye(len(directions))
    variances, vectors = np.linalg.eigh(covariance)
    return np.asarray(vectors * np.sqrt(variances) @ vectors.T)
