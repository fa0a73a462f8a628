"""How a search leaves a hill on which nothing is left to gain.

A Gaussian process that has been fitted to one hill takes that hill's length scales for the whole
space's, is sure that no other is as high, and would refine its summit for ever. So a restart
sets out from a good point far away, with a process of its own that knows only the design and the
restart's results. It ends on a new summit, or when it finds itself on a known one.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from itertools import count, takewhile

import numpy as np
from scipy.spatial.distance import cdist

from sbo_core.data.training_data import Point, TrainingData
from sbo_core.model.posterior import Posterior, fit_posterior
from sbo_core.numerics.arrays import Matrix
from sbo_core.search.purchase import Purchase, gain_of

EXHAUSTED = 1e-4
"""The highest hill is left once it offers less than this share of the results' range."""

EXHAUSTED_BELOW = 1e-3
"""A lower one is left sooner: its last digits are of no use."""

LATELY = 3
"""What a hill offers includes what this many results have just gained, in case the process errs."""

PATIENCE = 100
"""Each restart in vain divides `EXHAUSTED` by this, so a lone hill is still refined in full."""

SAME_SUMMIT = 0.1
"""As a root mean square over the controls."""


@dataclass(frozen=True)
class Restart:
    """Each field is a simulation's number. A point goes by that of its first simulation."""

    origin: int
    """The summit that it left."""
    start: int
    first: int
    """The first that it asked for."""
    summit: int = 0
    """0 while it is under way."""


def as_state(restarts: Sequence[Restart]) -> dict[str, float]:
    return {
        f"restart {number}: {name}": value
        for number, restart in enumerate(restarts, start=1)
        for name, value in asdict(restart).items()
    }


def recall(stored: Mapping[str, float]) -> list[Restart]:
    numbers = takewhile(lambda number: f"restart {number}: first" in stored, count(1))
    return [
        Restart(*(int(stored[f"restart {number}: {f.name}"]) for f in fields(Restart)))
        for number in numbers
    ]


def explore(
    posterior: Posterior,
    past: Sequence[Restart],
    choose: Callable[[Posterior], list[Purchase]],
    rng: np.random.Generator,
) -> tuple[list[Purchase], list[Restart]]:
    """The next batch, of the search itself or of a restart, and the restarts so far."""
    if not posterior.has_incumbent:
        return choose(posterior), list(past)
    restarts, leader = list(past), posterior.ranked[0]
    if past and not past[-1].summit:
        view = _view(posterior, past[-1])
        if view and not _is_on_a_known_summit(view, _summits(posterior, past)):
            least = EXHAUSTED if view.ranked[0].values == leader.values else EXHAUSTED_BELOW
            if (batch := choose(view)) and _on_offer(batch, view) > least * _range(posterior):
                return _revalued(batch, posterior, rng), restarts
        restarts[-1] = replace(past[-1], summit=view.ranked[0].number if view else past[-1].start)

    batch = choose(posterior)
    in_vain = sum(each.first > leader.number for each in restarts)
    if _on_offer(batch, posterior) > EXHAUSTED * PATIENCE**-in_vain * _range(posterior):
        return batch, restarts
    if start := _far_start(posterior, restarts):
        new = Restart(leader.number, start.number, posterior.data.next_number)
        if (view := _view(posterior, new)) and (away := choose(view)):
            return _revalued(away, posterior, rng), [*restarts, new]
    return batch, restarts


def _revalued(
    batch: list[Purchase], posterior: Posterior, rng: np.random.Generator
) -> list[Purchase]:
    """What a cycle promises is told against the study's incumbent, not the restart's."""
    return [replace(each, gain=gain_of(posterior, each.point, 0, rng)) for each in batch]


def _range(posterior: Posterior) -> float:
    return posterior.process.scale * posterior.span


def _on_offer(batch: Sequence[Purchase], posterior: Posterior) -> float:
    rows = posterior.rows
    results = rows.results[rows.succeeded]
    lately = results.max() - results[: max(len(results) - LATELY, 1)].max()
    return float(lately) + sum(purchase.gain for purchase in batch)


def _summits(posterior: Posterior, restarts: Sequence[Restart]) -> Matrix:
    numbers = {number for each in restarts for number in (each.origin, each.summit)}
    return posterior.data.encode([s for s in posterior.data.points if s.number in numbers])


def _is_on_a_known_summit(view: Posterior, summits: Matrix) -> bool:
    distances = np.sqrt(np.mean((summits - view.incumbent_point) ** 2, axis=1))
    return bool(np.any(distances < SAME_SUMMIT))


def _far_start(posterior: Posterior, restarts: Sequence[Restart]) -> Point | None:
    """The best of that half of the design's unused points which is furthest from the summits."""
    used = {each.start for each in restarts}
    points = [
        point for point in posterior.ranked[1:] if point.cycle == 0 and point.number not in used
    ]
    if not points:
        return None
    summits = np.vstack([posterior.incumbent_point, _summits(posterior, restarts)])
    distances = cdist(posterior.data.encode(points), summits).min(axis=1)
    return points[int(np.argmax(distances >= np.median(distances)))]


def _view(posterior: Posterior, restart: Restart) -> Posterior | None:
    """The posterior of one who has only the restart's results, and the design's up to its start."""
    data = posterior.data
    better = {s.number for s in takewhile(lambda s: s.number != restart.start, posterior.ranked)}
    own = [
        run
        for point in data.points
        if point.number >= restart.first
        or (point.cycle == 0 and point.number not in better)
        or data.is_ruled_out(point)
        for run in point.runs.values()
    ]
    view = fit_posterior(TrainingData(data.study, data.space, own, data.pending), {})
    return view if view and view.has_incumbent else None
