"""Find what would keep a study's simulations from running, without running one."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath

from sbo_core.errors import InputError, SboError
from sbo_core.study import Study
from sbo_core.study.controls import Control
from sbo_core.study.loading import StudyFile, shown
from sbo_core.study.objectives import placed
from sbo_core.study.section import Fault
from sbo_core.study.simulators import Simulator
from sbo_simulators.results.outputs import check_summary_output
from sbo_simulators.run_folder.dry_run import (
    TrialDeck,
    read_decks,
    realizations_of,
    rehearse,
    trial_folder,
    trial_points,
)
from sbo_simulators.run_folder.layout import LOG, add_entry, deck_name, locate, template_of
from sbo_simulators.run_folder.templating import Template, render_path
from sbo_simulators.runners.kind import kind_of
from sbo_simulators.runners.processes import Runner, SimulationInterruptedError
from sbo_simulators.runners.programs import command_line, environment, is_script
from sbo_simulators.runners.simulation import log_tail
from sbo_simulators.validation.deck_faults import deck_faults, lateness
from sbo_simulators.validation.proof import obstacles

IMPORT_SECONDS = 300
"""Loading a `python` simulator's module may take this long, even from a slow shared disk."""


def check_study(file: StudyFile) -> list[str]:
    """Raise an InputError that lists every fault in the study's templates, files and programs.

    Returns warnings: of what will run, but may not give what its author expects.
    """
    study = file.study
    faults: list[Fault] = []
    # A coarse model has the reference's deck, and would only echo its faults.
    own = {index: each for index, each in enumerate(study.simulators) if not each.coarsens}
    checks = {index: _SimulatorCheck(file, simulator) for index, simulator in own.items()}
    unused = set(study.controls)
    for index, check in checks.items():
        faults += [(("simulators", index, *place), cause) for place, cause in check.faults]
        faults += deck_faults(study, index, check.decks)
        unused = {control for control in unused if not check.may_use(control)}
    for index, simulator in enumerate(study.simulators):
        if simulator.coarsens and not faults:
            with _noted(faults, "simulators", index, "command"):
                command_line(file, simulator, checks[0].placed)
    for index, control in enumerate(study.controls):
        if control in unused:
            spelling = f".{control.name}" if control.name.isidentifier() else f"[{control.name!r}]"
            cause = f"no template uses it; write {{{{ controls{spelling} }}}} where it belongs"
            faults.append((("controls", index), cause))
    if any(simulator.writes_summary for simulator in study.simulators):
        faults += _output_faults(study)
    if faults:
        raise file.error(faults)
    doubts = [warning for check in checks.values() for warning in check.warnings()]
    if study.reference.original:
        doubts += [f"The template cannot be proved: {each}." for each in obstacles(file)]
    return doubts


def _output_faults(study: Study) -> list[Fault]:
    faults: list[Fault] = []
    for at, objective in placed(study.objective):
        with _noted(faults, "objective", *at, "maximize" if objective.maximize else "minimize"):
            for output in objective.terms:
                check_summary_output(study, output)
    for index, constraint in enumerate(study.constraints):
        if constraint.output:
            with _noted(faults, "constraints", index, "output"):
                check_summary_output(study, constraint.output)
    return faults


@contextmanager
def _noted(faults: list[Fault], *place: str | int) -> Iterator[None]:
    """Note an error as a fault at `place`, and go on."""
    try:
        yield
    except SimulationInterruptedError:
        raise
    except (SboError, OSError, ValueError) as error:
        faults.append((place, str(error)))


class _SimulatorCheck:
    """The faults of one simulator. A check that needs what another found wanting is left out."""

    def __init__(self, file: StudyFile, simulator: Simulator) -> None:
        self.faults: list[Fault] = []
        self.decks: list[TrialDeck] = []
        self._file, self._simulator, self._kind = file, simulator, kind_of(simulator)
        self._realizations = realizations_of(file.study, simulator)
        self._template: Template | None = None
        self._words: set[str] = set()
        with _noted(self.faults, *(["template"] if simulator.template else [])):
            if template := template_of(file, simulator):
                rehearse(file.study, simulator, template)
                self._template, self._words = template, template.words()
        self._template_is_sound = not self.faults
        self.placed = self._check_files()
        can_render = not self.faults
        if can_render and self._template and simulator.writes_summary:
            with _noted(self.faults, "template"):
                self.decks += read_decks(file, simulator, self._template).values()
        with _noted(self.faults, "function" if simulator.function else "command"):
            self._check_program(self.placed)
            if can_render and (command := self._kind.self_test(file)):
                self._run_self_test(command)
        if simulator.original:
            with _noted(self.faults, "original"):
                render_path(simulator.original, self._realizations[0])
                if simulator != file.study.reference:
                    raise InputError("only the first simulator, the reference, is proved")
        if simulator.results:
            with _noted(self.faults, "results"):
                self._check_results(PurePath(simulator.results))

    def may_use(self, control: Control) -> bool:
        """False only if the template neither spells the control's name nor changes with it."""
        if self._kind.reads_request or not self._template_is_sound or control.name in self._words:
            return True
        if self._template is None:
            return False
        if control.order and control.fixed is not None:  # it may be read through `drilling`
            return True
        points = trial_points(self._file.study)
        if control.is_discrete:
            values = [point[control.name] for point in points]
        else:
            values = [control.typed([end] * control.width) for end in (control.min, control.max)]
        texts = (
            self._template.render(points[0] | {control.name: value}, self._realizations[0])
            for value in values
        )
        try:
            first = next(texts)
            return any(text != first for text in texts)
        except InputError:
            return True

    def warnings(self) -> Iterator[str]:
        """For a simulator without faults."""
        name, economics = self._simulator.name, self._file.study.economics
        if economics and not economics.cash_from and any(each.is_undated for each in self.decks):
            yield (
                f"Nothing tells on which date the deck of {name} restarts, so its first time step "
                "will earn nothing. Give that date as `cash_from` in `economics`."
            )
        yield from lateness(self._file.study, self.decks)
        if self._is_alike_on_every_realization():
            yield (
                f"The simulator {name} gets the same input on every realization. "
                "Write {{ realization }} in its template or in its `files`."
            )

    def _is_alike_on_every_realization(self) -> bool:
        template, simulator = self._template, self._simulator
        if not template or self._kind.reads_request or len(self._realizations) == 1:
            return False
        middle = trial_points(self._file.study)[0]
        paths = (*simulator.files, simulator.paths_from or "")
        inputs = (
            (template.render(middle, each), [render_path(path, each) for path in paths])
            for each in self._realizations
        )
        first = next(inputs)
        return all(each == first for each in inputs)

    def _check_files(self) -> dict[str, Path]:
        """Notes one fault for each entry, however many realizations share it."""
        causes: dict[int, dict[str, None]] = {}
        for realization in self._realizations:
            placed: dict[str, Path] = {}
            for index, pattern in enumerate(self._simulator.files):
                try:
                    entry = locate(self._file, render_path(pattern, realization))
                    add_entry(placed, self._file, self._simulator, entry)
                except (InputError, OSError, ValueError) as error:
                    causes.setdefault(index, {})[str(error)] = None
        for index, (first, *others) in causes.items():
            more = f" (and {len(others)} more for other realizations)" if others else ""
            self.faults.append((("files", index), first + more))
        return placed

    def _check_program(self, placed: dict[str, Path]) -> None:
        program, *arguments = command_line(self._file, self._simulator, placed)
        source = placed.get(program.removeprefix("./"))
        if source and not os.access(source, os.X_OK):
            raise InputError(f"{shown(source)} is not executable; try chmod +x")
        # Only the word after an interpreter is sure to be a script that must exist already.
        if arguments and re.fullmatch(r"[\w./][\w./-]*", script := arguments[0]):
            path = locate(self._file, script)
            in_run_folder = os.path.normpath(script) in (*placed, deck_name(self._simulator))
            if is_script(path) and not in_run_folder and not path.exists():
                raise InputError(f"{shown(path)} does not exist")

    def _run_self_test(self, command: list[str]) -> None:
        with (
            trial_folder(self._file, self._simulator, self._realizations[0]) as folder,
            Runner() as runner,
        ):
            try:
                variables = environment(self._simulator, folder)
                runner.run(command, folder / LOG, variables, IMPORT_SECONDS)
            except SimulationInterruptedError:
                raise
            except SboError as error:
                last_line = log_tail(folder / LOG).rpartition("\n")[2]
                raise InputError(f"cannot be loaded: {last_line or error}") from None

    def _check_results(self, results: PurePath) -> None:
        if results.is_absolute() or ".." in results.parts:
            raise InputError("must lie in the run folder, or simulations would read each other's")
        if str(results) == LOG:
            raise InputError(f"{LOG} is the log of the simulation; choose another name")
