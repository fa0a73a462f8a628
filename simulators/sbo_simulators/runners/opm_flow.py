"""The kind `opm_flow`."""

from pathlib import Path

from sbo_core.study.loading import StudyFile
from sbo_simulators.runners.deck_kind import DeckKind

_THREADS = "--threads-per-process"


class OpmFlow(DeckKind):
    program = ("flow",)
    advice = "install OPM Flow (Debian: libopm-simulators-bin), or give `command`"

    def arguments(self, file: StudyFile, rendered: str) -> list[str]:
        if any(word.startswith(_THREADS) for word in self.simulator.command or ()):
            return [rendered]
        return [f"{_THREADS}={self.simulator.threads}", rendered]

    def environment(self, folder: Path) -> dict[str, str]:
        program = Path((self.simulator.command or self.program)[0])
        if self.simulator.launcher or not program.match("flow*"):
            return {}
        # Flow is an MPI program. With these, a lone process starts no daemon, opens no port and
        # looks for no display.
        return {
            "OMPI_MCA_ess_singleton_isolated": "1",
            "OMPI_MCA_btl": "self",
            "HWLOC_COMPONENTS": "-gl",
            # Runs that share Open MPI's scratch folder can remove it from under each other.
            "OMPI_MCA_orte_tmpdir_base": str(folder),
        }
