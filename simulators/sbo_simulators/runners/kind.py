"""What a kind of simulator tells `sbo`. Reading a study file imports this, so it stays light."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, ClassVar

from pydantic import BaseModel

from sbo_core.study.loading import StudyFile
from sbo_core.study.section import Section
from sbo_core.study.simulators import Simulator


class Kind:
    """A kind of simulator: the keys that it takes, its command, and how to read its outputs.

    Name a subclass in the entry point group `prefect_sbo.simulators`, and test it with
    `sbo_simulators.testing.KindContract`. Run folders, launchers, timeouts, retries, licences and
    interruptions are the same for all kinds, and are not a kind's concern.
    """

    keys: ClassVar[Collection[str]] = ("template", "files", "command")
    """Which of `template`, `files`, `command`, `results` and `function` it takes."""
    needs: ClassVar[Collection[str]] = ()
    """Those of its keys that a study must give."""
    identity: ClassVar[Collection[str]] = ("template", "function", "results", "options")
    """The keys that say which model it is. A study does not resume if one has changed."""
    Options: ClassVar[type[BaseModel]] = Section
    """Its own settings, which a study gives under `options`."""
    program: ClassVar[tuple[str, ...]] = ()
    """The first words of its command, unless the study gives `command`."""
    advice: ClassVar[str] = ""
    """What to tell someone who lacks that program."""
    writes_summary: ClassVar[bool] = False
    """Whether it runs a deck in the Eclipse format, so that its outputs come from a summary."""
    obeys_parallel: ClassVar[bool] = False
    """Whether its program starts as many processes as the deck's PARALLEL asks for."""
    reads_request: ClassVar[bool] = False
    """Whether it takes `controls` and `realization` from sbo-request.json in the run folder."""

    def __init__(self, simulator: Simulator) -> None:
        self.simulator = simulator
        self.options: Any = self.Options.model_validate(simulator.options or {})

    def arguments(self, file: StudyFile, rendered: str) -> list[str]:
        """The words after the program. `rendered` names the rendered template in the run folder."""
        return [rendered]

    def environment(self, folder: Path) -> Mapping[str, str]:
        """Variables for a run in `folder`, unless the machine or the study sets them."""
        return {}

    def outputs(self, folder: Path) -> Mapping[str, object]:
        """The outputs of a run that exited with status 0. An error makes it a failed run."""
        raise NotImplementedError(f"{type(self).__name__} needs `outputs` or `writes_summary`")

    def review(self, case: Path) -> list[str]:
        """Warnings about a run that exited with status 0. Raises SboError if it is spoilt.

        `case` is the path of the rendered template, less its suffix.
        """
        return []

    def self_test(self, file: StudyFile) -> list[str] | None:
        """A quick command for `sbo check`. If it fails, the last line that it prints says why."""
        return None


def kind_of(simulator: Simulator) -> Kind:
    kind: Kind = simulator.checked_kind()(simulator)
    return kind
