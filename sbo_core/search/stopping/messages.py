"""Why a search stopped, as a sentence in the user's units."""

from collections import Counter

from sbo_core.data.records import Outlook, StopReason
from sbo_core.data.training_data import TrainingData
from sbo_core.io.amounts import amount

_BUDGET_UNITS = {
    StopReason.MAX_SIMULATIONS: "simulations",
    StopReason.MAX_CYCLES: "cycles",
    StopReason.MAX_HOURS: "hours",
}


def explain(reason: StopReason, data: TrainingData, outlook: Outlook | None) -> str:
    stop, unit = data.study.stop, data.study.objective.unit
    if reason is StopReason.FAILURES:
        return _failures(data)
    if reason is StopReason.EXHAUSTED:
        return "Every setting of the controls that the search could find has been simulated."
    promise = ""
    if outlook:
        gain, cost = amount(outlook.expected_improvement, unit), amount(outlook.cost, unit)
        promise = f"expected to gain {gain}" + (f" at a cost of {cost}" if outlook.cost else "")
    if reason is StopReason.VALUE_OF_INFORMATION:
        return f"No simulation is worth its cost: the best one is {promise}."
    if reason is StopReason.EXPECTED_IMPROVEMENT and stop.expected_improvement:
        threshold = amount(stop.expected_improvement.below, unit)
        return f"Another cycle is {promise}, below the threshold of {threshold}."
    rule = stop.probability_of_improvement
    if reason is StopReason.PROBABILITY_OF_IMPROVEMENT and rule and outlook:
        return (
            f"Another cycle has a {outlook.probability_of_improvement:.1%} chance of beating "
            f"{amount(outlook.target, unit)}, below the threshold of {100 * rule.below:g}%."
        )
    limit = amount(getattr(stop, reason), _BUDGET_UNITS.get(reason, unit))
    spent = f"The budget of {limit} ({reason}) leaves no room for another cycle"
    return f"{spent}, which would be {promise}." if outlook else f"{spent}."


def _failures(data: TrainingData) -> str:
    failed = [run for run in data.simulations if not run.succeeded]
    text = f"{len(failed)} of {len(data.simulations)} simulations failed"
    realization, count = Counter(run.request.realization for run in failed).most_common(1)[0]
    if realization is not None and 2 * count > len(failed):
        text += f", {count} of them on realization {realization}"
    text += ", and the search cannot go on."
    return f"{text} The last one: {failed[-1].error}" if failed[-1].error else text
