"""Whether a stored study can go on under the study file as it now is, and with what settings."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from sbo_core.data.records import Simulation
from sbo_core.store.contents import Contents, Files, Setup, grouped, ungrouped
from sbo_core.store.recomputing import ChangedError, Derive, recomputed
from sbo_core.study import Study
from sbo_core.study.controls import Control
from sbo_core.study.section import Section

SectionT = TypeVar("SectionT", bound=Section)


def resume(
    stored: Contents | None,
    study: Study,
    setup: Setup,
    workers: int,
    derive: Derive,
    *,
    approval: bool = False,
) -> tuple[Study, Contents]:
    """The resolved study, and what its store starts from. `setup` is the file's, unresolved."""
    if stored is None or not stored.is_proven:
        # There is no result to invalidate, and the failures may be what the user has just mended.
        unchanged = stored and stored.setup.given == setup.given
        study = _settle(study, stored.setup, workers) if stored and unchanged else study
        study = study.resolved(workers, approval=approval)
        return study, Contents(replace(setup, settings=study.model_dump(mode="json")))

    before = Study.model_validate(stored.setup.settings)
    study = _settle(study, stored.setup, workers)
    if changes := [*_control_changes(before, study), *_model_changes(before, study, stored, setup)]:
        raise ChangedError("\n".join(changes))
    simulations = _set_aside(stored, setup)
    known = {name: ungrouped(groups) for name, groups in stored.setup.inputs.items()}
    inputs = {
        name: grouped(known.get(name, {}) | ungrouped(groups))
        for name, groups in setup.inputs.items()
    }
    setup = replace(
        setup, settings=study.model_dump(mode="json"), inputs=inputs, workers=stored.setup.workers
    )
    return study, replace(recomputed(stored, before, study, derive, simulations), setup=setup)


def _settle(study: Study, stored: Setup, workers: int) -> Study:
    """Fill in what the file leaves open as the stored study had it."""
    before = Study.model_validate(stored.settings)
    settled = _inherit(study, before, stored.given)
    forced = study.surrogate.model != before.surrogate.model or study.has_front != before.has_front
    method = study.search.method or (study.method if forced else before.method)
    # A batch counts points under one method and simulations under the other.
    batch = study.search.batch or (before.search.batch if method == before.method else None)
    overlap = study.search.overlap
    if overlap is None:
        overlap = bool(before.search.overlap) and study.search.batch is None
    search = settled.search.model_copy(
        update={"method": method, "batch": batch, "overlap": overlap}
    )
    earlier = {control.name: control for control in before.controls}
    controls = tuple(_with_bounds(each, earlier.get(each.name, each)) for each in settled.controls)
    return settled.model_copy(update={"search": search, "controls": controls}).resolved(workers)


def _with_bounds(control: Control, before: Control) -> Control:
    """One that is fixed and given no bounds keeps those that its results lie within."""
    if control.min < control.max or control.is_discrete:
        return control
    bounds = {"min": min(control.min, before.min), "max": max(control.max, before.max)}
    return control.model_copy(update=bounds | ({"scale": "linear"} if bounds["min"] <= 0 else {}))


def _inherit(section: SectionT, before: SectionT, given_before: Mapping[str, Any]) -> SectionT:
    """Keep each value that neither file states. A key that the user deleted is not brought back."""
    kept: dict[str, Any] = {}
    for key, value in section:
        old, stated = getattr(before, key), (key in section.model_fields_set, key in given_before)
        if not any(stated):
            kept[key] = old
        elif key in ("controls", "simulators"):
            olds = {
                each.name: (each, given) for each, given in zip(old, given_before[key], strict=True)
            }
            kept[key] = tuple(
                _inherit(each, *olds[each.name]) if each.name in olds else each for each in value
            )
        elif key == "stop" and not all(stated):
            continue  # the default rules apply only where none is listed
        elif isinstance(value, Section) and old is not None and key != "objective":
            kept[key] = _inherit(value, old, given_before.get(key, {}))
    return section.model_copy(update=kept)


def _control_changes(before: Study, study: Study) -> Iterator[str]:
    old, new = ({each.name: each for each in one.controls} for one in (before, study))
    yield from (f"the control {name} was removed" for name in old if name not in new)
    for name, control in new.items():
        if name not in old:
            yield f"the control {name} was added"
        else:
            keys = ("periods", "integer", "date", "choices", "order")
            yield from _key_changes(f"the control {name}", old[name], control, *keys)
    if (before.drilling and before.drilling.timing) != (study.drilling and study.drilling.timing):
        yield "`drilling` has changed in more than its costs"
    if (before.realizations is None) != (study.realizations is None):
        yield f"`realizations` was {'added' if study.realizations else 'removed'}"


def _model_changes(before: Study, study: Study, stored: Contents, setup: Setup) -> Iterator[str]:
    asked = {request.simulator for cycle in stored.cycles for request in cycle.requests}
    present = {simulator.name: simulator for simulator in study.simulators}
    for old in before.simulators:
        subject = f"the simulator {old.name}"
        if old.name not in present:
            if old.name in asked:
                yield f"{subject} was removed"
        elif succeeded := _succeeded(stored, old.name):
            yield from _key_changes(subject, old, present[old.name], *old.identity)
            changes = _changed_files(stored.setup, setup, old.name)
            # A change to some realizations sets their results aside. One to all is another model.
            if all(changes.values()):
                lines = (change for each in succeeded for change in changes.get(each, ()))
                yield from (f"{subject}: {change}" for change in dict.fromkeys(lines))


def _succeeded(stored: Contents, simulator: str) -> list[int | None]:
    """The realizations of the study as it was, on which a simulator has given a result."""
    runs = (
        r for r in stored.simulations.values() if r.succeeded and not (r.imported or r.set_aside)
    )
    done = {run.request.realization for run in runs if run.request.simulator == simulator}
    return (
        [each for each in ungrouped(stored.setup.inputs[simulator]) if each in done] if done else []
    )


def _changed_files(before: Setup, now: Setup, simulator: str) -> dict[int | None, list[str]]:
    """For each realization that the study had and still has."""
    old, templates = ungrouped(before.inputs[simulator]), {*before.templates, *now.templates}
    return {
        realization: list(_file_changes(old[realization], files, templates))
        for realization, files in ungrouped(now.inputs[simulator]).items()
        if realization in old
    }


def _set_aside(stored: Contents, setup: Setup) -> dict[int, Simulation]:
    """Mark what ran on files that have changed since, and unmark it if they have been restored."""
    simulations = dict(stored.simulations)
    for name in setup.inputs.keys() & stored.setup.inputs.keys():
        old, new = ungrouped(stored.setup.inputs[name]), ungrouped(setup.inputs[name])
        changes = _changed_files(stored.setup, setup, name)
        for number, run in stored.simulations.items():
            realization = run.request.realization
            if run.request.simulator == name and changes.get(realization) and not run.imported:
                ran_on = run.set_aside or _digest(old[realization])
                is_restored = ran_on == _digest(new[realization])
                simulations[number] = replace(run, set_aside="" if is_restored else ran_on)
    return simulations


def _digest(files: Files) -> str:
    return hashlib.sha256(repr(sorted(files.items())).encode()).hexdigest()[:16]


def _file_changes(old: Files, new: Files, templates: set[str]) -> Iterator[str]:
    for path in sorted({*old, *new}):
        if path in old and path in new:
            if old[path] != new[path]:
                yield f"{path} has changed"
        # An included template comes and goes with its realization, or else its parent has changed.
        elif path not in templates:
            yield f"{path} was {'removed' if path in old else 'added'}"


def _key_changes(subject: str, old: Section, new: Section, *keys: str) -> Iterator[str]:
    values = [section.model_dump(mode="json", include=set(keys)) for section in (old, new)]
    for key in keys:
        if values[0][key] != values[1][key]:
            was, now = ("not set" if each[key] is None else each[key] for each in values)
            yield f"{subject}: `{key}` was {was} and is now {now}"
