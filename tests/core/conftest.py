import numpy as np
import pytest

from sbo_core import Optimizer, Study


@pytest.fixture
def make_study():
    """Two controls from 0 to 10 and one simulator, unless the test says otherwise."""

    def make(**settings):
        return Study.model_validate(
            {
                "controls": [{"name": name, "min": 0, "max": 10} for name in "ab"],
                "simulators": [{"name": "model"}],
                "objective": {"maximize": "value"},
                "stop": {"max_simulations": 30},
            }
            | settings
        )

    return make


@pytest.fixture
def bowl():
    """Realization r peaks at (3 + r, 6) with 100 + r; the mean of 1-3 at (5, 6) with 101.33."""

    def simulate(request):
        shift = request.realization or 0
        a, b = request.controls["a"], request.controls["b"]
        return 100 + shift - (a - 3 - shift) ** 2 - 2 * (b - 6) ** 2

    return simulate


@pytest.fixture
def run():
    """Run a study to its end, or for some cycles, going on from an earlier optimizer if given."""

    def run_study(study, simulate, earlier=None, cycles=np.inf, seconds=0.0):
        records = (earlier.cycles, earlier.simulations) if earlier else ()
        optimizer = Optimizer(study, *records)
        while len(optimizer.cycles) < cycles and (requests := optimizer.ask()):
            for request in requests:
                optimizer.tell(request, simulate(request), seconds=seconds)
        return optimizer

    return run_study


@pytest.fixture
def slopes():
    """Central differences of a function of rows, each row's value depending on that row alone."""

    def differences(function, points, step=1e-5):
        shifts = step * np.eye(points.shape[1])
        columns = [function(points + shift) - function(points - shift) for shift in shifts]
        return np.transpose(columns) / (2 * step)

    return differences
