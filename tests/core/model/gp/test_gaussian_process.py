from dataclasses import replace

import numpy as np
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, DotProduct, Matern

from sbo_core.model.gp import directions
from sbo_core.model.gp.fitting import fit
from sbo_core.model.gp.gaussian_process import GaussianProcess, cholesky
from sbo_core.model.gp.kernels import KERNELS
from sbo_core.model.gp.likelihood import Likelihood, Sample
from sbo_core.model.gp.prior import CONSTANT_VARIANCE, NOISE_FLOOR, Prior
from sbo_core.model.gp.sources import Sources
from sbo_core.study.controls import Control
from sbo_core.study.simulators import Simulator

CONTROLS = [Control(name=name, min=0, max=1) for name in "abc"]
AXES = directions.axes(CONTROLS)
KRIGING = Sources(np.ones(1), [Simulator(name="model")]).terms()
LENGTHS = [0.3, 0.7, 1.5]
WEIGHTS = np.array([0.5, 0.3, 0.2])
RNG = np.random.default_rng(0)
POINTS, ELSEWHERE = RNG.random((30, 3)), RNG.random((6, 3))
RESULTS = np.sin(4 * POINTS[:, 0]) + POINTS[:, 1] * POINTS[:, 2]
SINGLE, MIXED = np.zeros(30, dtype=int), RNG.integers(0, 9, 30)


def ensemble_prior(kernel):
    simulators = [
        Simulator(name="full", inadequacy=0.01),
        Simulator(name="coarse"),
        Simulator(name="crude", inadequacy=0.2),
    ]
    along = [replace(AXES[0], trend=10.0), *AXES[1:], *directions.sums(CONTROLS)]
    prior = Prior(along, Sources(WEIGHTS, simulators).terms(), kernel, 2)
    return prior, prior.values(np.random.default_rng(1).normal(0, 0.5, len(prior.names)))


@pytest.mark.parametrize("degree", [0, 1])
@pytest.mark.parametrize(
    ("kernel", "theirs"),
    [
        ("matern52", Matern(LENGTHS, nu=2.5)),
        ("matern32", Matern(LENGTHS, nu=1.5)),
        ("gaussian", RBF(LENGTHS)),
        ("exponential", Matern(LENGTHS, nu=0.5)),
        ("power_exponential", Matern(LENGTHS, nu=0.5)),  # at odds of 1 the exponent is 1
    ],
)
def test_agrees_with_scikit_learn(kernel, theirs, degree):
    prior = Prior(AXES, KRIGING, kernel, degree)
    named = {f"length {name}": length for name, length in zip("abc", LENGTHS, strict=True)}
    named |= {"trend 1": 0.4, "variance shared": 2.0, "noise": 1e-4, "exponent": 1.0}
    values = prior.values(prior.whiten(named))
    process = GaussianProcess.of(prior.covariance(values, 1.0), POINTS, SINGLE, RESULTS)

    # The trend is linear in 2x - 1, so scikit-learn gets those coordinates and doubled lengths.
    stretched = theirs.clone_with_theta(theirs.theta + np.log(2))
    whole = 2.0 * stretched + ConstantKernel(CONSTANT_VARIANCE)
    whole = whole + 0.4 * DotProduct(1e-12) if degree else whole
    reference = GaussianProcessRegressor(whole, alpha=1e-4 + NOISE_FLOOR, optimizer=None)
    reference.fit(2 * POINTS - 1, RESULTS)
    mean, covariance = reference.predict(2 * ELSEWHERE - 1, return_cov=True)

    prediction = process.predict(ELSEWHERE)
    assert prediction.mean == pytest.approx(mean, abs=1e-8)
    assert prediction.joint(prediction) == pytest.approx(covariance, abs=1e-8)
    assert prediction.variance() == pytest.approx(covariance.diagonal(), abs=1e-8)
    likelihood = Likelihood(Sample(prior, POINTS, SINGLE, RESULTS, 1.0), values).value
    constant = len(POINTS) * np.log(2 * np.pi) / 2
    assert likelihood - constant == pytest.approx(reference.log_marginal_likelihood_value_)


@pytest.mark.parametrize("kernel", KERNELS)
def test_likelihood_gradient_agrees_with_finite_differences(kernel, slopes):
    prior, values = ensemble_prior(kernel)
    sample = Sample(prior, POINTS, MIXED, RESULTS, 1.3)
    expected = slopes(lambda logs: Likelihood(sample, np.exp(logs[0])).value, np.log(values)[None])
    gradient, _ = Likelihood(sample, values).derivatives()
    assert gradient == pytest.approx(expected, rel=1e-4, abs=1e-6)


@pytest.mark.parametrize("kernel", KERNELS)
def test_posterior_gradients_agree_with_finite_differences(kernel, slopes):
    prior, values = ensemble_prior(kernel)
    process = GaussianProcess.of(prior.covariance(values, 1.0), POINTS, MIXED, RESULTS)
    sources, fixed = np.array([0, 4, 8, 1, 3, 5]), process.predict(POINTS[:1])

    def at(points):
        return process.predict(points, sources)

    here = at(ELSEWHERE)
    for gradient, function in [
        (here.mean_gradient(), lambda x: at(x).mean),
        (here.variance_gradient(), lambda x: at(x).variance()),
        (here.covariance_gradient(here.of(9)), lambda x: at(x).covariance(at(x).of(9))),
        (here.anchored(fixed)[1](np.ones((1, 1))), lambda x: at(x).joint(fixed)[:, 0]),
    ]:
        assert gradient == pytest.approx(slopes(function, ELSEWHERE), rel=1e-4, abs=1e-6)


def test_the_objective_is_the_weighted_mean_of_the_reference():
    sources = Sources(WEIGHTS, [Simulator(name="full"), Simulator(name="coarse")])
    process, _ = fit(Prior(AXES, sources.terms(), "matern52", 1), POINTS, MIXED % 6, RESULTS, {})
    each = process.predict(np.tile(ELSEWHERE[0], (3, 1)), np.arange(3))
    objective = process.predict(ELSEWHERE[:1])
    assert objective.mean[0] == pytest.approx(WEIGHTS @ each.mean)
    assert objective.variance()[0] == pytest.approx(WEIGHTS @ each.joint(each) @ WEIGHTS)


def test_an_inexact_reference_leaves_its_inadequacy_as_doubt():
    terms = Sources(np.ones(1), [Simulator(name="model", inadequacy=0.01)]).terms()
    prior = Prior(AXES, terms, "matern52", 0)
    covariance = prior.covariance(np.exp(prior.centre), 1.0)
    process = GaussianProcess.of(covariance, POINTS[:1], SINGLE[:1], RESULTS[:1])
    truth = CONSTANT_VARIANCE + 1
    expected = truth * 0.01 / (truth + 0.01)
    assert process.predict(POINTS[:1]).variance()[0] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("rounded", [[[1e-9, 5e-6], [5e-6, 2e-2]], [[-1e-10]], [[0.0]]])
def test_a_covariance_that_rounding_left_indefinite_has_a_factor(rounded):
    factor = cholesky(np.array(rounded))
    assert factor @ factor.T == pytest.approx(np.array(rounded), abs=1e-9)


def test_a_cholesky_update_equals_conditioning_afresh():
    prior, values = ensemble_prior("matern52")
    covariance = prior.covariance(values, 1.0)
    process = GaussianProcess.of(covariance, POINTS, MIXED, RESULTS)
    predicted = process.predict(ELSEWHERE[:2], np.array([4, 1])).mean
    afresh = GaussianProcess.of(
        covariance,
        np.vstack([POINTS, ELSEWHERE[:2]]),
        np.append(MIXED, [4, 1]),
        np.append(RESULTS, predicted),
    ).predict(ELSEWHERE)
    updated = process.expecting(ELSEWHERE[:2], np.array([4, 1])).predict(ELSEWHERE)
    assert updated.mean == pytest.approx(afresh.mean)
    assert updated.joint(updated) == pytest.approx(afresh.joint(afresh))


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(
    ("points", "results"),
    [
        (np.tile(POINTS[:10], (3, 1)), np.tile(RESULTS[:10], 3)),
        (POINTS, np.zeros(30)),
        (POINTS, np.full(30, 1e9 + 0.1)),
        (POINTS, 1e9 + RESULTS),
        (POINTS, 1e9 * RESULTS),
        (POINTS[:1], RESULTS[:1]),
    ],
    ids=["duplicates", "zero", "flat", "offset", "large", "one"],
)
def test_awkward_results_are_still_interpolated(kernel, points, results):
    prior = Prior(AXES, KRIGING, kernel, 1)
    process, _ = fit(prior, points, SINGLE[: len(points)], results, {})
    predicted = process.centre + process.scale * process.predict(points).mean
    assert predicted == pytest.approx(results, rel=0, abs=0.02 * np.ptp(results) + 1e-5)
    assert np.isfinite(process.predict(ELSEWHERE).variance()).all()


def test_the_fit_finds_the_control_that_matters():
    prior = Prior(AXES, KRIGING, "matern52", 0)
    _, found = fit(prior, POINTS, SINGLE, np.sin(9 * POINTS[:, 1]), {})
    assert 4 * found["length b"] < min(found["length a"], found["length c"])
