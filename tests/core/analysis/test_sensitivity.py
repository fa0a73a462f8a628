import numpy as np
import pytest
from numpy.random import default_rng

from sbo_core.analysis.sensitivity import sobol_indices
from sbo_core.model.surrogates.regressors import fit_regressor
from sbo_core.search.designs.sequences import sobol

pytestmark = pytest.mark.filterwarnings("error")

# The closed form for Ishigami and Homma's function with a = 7 and b = 0.1.
FIRST, TOTAL = [0.3139, 0.4424, 0], [0.5576, 0.4424, 0.2437]


def ishigami(points):
    x = np.pi * (2 * points.T - 1)
    return np.sin(x[0]) + 7 * np.sin(x[1]) ** 2 + 0.1 * x[2] ** 4 * np.sin(x[0])


def test_ishigamis_indices_whatever_the_offset_and_with_an_idle_control():
    first, total = sobol_indices(lambda x: 1e9 + ishigami(x), 4, default_rng(0))
    assert first[:3] == pytest.approx(FIRST, abs=0.01)
    assert total[:3] == pytest.approx(TOTAL, abs=0.01)
    assert first[3] == total[3] == 0


def test_a_group_holds_the_interactions_within_it():
    first, total = sobol_indices(ishigami, 3, default_rng(0), groups=[[0, 2], [1]])
    assert first == pytest.approx(TOTAL[:2], abs=0.01)
    assert total == pytest.approx(TOTAL[:2], abs=0.01)


def test_a_surrogate_of_ishigami_has_its_indices():
    rng = default_rng(0)
    points = sobol(256, 3, rng)
    first, total = sobol_indices(fit_regressor("gp", points, ishigami(points), rng), 3, rng)
    assert first == pytest.approx(FIRST, abs=0.03)
    assert total == pytest.approx(TOTAL, abs=0.03)


def test_among_many_controls_a_plane_shares_its_variance_by_squared_slopes():
    slopes = 0.7 ** np.arange(60)
    first, total = sobol_indices(lambda x: x @ slopes, 60, default_rng(0))
    assert total == pytest.approx(slopes**2 / (slopes @ slopes), abs=0.01)
    assert first == pytest.approx(total, abs=0.01)
    assert (first <= total).all()


def test_nothing_matters_to_a_flat_surrogate():
    assert not np.any(sobol_indices(lambda x: np.full(len(x), 0.1), 2, default_rng(0)))
