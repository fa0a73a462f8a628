"""Why a search stopped where no rule fired, as a sentence in the user's units."""

from collections import Counter

from sbo_core.data.records import Outlook, StopReason
from sbo_core.data.training_data import TrainingData
from sbo_core.io.amounts import amount
from sbo_core.search.failures import Broken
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
    broken = sorted(n for n in Broken(data.study, data.simulations).realizations if n is not None)
    if broken and len(failed) < len(data.simulations):
        named = f"realization{'s' * (len(broken) > 1)} {', '.join(map(str, broken))}"
        last = [run for run in failed if run.request.realization in broken][-1]
        return (
            f"Every simulation of {named} has failed, so there can be no answer. Mend that, take "
            "it out of `realizations`, or set `objective.min_realizations`; then run again."
            + (f" The last one: {last.error}" if last.error else "")
        )
    if realization is not None and 2 * count > len(failed):
        text += f", {count} of them on realization {realization}"
    text += ", and the search cannot go on."
    return f"{text} The last one: {failed[-1].error}" if failed[-1].error else text
