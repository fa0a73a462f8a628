"""Whether a stored study can go on under the study file as it now is, and with what settings."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeAlias, TypeVar

from sbo_core.errors import InputError, SboError
from sbo_core.records import Simulation
from sbo_core.store.contents import Contents, Digests, Setup
from sbo_core.study import Study
from sbo_core.study.section import Section
from sbo_core.study.simulators import Simulator

SectionT = TypeVar("SectionT", bound=Section)
Derive: TypeAlias = Callable[[Study, Simulation], Mapping[str, float]]
"""A simulation's outputs from its stored series. Raises SboError if they do not suffice."""


class ChangedError(InputError):
    """The study file no longer describes the stored results. One line for each change."""


def resume(
    stored: Contents | None, study: Study, setup: Setup, workers: int, derive: Derive
) -> tuple[Study, Contents]:
    """The resolved study, and what its store starts from. `setup` is the file's, unresolved."""
    if stored is None or not stored.succeeded:
        # There is no result to invalidate, and the failures may be what the user has just mended.
        unchanged = stored and stored.setup.given == setup.given
        study = _settle(study, stored.setup, workers) if stored and unchanged else study
        study = study.resolved(workers)
        return study, Contents(replace(setup, settings=study.model_dump(mode="json")))

    before = Study.model_validate(stored.setup.settings)
    study = _settle(study, stored.setup, workers)
    if changes := [*_control_changes(before, study), *_model_changes(before, study, stored, setup)]:
        raise ChangedError("\n".join(changes))
    simulations = stored.simulations
    if (before.economics, before.outputs) != (study.economics, study.outputs):
        simulations = {key: _rederived(each, study, derive) for key, each in simulations.items()}
    former = {
        name: {path: digest for path, digest in known.items() if path not in setup.inputs[name]}
        for name, known in _known_inputs(stored.setup).items()
    }
    setup = replace(setup, settings=study.model_dump(mode="json"), former_inputs=former)
    return study, Contents(setup, stored.cycles, simulations)


def _settle(study: Study, stored: Setup, workers: int) -> Study:
    """Fill in what the file leaves open as the stored study had it."""
    before = Study.model_validate(stored.settings)
    settled = _inherit(study, before, stored.given)
    method = study.search.method or (study.method if study.objective.risk else before.method)
    # A batch counts points under one method and simulations under the other.
    batch = study.search.batch or (before.search.batch if method == before.method else None)
    search = settled.search.model_copy(update={"method": method, "batch": batch})
    return settled.model_copy(update={"search": search}).resolved(workers)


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
    used = {each.request.simulator for each in stored.simulations.values() if each.succeeded}
    present = {simulator.name: simulator for simulator in study.simulators}
    old_ensemble, ensemble = _ensemble(before), _ensemble(study)
    for old in before.simulators:
        subject = f"the simulator {old.name}"
        if old.name not in present:
            yield f"{subject} was removed"
        elif old.name in used:
            yield from _key_changes(subject, old, present[old.name], *_identity(old))
            known, now = _known_inputs(stored.setup)[old.name], setup.inputs[old.name]
            for path, digest in now.items():
                if known.get(path, digest) != digest:
                    yield f"{subject}: {path} has changed"
                elif path not in known and ensemble <= old_ensemble:
                    yield f"{subject}: {path} was added"
            if ensemble >= old_ensemble:
                gone = [path for path in stored.setup.inputs[old.name] if path not in now]
                yield from (f"{subject}: {path} was removed" for path in gone)


def _identity(simulator: Simulator) -> list[str]:
    """The keys that say which model it is. A deck's `command` says only where Flow is installed."""
    keys = ["kind", "template", "function", "results"]
    return [*keys, "command"] if simulator.kind == "command" else keys


def _key_changes(subject: str, old: Section, new: Section, *keys: str) -> Iterator[str]:
    values = [section.model_dump(mode="json", include=set(keys)) for section in (old, new)]
    for key in keys:
        if values[0][key] != values[1][key]:
            was, now = ("not set" if each[key] is None else each[key] for each in values)
            yield f"{subject}: `{key}` was {was} and is now {now}"


def _ensemble(study: Study) -> set[int | None]:
    return {*study.weights, *(study.validation.realizations if study.validation else ())}


def _known_inputs(setup: Setup) -> Digests:
    return {
        name: {**setup.former_inputs.get(name, {}), **now} for name, now in setup.inputs.items()
    }


def _rederived(simulation: Simulation, study: Study, derive: Derive) -> Simulation:
    if simulation.outputs is None:
        return simulation
    outputs, subject = simulation.outputs, f"simulation {simulation.request.number}"
    if study.simulator(simulation.request.simulator).writes_summary:
        try:
            outputs = derive(study, simulation)
        except SboError as error:
            raise ChangedError(f"what {subject} stored cannot give the outputs: {error}") from error
    if missing := [name for name in study.outputs if name not in outputs]:
        raise ChangedError(f"the output {missing[0]} is new, and {subject} did not store it")
    return replace(simulation, outputs=outputs)
