"""`sbo coarsen`."""

from json import dumps
from pathlib import Path
from typing import TYPE_CHECKING

from prefect_sbo.cli.commands import app
from sbo_core.errors import InputError, SboError
from sbo_core.io.amounts import amount
from sbo_core.io.printing import say

if TYPE_CHECKING:
    from prefect_sbo.results.coarse_models import CoarseModel
    from sbo_core.study.ensemble import Objective


@app.command(sort_key=3)
def coarsen(
    study: Path,
    /,
    *,
    output: Path | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    json: bool = False,
) -> None:
    """Build the study's coarse model now, tune it, and check it against a full run.

    The simulations are stored as the study's first, so `sbo run` repeats none of them.

    Args:
        study: The study file.
        output: The folder for the results. By default `results`, beside the study file.
        workers: How many simulations run at once. By default as many as fit the cores.
        cluster: In place of the study's: a profile (.yaml), the name of a block, or `local`.
        json: Print JSON alone: `cells`, `full_cells`, `speedup`, and the `full_runs` so far.
    """
    from prefect_sbo.cli.launch import Connection
    from prefect_sbo.execution import coarsening
    from prefect_sbo.execution.open_study import open_study
    from prefect_sbo.results.coarse_models import coarse_models
    from sbo_core.study.loading import load_study
    from sbo_simulators.coarsening.refusals import foreseen_refusals

    simulators = load_study(study).study.simulators
    if not any(each.coarsens for each in simulators):
        raise InputError(
            f"{study} has no coarse model; add this under `simulators`:\n"
            f"  - {{name: coarse, coarsens: {simulators[0].name}}}"
        )
    with (
        Connection(silent=json) as prefect,
        open_study(study, output, workers, cluster, prefect.connect) as opened,
    ):
        for refusal in foreseen_refusals(opened.file):  # before a full run is spent on it
            raise SboError(refusal)
        coarsening.coarsen(opened, prefect.connect)
        data, contents = opened.optimizer.aggregate(), opened.store.contents
        models = coarse_models(data, contents, opened.store.folder)
    first, reference = models[0], simulators[0].name
    if first.given_up or not first.cells:
        raise SboError(first.given_up or "The study's budget has no room to check a coarse model.")
    own = (run for run in contents.simulations.values() if not run.imported)
    full_runs = sum(run.request.simulator == reference for run in own)
    if json:
        sizes = {"cells": first.cells, "full_cells": first.full_cells}
        say(dumps(sizes | {"speedup": first.speedup, "full_runs": full_runs}))
    else:
        say("\n\n".join(_description(each, data.study.objective) for each in models))
        say(f"\nThe study goes on from its {len(contents.simulations)} simulations with `sbo run`.")


def _description(model: "CoarseModel", objective: "Objective") -> str:
    from prefect_sbo.results.words import aligned

    if model.given_up:
        return f"{model.name}: {model.given_up}"
    rows = {"Simulator": model.name, "Cells": f"{model.cells:,} in place of {model.full_cells:,}"}
    if model.speedup:
        rows["Speed"] = f"{model.speedup:.3g} times that of a full run"
    rows["Tuned"] = f"on {model.tuned_on} of the full runs below" if model.tuned_on else "no"
    for full, coarse in model.pairs:
        assert full.outputs is not None
        assert coarse.outputs is not None
        theirs, own = (
            amount(e[objective.output], objective.unit) for e in (full.outputs, coarse.outputs)
        )
        rows[f"Simulation {full.request.number}"] = f"{theirs} in full, {own} coarse"
    return aligned(rows)
