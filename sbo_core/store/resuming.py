"""Whether a stored study can go on under the study file as it now is, and with what settings."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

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
    inputs = {
        name: grouped(_relied_on(stored, name) | ungrouped(groups))
        for name, groups in setup.inputs.items()
    }
    setup = replace(setup, settings=study.model_dump(mode="json"), inputs=inputs)
    return study, replace(recomputed(stored, before, study, derive), setup=setup)


def _settle(study: Study, stored: Setup, workers: int) -> Study:
    """Fill in what the file leaves open as the stored study had it."""
    before = Study.model_validate(stored.settings)
    settled = _inherit(study, before, stored.given)
    forced = study.objective.risk or study.surrogate.model != before.surrogate.model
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
    if control.min < control.max:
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
        elif isinstance(value, Section) and old is not None:
            kept[key] = _inherit(value, old, given_before.get(key, {}))
    return section.model_copy(update=kept)


def _control_changes(before: Study, study: Study) -> Iterator[str]:
    old, new = ({each.name: each for each in one.controls} for one in (before, study))
    yield from (f"the control {name} was removed" for name in old if name not in new)
    for name, control in new.items():
        if name not in old:
            yield f"the control {name} was added"
        else:
            yield from _key_changes(f"the control {name}", old[name], control, "periods", "integer")
    if (before.realizations is None) != (study.realizations is None):
        yield f"`realizations` was {'added' if study.realizations else 'removed'}"


def _model_changes(before: Study, study: Study, stored: Contents, setup: Setup) -> Iterator[str]:
    asked = {request.simulator for cycle in stored.cycles for request in cycle.requests}
    present = {simulator.name: simulator for simulator in study.simulators}
    templates = {*stored.setup.templates, *setup.templates}
    for old in before.simulators:
        subject = f"the simulator {old.name}"
        if old.name not in present:
            if old.name in asked:
                yield f"{subject} was removed"
        elif relied_on := _relied_on(stored, old.name):
            yield from _key_changes(subject, old, present[old.name], *old.identity)
            changes = (
                f"{subject}: {change}"
                for realization, files in ungrouped(setup.inputs[old.name]).items()
                if realization in relied_on
                for change in _file_changes(relied_on[realization], files, templates)
            )
            yield from dict.fromkeys(changes)


def _relied_on(stored: Contents, simulator: str) -> dict[int | None, Files]:
    """The files behind a simulator's results, by realization. Any other is free to change."""
    run = (each for each in stored.simulations.values() if not each.imported)
    requests = (each.request for each in run if each.succeeded)
    succeeded = {request.realization for request in requests if request.simulator == simulator}
    known = ungrouped(stored.setup.inputs[simulator]) if succeeded else {}
    return {realization: files for realization, files in known.items() if realization in succeeded}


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
