"""How a search leaves a hill on which nothing is left to gain.

A Gaussian process that has been fitted to one hill takes that hill's length scales for the whole
space's, is sure that no other is as high, and would refine its summit for ever. So an expedition
sets out from a good site far away, with a process of its own that knows only the design and the
expedition's results. It ends on a new summit, or when it finds itself on a known one.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from itertools import count, takewhile

import numpy as np
from scipy.spatial.distance import cdist

from sbo_core.data.training_data import Evidence, Site
from sbo_core.model.posterior import Belief, believe
from sbo_core.numerics.arrays import Matrix
from sbo_core.search.batch import Purchase, gain_of
from sbo_core.study import Study

EXHAUSTED = 1e-4
"""The highest hill is left once it offers less than this share of the results' range."""

EXHAUSTED_BELOW = 1e-3
"""A lower one is left sooner: its last digits are of no use."""

LATELY = 3
"""What a hill offers includes what this many results have just gained, in case the process errs."""

PATIENCE = 100
"""Each expedition in vain divides `EXHAUSTED` by this, so a lone hill is still refined in full."""

SAME_SUMMIT = 0.1
"""As a root mean square over the controls."""


@dataclass(frozen=True)
class Expedition:
    """Each field is a simulation's number. A site goes by that of its first simulation."""

    origin: int
    """The summit that it left."""
    start: int
    first: int
    """The first that it asked for."""
    summit: int = 0
    """0 while it is under way."""


def _applies(study: Study) -> bool:
    """A stop rule that weighs a cycle's promise says for itself when a hill is exhausted."""
    weighs = study.stop.value_of_information or study.stop.expected_improvement
    return study.method == "expected_improvement" and not weighs


def as_numbers(expeditions: Sequence[Expedition]) -> dict[str, float]:
    """To be stored with a cycle's hyperparameters, from which `recall` reads them."""
    return {
        f"expedition {number}: {name}": value
        for number, expedition in enumerate(expeditions, start=1)
        for name, value in asdict(expedition).items()
    }


def recall(stored: Mapping[str, float]) -> list[Expedition]:
    numbers = takewhile(lambda number: f"expedition {number}: first" in stored, count(1))
    return [
        Expedition(*(int(stored[f"expedition {number}: {f.name}"]) for f in fields(Expedition)))
        for number in numbers
    ]


def roam(
    belief: Belief,
    past: Sequence[Expedition],
    choose: Callable[[Belief], list[Purchase]],
    rng: np.random.Generator,
) -> tuple[list[Purchase], list[Expedition]]:
    """The next batch, of the search itself or of an expedition, and the expeditions so far."""
    if not (belief.has_incumbent and _applies(belief.evidence.study)):
        return choose(belief), list(past)
    expeditions, leader = list(past), belief.ranked[0]
    if past and not past[-1].summit:
        view = _view(belief, past[-1])
        if view and not _is_on_a_known_summit(view, _summits(belief, past)):
            least = EXHAUSTED if view.ranked[0].values == leader.values else EXHAUSTED_BELOW
            if (batch := choose(view)) and _on_offer(batch, view) > least * _range(belief):
                return _revalued(batch, belief, rng), expeditions
        expeditions[-1] = replace(
            past[-1], summit=view.ranked[0].number if view else past[-1].start
        )

    batch = choose(belief)
    in_vain = sum(each.first > leader.number for each in expeditions)
    if _on_offer(batch, belief) > EXHAUSTED * PATIENCE**-in_vain * _range(belief):
        return batch, expeditions
    if start := _far_start(belief, expeditions):
        new = Expedition(leader.number, start.number, belief.evidence.next_number)
        if (view := _view(belief, new)) and (away := choose(view)):
            return _revalued(away, belief, rng), [*expeditions, new]
    return batch, expeditions


def _revalued(batch: list[Purchase], belief: Belief, rng: np.random.Generator) -> list[Purchase]:
    """What a cycle promises is told against the study's incumbent, not the expedition's."""
    return [replace(each, gain=gain_of(belief, each.point, 0, rng)) for each in batch]


def _range(belief: Belief) -> float:
    return belief.process.scale * belief.span


def _on_offer(batch: Sequence[Purchase], belief: Belief) -> float:
    observations = belief.observations
    results = observations.results[observations.succeeded]
    lately = results.max() - results[: max(len(results) - LATELY, 1)].max()
    return float(lately) + sum(purchase.gain for purchase in batch)


def _summits(belief: Belief, expeditions: Sequence[Expedition]) -> Matrix:
    numbers = {number for each in expeditions for number in (each.origin, each.summit)}
    return belief.evidence.points([s for s in belief.evidence.sites if s.number in numbers])


def _is_on_a_known_summit(view: Belief, summits: Matrix) -> bool:
    distances = np.sqrt(np.mean((summits - view.incumbent_point) ** 2, axis=1))
    return bool(np.any(distances < SAME_SUMMIT))


def _far_start(belief: Belief, expeditions: Sequence[Expedition]) -> Site | None:
    """The best of that half of the design's unused sites which is furthest from the summits."""
    used = {each.start for each in expeditions}
    sites = [site for site in belief.ranked[1:] if site.cycle == 0 and site.number not in used]
    if not sites:
        return None
    summits = np.vstack([belief.incumbent_point, _summits(belief, expeditions)])
    distances = cdist(belief.evidence.points(sites), summits).min(axis=1)
    return sites[int(np.argmax(distances >= np.median(distances)))]


def _view(belief: Belief, expedition: Expedition) -> Belief | None:
    """The belief of one who has only the expedition's results, and the design's up to its start."""
    evidence = belief.evidence
    better = {s.number for s in takewhile(lambda s: s.number != expedition.start, belief.ranked)}
    own = [
        run
        for site in evidence.sites
        if site.number >= expedition.first
        or (site.cycle == 0 and site.number not in better)
        or evidence.is_ruled_out(site)
        for run in site.runs.values()
    ]
    view = believe(Evidence(evidence.study, evidence.space, own), {})
    return view if view and view.has_incumbent else None
