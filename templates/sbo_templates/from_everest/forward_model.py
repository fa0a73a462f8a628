"""Follow `forward_model` from job to job, without running any."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from sbo_core.study.section import Number
from sbo_templates.from_everest.config import Config
from sbo_templates.from_everest.controls import Controls, Variable
from sbo_templates.from_everest.documents import Place, Settings
from sbo_templates.from_everest.drilling import Order, Planner
from sbo_templates.from_everest.installed import Installed, in_run_folder
from sbo_templates.from_everest.prices import Npv, read_npv
from sbo_templates.from_everest.results import Extract, read_extract
from sbo_templates.from_everest.run_folder import RunFolder
from sbo_templates.from_everest.steps import Step
from sbo_templates.from_everest.templates import Merged, Rendered
from sbo_templates.from_everest.wells import (
    Amount,
    Wells,
    with_periods,
    with_templates,
)

_SIMULATORS: dict[str, Settings] = {
    "flow": {"kind": "opm_flow"},
    "eclipse100": {"kind": "eclipse"},
    "eclipse300": {"kind": "eclipse", "command": ["eclrun", "e300"]},
}
_HARMLESS = ("rf", "strip_dates")
"""They only read a summary or thin it out."""


@dataclass(frozen=True)
class Simulation:
    deck: str
    keys: Settings
    step: Step
    written: dict[str, Merged | Rendered] = field(default_factory=dict)
    """The files that are made for it."""


class ForwardModel:
    def __init__(
        self, config: Config, place: Place, controls: Controls, installed: Installed
    ) -> None:
        self._controls, self._installed = controls, installed
        self._folder = RunFolder(config, place, controls, installed)
        self._simulation: Simulation | None = None
        self._counts: set[tuple[int, int]] = set()
        self._planned_count: int | None = None
        self.order: Order | None = None
        self.notes: list[str] = []
        self._follow(config, place)

    @property
    def simulation(self) -> Simulation:
        assert self._simulation
        return self._simulation

    @property
    def counts(self) -> tuple[int, int]:
        """The fewest and the most wells that the order takes."""
        return next(iter(self._counts))

    @property
    def planned_order(self) -> list[str]:
        assert self.order
        low, high = self.counts
        count = high if self._planned_count is None else self._planned_count
        return self.order.plan(max(low, min(count, high)))

    def result(self, name: str, place: Place) -> Npv | Extract:
        """Older releases add `_0` to the name of a result's file."""
        for result in map(self._folder.files.get, (in_run_folder(name), f"{name}_0")):
            if isinstance(result, Npv | Extract):
                return result
        raise place.error(f"no job `npv` or `extract_summary_data` writes {name}")

    def _follow(self, config: Config, place: Place) -> None:
        jobs: dict[str, Callable[[Step], None]] = {
            "well_constraints": self._well_constraints,
            "drill_planner": self._drill_planner,
            "select_wells": self._select_wells,
            "add_templates": self._add_templates,
            "schmerge": self._schmerge,
            "template_render": self._template_render,
            **dict.fromkeys(("copy_file", "copy_directory", "symlink"), self._copy),
            **dict.fromkeys(_SIMULATORS, self._simulate),
            "npv": self._npv,
            "extract_summary_data": self._extract,
        }
        own = {str(each.get("name")) for each in config.install_jobs}
        needed = {each.alias or each.name for each in config.objective_functions}
        needed |= {each.name for each in config.output_constraints}
        for at, line in enumerate(config.forward_model):
            name, *words = line.job.split() or [""]
            step = Step(name, words, place.at("forward_model", at))
            is_done = all({each, f"{each}_0"} & self._folder.files.keys() for each in needed)
            is_idle = is_done or (name in _HARMLESS and name not in own)
            if name.lower() in jobs and name not in own:
                jobs[name.lower()](step)
            elif is_idle and needed.isdisjoint(map(in_run_folder, [name, *words])):
                self.notes.append(f"{step.place}: the job {name} is not carried over.")
            else:
                known = "is your own" if name in own else f"is none of {', '.join(jobs)}"
                raise step.error(
                    f"the results may depend on this job, which {known}. Remove it if they do not; "
                    "otherwise run the jobs from a script, as a simulator of the kind `command`"
                )
        for name, file in self._folder.files.items():
            if isinstance(file, Npv | Extract) and needed.isdisjoint(
                {name, name.removesuffix("_0")}
            ):
                self.notes.append(f"{file.step.place}: no objective or constraint uses {name}.")
        if not self._simulation:
            raise place.at("forward_model").error(f"runs none of {', '.join(_SIMULATORS)}")
        if self.order and len(self._counts) != 1:
            raise place.at("forward_model").error(
                "`schmerge` and `npv` must get the wells of `drill_planner`, and the same of them"
            )

    def _well_constraints(self, step: Step) -> None:
        given = step.arguments(
            "-i/--input -c/--config -o/--output [-rc/--rate-constraints] "
            "[-pc/--phase-constraints] [-dc/--duration-constraints]"
        )
        values: dict[tuple[str, str, int | None], Variable | float] = {}
        for kind in ("rate", "phase", "duration"):
            name = getattr(given, f"{kind}_constraints")
            if name and (variables := self._controls.of_file(in_run_folder(name))):
                values |= {(kind, each.name, each.index): each for each in variables}
            elif name:
                table = self._folder.document(name, step).read(dict[str, dict[int, Number]])
                values |= {(kind, w, at): each for w in table for at, each in table[w].items()}

        def chosen(kind: str, well: str, index: int) -> Amount | None:
            value = values.get((kind, well, index))
            return self._controls.read(value) if isinstance(value, Variable) else value

        wells, file = (
            self._folder.wells(given.input, step),
            self._folder.document(given.config, step),
        )
        self._folder.write(given.output, with_periods(wells, file, chosen))

    def _drill_planner(self, step: Step) -> None:
        given = step.arguments(
            "[-i/--input] -c/--config -opt/--optimizer -o/--output [-tl/--time-limit] "
            "[--ignore-end-date:0]"
        )
        if self.order:
            raise step.error("a study has one order of drilling, and this is a second")
        file = self._folder.document(given.config, step)
        planner = file.read_all(Planner)
        if given.input:
            wells = self._folder.wells(given.input, step)
        else:
            wells = self._folder.listed(planner.wells or [], step)
        if not wells.members:
            raise step.error("gets no wells")
        self.order = Order(planner, file, wells, self._folder.replaced(given.optimizer, step), step)
        wells = self.order.drilled(wells)
        last = None if given.ignore_end_date else planner.end_date
        counts = self.order.until(last, (len(wells.members),) * 2, file.at("end_date"))
        self._folder.write(given.output, replace(wells, counts=counts))

    def _select_wells(self, step: Step) -> None:
        given, rest = step.known_arguments(
            "-i/--input -o/--output [-m/--max-date] [-r/--real-bounds:2] [-s/--scaled-bounds:2]"
        )
        wells = self._folder.wells(given.input, step)
        if not (self.order and wells.counts):
            raise step.error("is understood only for the wells that `drill_planner` gives")
        match rest:
            case ["file", name] if len(variables := self._folder.replaced(name, step)) == 1:
                numbers = [variables[0].low, variables[0].guess, variables[0].high]
            case ["value", number]:
                numbers = [step.number(number)] * 3
            case []:
                numbers = [len(wells.members)] * 3
            case _:
                raise step.error("expected `value NUMBER`, or `file` and a file of one variable")
        if given.real_bounds and given.scaled_bounds:
            low, high, start, end = map(step.number, given.real_bounds + given.scaled_bounds)
            if start >= end:
                raise step.error("the scaled bounds must rise")
            numbers = [low + (high - low) * (each - start) / (end - start) for each in numbers]
        fewest, planned, most = (max(round(each), 0) for each in numbers)
        self._planned_count = planned if rest else self._planned_count
        counts = min(fewest, wells.counts[0]), min(most, wells.counts[1])
        counts = self.order.until(step.day(given.max_date), counts, step.place)
        self._folder.write(given.output, replace(wells, counts=counts))

    def _add_templates(self, step: Step) -> None:
        given = step.arguments("-i/--input -c/--config -o/--output")
        wells, file = (
            self._folder.wells(given.input, step),
            self._folder.document(given.config, step),
        )
        self._folder.write(given.output, with_templates(wells, file, self._folder.source))

    def _schmerge(self, step: Step) -> None:
        given = step.arguments("-s/--schedule -i/--input -o/--output")
        wells = self._used(self._folder.wells(given.input, step))
        base = self._folder.written(given.schedule, Rendered, step) or given.schedule
        latest = self.order.latest(wells.counts[1]) if self.order and wells.counts else None
        order = self.order.name if self.order else ""
        self._folder.write(given.output, Merged(base, wells, order, latest, step))

    def _template_render(self, step: Step) -> None:
        given = step.arguments(
            "-i/--input_files:+ -t/--template/--template_file -o/--output/--output_file"
        )
        self._folder.render(given.template, given.output, given.input_files, step)

    def _copy(self, step: Step) -> None:
        if len(step.words) != 2 or step.words[0].startswith("-"):
            raise step.error("expected a source and a target")
        source, target = step.words
        copy = self._installed.destination(source, target)
        self._folder.files.pop(in_run_folder(copy), None)
        if in_run_folder(source) in self._folder.files:
            self._folder.write(copy, self._folder.files[in_run_folder(source)])
        elif not self._simulation:
            self._installed.add(source, target, step.place)
        else:
            raise step.error("is understood only before the simulator")

    def _simulate(self, step: Step) -> None:
        if self._simulation:
            raise step.error("a study runs one deck for each realization, and this is a second")
        usage = "[-v/--version] [-n/--num-cpu] [-i/--ignore-errors:0] [--summary-conversion]"
        given, rest = step.known_arguments(usage)
        if not rest or rest[0].startswith("-"):
            raise step.error("expected the name of the deck first")
        keys = dict(_SIMULATORS[step.name.lower()])
        if rest[1:] and keys["kind"] != "opm_flow":
            raise step.error(f"the arguments {' '.join(rest[1:])} are not understood")
        keys |= {"command": ["flow", *rest[1:]]} if rest[1:] else {}
        if left := [f"--{key.replace('_', '-')}" for key, value in vars(given).items() if value]:
            advice = "give the simulator a `command` or a `launcher` if you need it"
            self.notes.append(f"{step.place}: {', '.join(left)} is not carried over; {advice}.")
        deck = in_run_folder(rest[0] if rest[0].upper().endswith(".DATA") else f"{rest[0]}.DATA")
        written = {
            k: each for k, each in self._folder.files.items() if isinstance(each, Merged | Rendered)
        }
        self._simulation = Simulation(deck, keys, step, written)

    def _npv(self, step: Step) -> None:
        given = step.arguments(
            "-s/--summary -c/--config [-i/--input] [-o/--output] [-sd/--start-date] "
            "[-ed/--end-date] [-rd/--ref-date] [-ddr/--default-discount-rate] "
            "[-der/--default-exchange-rate] [--multiplier]"
        )
        self._check_summary(given.summary, step)
        wells = self._used(self._folder.wells(given.input, step)) if given.input else None
        npv = read_npv(self._folder.document(given.config, step), given, wells, step)
        self._folder.write(given.output or "npv", npv)

    def _extract(self, step: Step) -> None:
        given = step.arguments(
            "-s/--summary -o/--output -k/--key -ed/--end-date/--date [-sd/--start-date] "
            "[-t/--type] [-m/--multiplier]"
        )
        self._check_summary(given.summary, step)
        self._folder.write(given.output, read_extract(given, step))

    def _check_summary(self, name: str, step: Step) -> None:
        case = self._simulation.deck[: -len(".DATA")] if self._simulation else None
        if case not in (in_run_folder(name), os.path.splitext(in_run_folder(name))[0]):  # noqa: PTH122
            raise step.error(f"{name} is not the summary of a deck that an earlier job runs")

    def _used(self, wells: Wells) -> Wells:
        self._counts.update([wells.counts] if wells.counts else [])
        return wells
