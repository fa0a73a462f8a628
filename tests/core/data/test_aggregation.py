import pytest

from sbo_core.data.aggregation import aggregate
from sbo_core.study.ensemble import Objective

VALUES = {1: 10.0, 2: 20.0, 3: 40.0}
WEIGHTS = {1: 0.25, 2: 0.25, 3: 0.5}
SD = (0.25 * 17.5**2 + 0.25 * 7.5**2 + 0.5 * 12.5**2) ** 0.5


@pytest.mark.parametrize(
    ("risk", "maximized", "minimized"),
    [
        (None, 27.5, 27.5),
        ("worst_case", 10, 40),
        ({"standard_deviations": 2}, 27.5 - 2 * SD, 27.5 + 2 * SD),
        ({"cvar": 0.4}, (0.25 * 10 + 0.15 * 20) / 0.4, 40),
        ({"cvar": 1}, 27.5, 27.5),
    ],
)
def test_each_measure_leans_to_the_bad_side(risk, maximized, minimized):
    assert aggregate(Objective(maximize="v", risk=risk), VALUES, WEIGHTS) == pytest.approx(
        maximized
    )
    assert aggregate(Objective(minimize="v", risk=risk), VALUES, WEIGHTS) == pytest.approx(
        minimized
    )
