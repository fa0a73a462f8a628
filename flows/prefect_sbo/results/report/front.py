"""The trade-off between several objectives: a chart for each two of them, and the points."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from prefect_sbo.charts.axis import Axis
from prefect_sbo.charts.plot import BLUE, GREY, ORANGE, Chart, Mark, titled
from prefect_sbo.results.best import shown_controls
from prefect_sbo.results.report.wording import measure
from prefect_sbo.results.stored_study import StoredStudy
from sbo_core.data.front import front_points, values_at
from sbo_core.data.training_data import Point
from sbo_core.model.gp.fitting import thinned

MAX_DOTS = 1000


@dataclass(frozen=True)
class Row:
    name: str
    values: list[float]
    controls: dict[str, str]


@dataclass(frozen=True)
class Front:
    aims: list[str]
    """Such as `maximizes the expected NPV`."""
    titles: list[str]
    size: int
    rows: list[Row]
    """The points of the front, and then the user's plan."""
    charts: list[Chart]


def front_section(stored: StoredStudy) -> Front | None:
    study, data = stored.study, stored.data
    if not study.has_front:
        return None

    def row(name: str, point: Point) -> Row:
        values = list(values_at(data, point).values())
        return Row(name, values, shown_controls(stored.contents, point.controls))

    points = front_points(data)
    front = [row(f"Point {number}", point) for number, point in enumerate(points, start=1)]
    plan = [row("Your plan", point) for point in data.complete if point is stored.plan]
    rest = [point for point in data.answers if point not in points and point is not stored.plan]
    others = [row("Not on the front", rest[index]) for index in thinned(len(rest), MAX_DOTS)]
    aims, titles = [], []
    for each in study.objectives:
        name = measure(study.model_copy(update={"objective": each}))
        aims.append(f"{'maximizes' if each.maximize else 'minimizes'} the {name}")
        titles.append(titled(name, each.unit))

    def chart(up: int, along: int) -> Chart:
        def places(rows: Sequence[Row]) -> list[tuple[float, float]]:
            return [(each.values[along], each.values[up]) for each in rows]

        marks = [
            Mark("specks", places(others), GREY, "other controls"),
            Mark("dots", places(front), BLUE, "the front", [each.name for each in front]),
            Mark("rings", places(plan), ORANGE, "your plan"),
        ]
        return Chart(titles[up], Axis(titles[along]), Axis(), marks)

    charts = [chart(*pair) for pair in combinations(range(len(titles)), 2)] if front else []
    return Front(aims, titles, len(front), front + plan, charts)
