import numpy as np
import pytest

from sbo_core.model.gp import bootstrap
from sbo_core.model.gp.directions import Direction
from sbo_core.model.gp.fitting import fit
from sbo_core.model.gp.gaussian_process import GaussianProcess
from sbo_core.model.gp.prior import Prior
from sbo_core.model.gp.sources import Term


def test_agrees_with_the_plain_bootstrap_that_draws_the_new_results_too(monkeypatch):
    monkeypatch.setattr(bootstrap, "REFITS", 200)
    rng, sources = np.random.default_rng(0), np.zeros(6, np.intp)
    terms = [Term("shared", np.ones((2, 2)), "shared", 1.0)]
    prior = Prior([Direction("x", "control", (0,))], terms, "gaussian", 0)
    points = np.array([0, 0.1, 0.25, 0.4, 0.5, 0.9, 0.7, 0.75])[:, None]
    process, _ = fit(prior, points[:6], sources, 50 + 9 * np.sin(8 * points[:6, 0]), {})
    whole = GaussianProcess.of(process.covariance, points, np.zeros(8, np.intp), np.zeros(8))
    errors = []
    for drawn in np.linalg.solve(whole.whitener, rng.standard_normal((8, 400))).T:
        again, _ = fit(prior, points[:6], sources, drawn[:6], {})
        errors.append(again.centre + again.scale * again.predict(points[6:]).mean - drawn[6:])
    expected = np.cov(np.transpose(errors))
    found = bootstrap.bootstrap_covariance(process, prior, points[6:], rng)
    assert found == pytest.approx(expected, rel=0.3)
    assert np.all(process.predict(points[6:]).variance() < 0.7 * expected.diagonal())
