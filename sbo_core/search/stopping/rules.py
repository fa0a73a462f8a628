"""The rules that end a search. The budgets, which need no rule, are in `search/budget.py`."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar, cast

from sbo_core.data.records import Outlook, StopReason
from sbo_core.io.amounts import amount
from sbo_core.study.parts import STOP_RULES
from sbo_core.study.section import Section
from sbo_core.study.stop import ImprovementRule, ProbabilityRule, Stop


class StopRule(Section):
    """Says when another cycle is not worth running. Its fields are its settings."""

    reason: ClassVar[StopReason] = StopReason.CUSTOM

    @abstractmethod
    def fires(self, outlooks: Sequence[Outlook], unit: str) -> str | None:
        """Why the search should stop, as a sentence, or None if it should go on.

        `outlooks` are those of the search so far, the next cycle's last. `unit` is the objective's.
        """

    def spurns(self, gain: float, cost: float) -> bool:
        """Whether it would fire on a cycle of this one purchase, if it can tell beforehand."""
        return False


class ValueOfInformation(StopRule):
    """Moore (2012): stop when no simulation is expected to gain more than it costs."""

    reason = StopReason.VALUE_OF_INFORMATION

    def spurns(self, gain: float, cost: float) -> bool:
        return gain <= cost

    def fires(self, outlooks: Sequence[Outlook], unit: str) -> str | None:
        if outlooks[-1].value_of_information > 0:
            return None
        return f"No simulation is worth its cost: the best one is {promise(outlooks[-1], unit)}."


class ExpectedImprovement(StopRule, ImprovementRule):
    reason = StopReason.EXPECTED_IMPROVEMENT

    def spurns(self, gain: float, cost: float) -> bool:
        return gain < self.below

    def fires(self, outlooks: Sequence[Outlook], unit: str) -> str | None:
        if outlooks[-1].expected_improvement >= self.below:
            return None
        threshold = amount(self.below, unit)
        return (
            f"Another cycle is {promise(outlooks[-1], unit)}, below the threshold of {threshold}."
        )


class ProbabilityOfImprovement(StopRule, ProbabilityRule):
    """Queipo, Verde, Pintos and Haftka: stop when another cycle is unlikely to beat a target."""

    reason = StopReason.PROBABILITY_OF_IMPROVEMENT

    def fires(self, outlooks: Sequence[Outlook], unit: str) -> str | None:
        chances = [each.probability_of_improvement for each in outlooks[-self.cycles :]]
        if len(chances) < self.cycles or max(chances) >= self.below:
            return None
        return (
            f"Another cycle has a {chances[-1]:.1%} chance of beating "
            f"{amount(outlooks[-1].target, unit)}, below the threshold of {100 * self.below:g}%."
        )


def stop_rules(stop: Stop) -> list[StopRule]:
    rules = (STOP_RULES[name].model_validate(settings) for name, settings in stop.rules.items())
    return [cast(StopRule, rule) for rule in rules]


def first_to_fire(
    stop: Stop, outlooks: Sequence[Outlook], unit: str = ""
) -> tuple[StopReason, str] | None:
    fired = ((rule.reason, rule.fires(outlooks, unit)) for rule in stop_rules(stop))
    return next(((reason, message) for reason, message in fired if message), None)


def promise(outlook: Outlook, unit: str) -> str:
    gain, cost = amount(outlook.expected_improvement, unit), amount(outlook.cost, unit)
    return f"expected to gain {gain}" + (f" at a cost of {cost}" if outlook.cost else "")
