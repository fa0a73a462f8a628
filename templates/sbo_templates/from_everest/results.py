"""The job `extract_summary_data`, as an output of a deck."""

from argparse import Namespace
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date

from sbo_core.study.prices import total_name
from sbo_templates.from_everest.documents import Settings
from sbo_templates.from_everest.prices import Run
from sbo_templates.from_everest.steps import Step


@dataclass(frozen=True)
class Extract:
    """A vector on a date; or from a `start` on, its growth or its largest value."""

    vector: str
    start: date | None
    end: date | None
    is_largest: bool
    factor: float = field(compare=False)
    """Everest's result over the study's."""
    step: Step = field(compare=False)

    @property
    def is_growth_of_total(self) -> bool:
        with suppress(ValueError):
            return bool(total_name(self.vector)) and not self.is_largest
        return False

    def window(self, run: Run) -> Settings:
        return run.window(self.start, self.end, self.step)

    def output(self, run: Run) -> str | None:
        """None if no output of a deck is the same."""
        if self.window(run):
            return None
        if self.is_largest:
            return f"max({self.vector})"
        grows_from_zero = self.is_growth_of_total and run.first == run.start
        return self.vector if not self.start or grows_from_zero else None


def read_extract(arguments: Namespace, step: Step) -> Extract:
    if arguments.type not in (None, "diff", "max"):
        raise step.error(f"expected the type diff or max, not {arguments.type!r}")
    start, end = step.day(arguments.start_date), step.day(arguments.end_date)
    if not (factor := step.number(arguments.multiplier)):
        raise step.error("with a multiplier of 0, its result is always 0")
    return Extract(arguments.key, start, end, bool(start) and arguments.type == "max", factor, step)
