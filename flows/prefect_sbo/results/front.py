"""The front of a stored study, in words."""

from collections.abc import Mapping, Sequence

from prefect_sbo.results.best import objective_of, shown_controls
from prefect_sbo.results.words import aligned
from sbo_core.data.records import FrontPoint
from sbo_core.io.amounts import amount
from sbo_core.store.contents import Contents
from sbo_core.study.ensemble import Objective
from sbo_core.study.objectives import Objectives, each_of

MAX_SHOWN = 10
"""Of a larger front the terminal shows the values alone."""


def has_front(contents: Contents) -> bool:
    return isinstance(objective_of(contents), Objectives)


def stored_front(contents: Contents) -> list[FrontPoint]:
    # These load SciPy, which the status of a study with one objective does without.
    from sbo_core.data.front import front_of
    from sbo_core.data.space import Space
    from sbo_core.data.training_data import TrainingData
    from sbo_core.study import Study

    study = Study.model_validate(contents.setup.settings)
    runs = [run for _, run in sorted(contents.simulations.items())]
    return front_of(TrainingData(study, Space(study.controls, study.constraints), runs))


def shown_values(objectives: Sequence[Objective], values: Mapping[str, float]) -> dict[str, str]:
    pairs = zip(objectives, values.items(), strict=True)
    return {label: amount(value, each.unit) for each, (label, value) in pairs}


def front_extent(contents: Contents) -> str:
    """Such as `5 points, with npv from 1 to 3 USD and FWPT from 20 to 90`."""
    if not (front := stored_front(contents)):
        return "no point yet that has run on every realization and meets the constraints"
    ranges = []
    for each, label in zip(each_of(objective_of(contents)), front[0].values, strict=True):
        low, *_, high = sorted(point.values[label] for point in front * 2)
        start = f"from {amount(low)} to " if low < high else ""
        ranges.append(f"{label} {start}{amount(high, each.unit)}")
    return f"{len(front)} point{'s' * (len(front) > 1)}, with {' and '.join(ranges)}"


def front_listing(contents: Contents) -> str:
    front, objectives = stored_front(contents), each_of(objective_of(contents))
    rows, has_room = {}, len(front) <= MAX_SHOWN
    for number, point in enumerate(front, start=1):
        parts = [shown_values(objectives, point.values)]
        parts += [shown_controls(contents, point.controls)] if has_room else []
        rows[f"Point {number}"] = "  at  ".join(
            "; ".join(f"{name} {text}" for name, text in part.items()) for part in parts
        )
    return aligned(rows) + ("" if has_room else "\n`sbo export` lists their controls.")
