"""What the records say of the coarse models that a study builds: which results count, at what cost.

The workers tune, refine and drop these models. A study learns of that only from its results.
"""

from collections.abc import Iterable, Sequence
from statistics import fmean

from sbo_core.data.records import Simulation
from sbo_core.study.simulators import Simulator

GIVEN_UP = -1
"""The `coarse_model` of a simulation whose `error` says why there is none."""


def of_the_newest_models(simulations: Sequence[Simulation]) -> list[Simulation]:
    """Without the results of a coarse model that has been revised or given up since."""
    newest = _newest(simulations)
    return [
        run
        for run in simulations
        if not run.coarse_model
        or GIVEN_UP != run.coarse_model == newest[run.request.simulator].coarse_model
    ]


def given_up(simulations: Sequence[Simulation]) -> dict[str, str]:
    """The simulators that have no coarse model any more, each with the sentence that says why."""
    newest = _newest(simulations).items()
    return {name: run.error for name, run in newest if run.coarse_model == GIVEN_UP}


def with_measured_costs(
    simulators: Sequence[Simulator], simulations: Iterable[Simulation]
) -> tuple[Simulator, ...]:
    """A coarse model with no cost of its own pays the reference's price for a core's time.

    Full runs after the last coarse one do not count, so the final check changes no cost that the
    search has reckoned with.
    """
    reference, runs = simulators[0], sorted(simulations, key=lambda run: run.request.number)
    last = max((n for n, run in enumerate(runs) if run.coarse_model), default=len(runs))
    full = [run for run in runs[:last] if run.request.simulator == reference.name]
    times = [
        run.seconds / run.attempts
        for run in full
        if run.attempts and run.succeeded and run.seconds > 0
    ]
    if not times:
        return tuple(simulators)
    per_core = reference.charge(fmean(times)) / (fmean(times) / 3600) / reference.cores

    def priced(each: Simulator) -> Simulator:
        if not each.coarsens or each.cost or each.cost_per_hour:
            return each
        return each.model_copy(update={"cost_per_hour": per_core * each.cores})

    return tuple(map(priced, simulators))


def _newest(simulations: Sequence[Simulation]) -> dict[str, Simulation]:
    in_order = sorted(simulations, key=lambda run: run.request.number)
    return {run.request.simulator: run for run in in_order if run.coarse_model}
