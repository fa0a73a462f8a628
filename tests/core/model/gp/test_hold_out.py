import numpy as np
import pytest

from sbo_core.model.gp.gaussian_process import GaussianProcess
from sbo_core.model.gp.hold_out import hold_out_each_point


def test_it_equals_a_process_that_never_saw_the_point(make_study, bowl, run):
    study = make_study(realizations="1-3", design={"points": [{"a": 5, "b": 5}], "size": 12})
    optimizer = run(study, lambda request: None if request.number == 9 else bowl(request), cycles=1)
    posterior = optimizer.refit(optimizer.aggregate())
    process, observed = posterior.process, posterior.rows
    points, sources, results = (
        each[observed.succeeded] for each in (observed.points, observed.source, observed.results)
    )
    held = hold_out_each_point(process, len(results))
    assert held.results == pytest.approx(results)
    for point in points:
        out = (points == point).all(axis=1)
        others = points[~out], sources[~out], results[~out]
        blind = GaussianProcess.of(process.covariance, *others, process.centre, process.scale)
        prediction = blind.predict(points[out], sources[out])
        assert held.mean[out] == pytest.approx(process.centre + process.scale * prediction.mean)
        sd = process.scale * np.sqrt(prediction.variance() + process.covariance.noise)
        assert held.sd[out] == pytest.approx(sd, rel=1e-4)
