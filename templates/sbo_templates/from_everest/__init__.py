"""A study of an Everest configuration: `sbo init --from-everest`.

Nothing of Everest is run. What its jobs would write becomes the study's templates and prices.
"""

import re
import shutil
from collections.abc import Iterator
from pathlib import Path, PurePath

from sbo_templates.from_deck.ensemble import as_ranges
from sbo_templates.from_deck.templates import escaped
from sbo_templates.from_deck.writing import first_budget, shared_files, write_files
from sbo_templates.from_everest.cluster import (
    SUBMIT_COMMANDS,
    cluster_of,
    limits_of,
    most_running,
    unused_keys,
)
from sbo_templates.from_everest.config import Config
from sbo_templates.from_everest.controls import Controls
from sbo_templates.from_everest.deck import convert, main_name
from sbo_templates.from_everest.definitions import substituted
from sbo_templates.from_everest.documents import Place, Settings, open_document
from sbo_templates.from_everest.forward_model import ForwardModel
from sbo_templates.from_everest.installed import FOLDER, Installed
from sbo_templates.from_everest.objective import Outputs
from sbo_templates.from_everest.prices import Run
from sbo_templates.from_everest.writing import as_yaml, write_study

__all__ = ["prepare"]

_PROFILE = "cluster.yaml"


def prepare(draft: Path, path: Path) -> list[str]:
    """Write a study into the empty `draft`, and say what is not carried over."""
    place = substituted(open_document(path))
    config = place.read(Config)
    if config.workflows.get("pre_simulation"):
        raise place.at("workflows", "pre_simulation").error(
            "may change what is simulated, and a study runs no workflows; remove it if it does not"
        )
    weights = _weights(config, place)
    controls, installed = Controls(config, place), Installed(draft, list(weights))
    model = ForwardModel(config, place, controls, installed)
    simulator, run = _write_templates(draft, model, installed, controls)
    outputs = Outputs(config, place, model, run, list(weights.values()))
    notes = [*model.notes, *outputs.notes, *_left_out(config, place, controls, simulator["kind"])]

    settings = controls.settings()
    plan = {each["name"]: controls.plan[each["name"]] for each in settings}
    if order := model.order:
        settings.append(order.control(model.counts))
        plan[order.name] = model.planned_order
        notes += order.notes()
    if broken := next(controls.broken_by_plan(), None):
        notes.append(f"{broken}: the initial guesses break this, so the study has no plan.")
    free = (each for each in settings if "fixed" not in each)
    variables = sum(len(each.get("order", ())) or each.get("periods", 1) for each in free)
    study = {
        "name": path.stem,
        "seed": config.environment.random_seed,
        "controls": settings,
        "realizations": weights if len(set(weights.values())) > 1 else as_ranges(weights),
        "simulators": [
            {"name": "full", **simulator, **limits_of(config.simulator, simulator["kind"])}
        ],
        "objective": outputs.objective,
        "economics": outputs.economics,
        "drilling": order and order.settings(outputs.drilling_costs),
        "constraints": [*controls.constraints(), *outputs.constraints],
        "design": None if broken else {"points": [plan]},
        "stop": {
            "max_simulations": first_budget(variables, len(weights)),
            "probability_of_improvement": {"below": 0.05},
        },
        "cluster": _cluster(draft, config, place, notes),
        "keep": "failed" if config.simulator.delete_run_path else None,
    }
    write_study(draft, place, study, notes)
    return notes


def _weights(config: Config, place: Place) -> dict[int, float]:
    """A realization without weight has no bearing on any result."""
    numbers, given = list(config.model.realizations), config.model.realizations_weights
    weights = [1.0] * len(numbers) if given is None else given
    if len(weights) != len(numbers) or not any(weights):
        cause = f"needs a weight for each of the {len(numbers)} realizations, not all 0"
        raise place.at("model", "realizations_weights").error(cause)
    return {number: weight for number, weight in zip(numbers, weights, strict=True) if weight}


def _write_templates(
    draft: Path, model: ForwardModel, installed: Installed, controls: Controls
) -> tuple[Settings, Run]:
    """Returns the keys of the simulator, and what its runs are like."""
    simulation = model.simulation
    decks = {n: convert(simulation, installed, n, controls.plan) for n in installed.realizations}
    (number, first), *others = decks.items()
    for other, deck in others:
        if deck.run != first.run:
            cause = f"the decks of realizations {number} and {other} differ in their dates or units"
            raise simulation.step.error(cause)
    for name in (name for deck in decks.values() for name in deck.unread):
        raise simulation.written[name].step.error(f"writes {name}, which the deck does not include")
    files, main = shared_files({n: e.templates for n, e in decks.items()}, main_name(simulation))
    write_files(draft, files)
    home = PurePath(FOLDER, "{{ realization }}", escaped(str(PurePath(simulation.deck).parent)))
    return simulation.keys | {"template": main, "paths_from": str(home)}, first.run


def _cluster(draft: Path, config: Config, place: Place, notes: list[str]) -> Settings | None:
    """A queue that this machine cannot submit to becomes a profile, so that the study runs here."""
    cluster = cluster_of(config.simulator, place.at("simulator"))
    if cluster and not shutil.which(command := SUBMIT_COMMANDS[cluster["kind"]]):
        (draft / _PROFILE).write_text(as_yaml(cluster), encoding="utf-8")
        notes.append(
            f"This machine has no {command}, so the queue is in {_PROFILE}. "
            f"Where there is one, add `--cluster {_PROFILE}` to `sbo run`."
        )
        return None
    if not cluster and (workers := most_running(config.simulator)):
        notes.append(
            f"To run {workers} simulations at once, add `--workers {workers}` to `sbo run`."
        )
    return cluster


def _left_out(config: Config, place: Place, controls: Controls, kind: str) -> Iterator[str]:
    if unread := [each.label for each in controls.unread]:
        yield f"No job has a use for these variables: {', '.join(unread)}."
    if 0 in (config.model.realizations_weights or ()):
        yield "The realizations of weight 0 are left out."
    keys = [re.sub(r"\[\d+\]", "", each.key) for each, _ in place.unread(config)]
    keys += [key for key in ("install_jobs", "workflows") if getattr(config, key)]
    keys += [f"simulator.{key}" for key in unused_keys(config.simulator, kind)]
    if keys:
        yield f"Not carried over: {', '.join(dict.fromkeys(keys))}."
