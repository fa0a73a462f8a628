"""What the kinds `opm_flow` and `eclipse` share: a PRT file that can tell of a spoilt run."""

from pathlib import Path

from sbo_core.errors import SboError
from sbo_core.study.section import Section
from sbo_simulators.results.print_file import read_print_file
from sbo_simulators.runners.kind import Kind


class DeckKind(Kind):
    class Options(Section):
        strict: bool = True
        """Whether a spoilt run fails. If not, it counts, with a warning."""

    identity = ("template",)
    writes_summary = True

    def review(self, case: Path) -> list[str]:
        said = read_print_file(case)
        spoilt = [
            f"shut the well {well} on {date}, because its equations did not converge"
            for well, date in said.shut_wells.items()
        ]
        spoilt += [f"reported an error: {error}" for error in said.errors[:1]]
        if spoilt and self.options.strict:
            raise SboError(f"{spoilt[0]} (`options: {{strict: false}}` accepts such a run)")
        # With no date, so that a study says it once for each well.
        doubts = [
            f"closed the well {well}, which could not flow at its limits or could not be solved"
            for well in said.inoperable_wells
        ]
        doubts += [f"went on after an error: {error}" for error in said.passed_errors[:1]]
        if said.unsupported:
            doubts.append(f"does not support {', '.join(said.unsupported)}, and may ignore that")
        return [f"The simulator {self.simulator.name} {each}." for each in spoilt + doubts]
