"""The time and cost of a study as its file now stands, by the run times that are known."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from prefect_sbo.results.activity import Activity, Schedule
from prefect_sbo.results.progress import Progress, State, has_ended
from prefect_sbo.results.words import aligned
from sbo_core.data.records import Cycle, Phase, Request, Simulation
from sbo_core.errors import SboError
from sbo_core.store.contents import Contents, Setup
from sbo_core.store.folder import read
from sbo_core.study import Study


def estimate(study: Study, folder: Path, workers: int, seconds: float | None = None) -> str:
    """Empty if there is none. `seconds` is a run time of the reference, from outside the study."""
    contents = _stored(study, folder)
    if contents and contents.setup.given == study.model_dump(mode="json", exclude_unset=True):
        study = Study.model_validate(contents.setup.settings)
    else:
        study = study.resolved(workers)
        setup = Setup("", {}, study.model_dump(mode="json"))
        if contents:
            contents.setup = setup
            if has_ended(contents):  # under other settings it goes on
                contents.cycles.append(Cycle(len(contents.cycles), Phase.DESIGN, (), ""))
        elif seconds:
            timed = Simulation(Request({}, None, study.reference.name), {}, seconds)
            contents = Contents(setup, simulations={0: timed})
        else:
            return ""
    schedule, earlier = Schedule.of(study, workers), Activity.read(folder)
    activity = replace(earlier, schedule=schedule) if earlier else Activity(schedule)
    rows = Progress(contents, folder, activity, State.PAUSED).to_come()
    return f"\nWith {workers} at once, by the run times so far:\n{aligned(rows)}" if rows else ""


def _stored(study: Study, folder: Path) -> Contents | None:
    with suppress(SboError):
        contents = read(folder, series=False)
        names = {run.request.simulator for run in contents.simulations.values()}
        is_its_own = contents.setup.settings["name"] == study.name
        if is_its_own and contents.is_proven and names <= {s.name for s in study.simulators}:
            return contents
    return None
