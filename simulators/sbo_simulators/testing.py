"""The tests that every kind of simulator must pass. Importing this module needs pytest."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

import pytest

from sbo_core.data.records import Request, Simulation
from sbo_core.errors import InputError
from sbo_core.study import Study
from sbo_core.study.loading import StudyFile, load_study
from sbo_simulators.run_folder.dry_run import trial_points
from sbo_simulators.runners.kind import Kind, kind_of
from sbo_simulators.runners.processes import SimulationInterruptedError, interrupted_when
from sbo_simulators.runners.simulation import simulate
from sbo_simulators.validation.checking import check_study

__all__ = ["KindContract"]


class KindContract:
    """Subclass this as `TestYourKind`, and give it `files`."""

    files: ClassVar[dict[str, str]]
    """The text of each file of a small study, by name. The first simulator in its `study.yaml` is
    of your kind, and its outputs differ between the bounds of the controls and their middle."""

    @pytest.fixture
    def file(self, tmp_path: Path) -> StudyFile:
        folder = tmp_path / "a study"  # with a space, which a command must bear
        for name, text in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text, encoding="utf-8")
        return load_study(folder / "study.yaml")

    @pytest.fixture
    def run(self, tmp_path: Path) -> Callable[[StudyFile, int], Simulation]:
        """Simulates the first simulator at the middle of the bounds (0), or at a corner (1)."""

        def run(file: StudyFile, point: int) -> Simulation:
            study = file.study
            controls, realization = trial_points(study)[point], next(iter(study.weights))
            request = Request(controls, realization, study.reference.name)
            return simulate(file, request, tmp_path / "a run")

        return run

    def test_it_declares_keys_that_exist(self, file: StudyFile) -> None:
        kind = kind_of(file.study.reference)
        assert isinstance(kind, Kind)
        assert {*kind.needs} <= {*kind.keys}
        assert {*kind.keys, *kind.identity} <= {*type(kind.simulator).model_fields}
        assert kind.program or "command" in kind.needs

    def test_its_study_passes_the_check_and_can_be_stored(self, file: StudyFile) -> None:
        check_study(file)
        assert Study.model_validate(file.study.model_dump(mode="json")) == file.study

    def test_an_unknown_option_is_refused(self, file: StudyFile) -> None:
        options = (file.study.reference.options or {}) | {"no_such_option": 1}
        with pytest.raises(InputError, match="no_such_option"):
            check_study(_with(file, options=options))

    def test_outputs_follow_the_controls_and_repeat_and_the_inputs_stay_as_they_are(
        self, file: StudyFile, run: Callable[[StudyFile, int], Simulation]
    ) -> None:
        before = _contents(file.directory)
        first, other, again = (run(file, point) for point in (0, 1, 0))
        for simulation in (first, other, again):
            assert simulation.succeeded, f"{simulation.error}\n{simulation.log_tail}"
        assert again.outputs == pytest.approx(first.outputs)
        assert other.outputs != first.outputs
        assert _contents(file.directory) == before

    @pytest.mark.parametrize("launcher", ["false", "true"])
    def test_a_program_that_writes_nothing_has_failed_whatever_its_status(
        self, file: StudyFile, run: Callable[[StudyFile, int], Simulation], launcher: str
    ) -> None:
        simulation = run(_with(file, launcher=(launcher,)), 0)
        assert not simulation.succeeded
        assert simulation.error

    def test_an_interruption_is_no_failure(
        self, file: StudyFile, run: Callable[[StudyFile, int], Simulation]
    ) -> None:
        with interrupted_when(lambda: True), pytest.raises(SimulationInterruptedError):
            run(file, 0)


def _with(file: StudyFile, **keys: object) -> StudyFile:
    simulators = (file.study.reference.model_copy(update=keys), *file.study.simulators[1:])
    return replace(file, study=file.study.model_copy(update={"simulators": simulators}))


def _contents(folder: Path) -> dict[Path, bytes]:
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
