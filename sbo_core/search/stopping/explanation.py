"""Why a search stopped where no rule fired, as a sentence in the user's units."""

from collections import Counter

from sbo_core.data.records import Outlook, StopReason
from sbo_core.data.training_data import TrainingData
from sbo_core.io.amounts import amount
from sbo_core.search.stopping.rules import promise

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
    limit = amount(getattr(stop, reason), _BUDGET_UNITS.get(reason, unit))
    spent = f"The budget of {limit} ({reason}) leaves no room for another cycle"
    return f"{spent}, which would be {promise(outlook, unit)}." if outlook else f"{spent}."


def _failures(data: TrainingData) -> str:
    failed = [run for run in data.simulations if not run.succeeded]
    text = f"{len(failed)} of {len(data.simulations)} simulations failed"
    realization, count = Counter(run.request.realization for run in failed).most_common(1)[0]
    if realization is not None and 2 * count > len(failed):
        text += f", {count} of them on realization {realization}"
    text += ", and the search cannot go on."
    return f"{text} The last one: {failed[-1].error}" if failed[-1].error else text
