import numpy as np
import pytest
from scipy import stats
from scipy.stats import qmc

from sbo_core.search.targets import Optimum, estimate_optimum, optimum_of, share_reached, target_of
from sbo_core.search.targets.beta_families import FAMILIES, best_fit, fit_family
from sbo_core.search.targets.clustering import spread_rows

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def hypercube(size, dimensions, seed=0):
    return qmc.LatinHypercube(dimensions, rng=seed).random(size)


def dome(points):
    return -np.sum((points - 0.37) ** 2, axis=1)


def hill(points):
    return np.exp(5 * dome(points))


def estimate(points, values):
    return estimate_optimum(points, np.asarray(values, dtype=float), np.random.default_rng(0))


def searched(design, count=40):
    steps = np.random.default_rng(1).normal(0, 0.01, (count, design.shape[1]))
    return np.vstack([design, 0.37 + steps])


@pytest.mark.parametrize("count", [2, 15, 100_000])
def test_the_uniform_family_has_the_textbook_bounds(count):
    fit = fit_family(np.linspace(3, 5, count), (1, 1))
    assert [3 - fit.lower, fit.upper - 5] == pytest.approx([2 / (count - 1)] * 2, rel=1e-4)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_family_is_recognized_and_its_bounds_are_unbiased(family):
    samples = 10 + 4 * np.random.default_rng(0).beta(*family, (300, 40))
    fits = [fit_family(sample, family) for sample in samples]
    assert np.mean([(f.lower, f.upper) for f in fits], axis=0) == pytest.approx([10, 14], abs=0.1)
    fitted = stats.beta(*family, fits[0].lower, fits[0].upper - fits[0].lower)
    assert fits[0].distance == pytest.approx(stats.kstest(samples[0], fitted.cdf).statistic)
    assert best_fit(stats.beta(*family).ppf((np.arange(200) + 0.5) / 200)).family == family


def test_the_interval_is_narrow_for_a_bowl_and_wide_for_a_barely_seen_hill():
    near, far = hypercube(20, 2), hypercube(30, 6)
    known, unknown = estimate(near, dome(near)), estimate(far, hill(far))
    assert known.low <= 0 <= known.high < known.low + 0.02 * np.ptp(dome(near))
    assert unknown.low <= 1 <= unknown.high
    assert unknown.high - unknown.low > np.ptp(hill(far))


def test_the_interval_mostly_holds_the_optimum_of_waves():
    held = []
    for seed in range(30):
        rng = np.random.default_rng(seed)
        dimensions = 1 + seed % 6
        points, peak = hypercube(10 * dimensions, dimensions, seed), rng.random(dimensions)
        found = estimate(points, np.cos(rng.uniform(3, 9, dimensions) * (points - peak)).mean(1))
        held.append(found.low <= 1 <= found.high)
    assert np.mean(held) >= 0.8


def test_a_peak_far_beyond_the_sample_is_not_promised():
    """The sample rises to its edge, and the function turns down past it."""
    points = 0.3 * hypercube(20, 2)
    found = estimate(points, np.sin(2 * points.sum(axis=1)))
    assert found.low <= 1 <= found.high


def test_units_do_not_matter_and_the_answer_repeats():
    points = hypercube(25, 3)
    plain, priced = estimate(points, hill(points)), estimate(points, 9e7 + 1e6 * hill(points))
    assert plain == estimate(points, hill(points))
    assert (priced.high - 9e7) / 1e6 == pytest.approx(plain.high, rel=1e-3)


@pytest.mark.parametrize(
    "values",
    [[1], [1, 2], [1, 2, 4], [7] * 12, [0] * 11 + [1], [0] + [1] * 11, [0, 1, 2] * 4, [0, 1e-300]],
    ids=str,
)
@pytest.mark.parametrize("layout", ["spread", "one point", "one column"])
def test_odd_samples_give_an_ordered_finite_interval(values, layout):
    points = hypercube(len(values), 2) * {"spread": 1, "one point": 0, "one column": [1, 0]}[layout]
    found = estimate(points, values)
    assert max(values) <= found.low <= found.estimate <= found.high < np.inf


def test_a_penalty_value_does_not_set_the_scale():
    points = hypercube(30, 2)
    values = dome(points)
    values[values.argmin()] = -1e12
    found = estimate(points, values)
    assert found.low <= 0 <= found.high < 10 * np.ptp(dome(points))


@pytest.mark.parametrize("dimensions", [1, 2, 8, 30])
def test_a_search_is_told_from_a_design(dimensions):
    rng = np.random.default_rng(0)
    design = rng.random((40, dimensions))
    assert len(spread_rows(design, rng)) == 40
    kept = spread_rows(searched(design), rng)
    assert np.sum(kept < 40) >= 25
    assert np.sum(kept >= 40) <= (15 if dimensions == 1 else 6)


def test_a_search_does_not_enter_the_beta_fit():
    points = searched(hypercube(40, 4), count=120)
    found = estimate(points, hill(points))
    assert found.family in [(1, 2.5), (1, 5)]  # good results are rare at random
    assert best_fit(hill(points)).family in [(2.5, 1), (5, 1)]
    assert found.low <= 1 <= found.high


def test_a_refuted_interval_moves_past_the_best_value():
    assert Optimum(2, 1, 4, (1, 1)).given(3) == Optimum(3, 3, 4, (1, 1))
    assert Optimum(2, 1, 4, (1, 1)).given(5) == Optimum(5, 5, 8, (1, 1))


@pytest.mark.parametrize(("goal", "sign"), [("maximize", 1), ("minimize", -1)])
def test_a_study_has_its_optimum_in_its_own_sign(make_study, bowl, run, goal, sign):
    study = make_study(objective={goal: "value"}, design={"size": 20}, stop={"max_cycles": 3})
    optimizer = run(study, lambda request: sign * bowl(request))
    data, best = optimizer.aggregate(), optimizer.result().value
    found = optimum_of(data)
    assert found.low <= 100 * sign <= found.high < found.low + 2
    assert min(sign * found.low, sign * found.high) >= sign * best
    median = np.median([each.outputs["value"] for each in optimizer.simulations[:20]])
    assert share_reached(data, (median + found.estimate) / 2) == pytest.approx(0.5)


@pytest.mark.parametrize("kind", ["linear", "output"])
def test_the_optimum_respects_constraints(make_study, bowl, run, kind):
    limit = {"linear": {"b": 1}} if kind == "linear" else {"output": "b"}
    study = make_study(
        constraints=[limit | {"max": 3}], design={"size": 60}, stop={"max_cycles": 0}
    )
    optimizer = run(study, lambda request: {"value": bowl(request), "b": request.controls["b"]})
    found = optimum_of(optimizer.aggregate())
    assert found.estimate == pytest.approx(82, abs=8)
    assert found.high < 95


def test_single_realizations_say_nothing_of_the_optimum(make_study, bowl, run):
    def optimum(method):
        settings = {"search": {"method": method}, "design": {"size": 12}, "stop": {"max_cycles": 0}}
        return optimum_of(run(make_study(realizations="1-3", **settings), bowl).aggregate())

    assert optimum("value_of_information") is None
    assert optimum("expected_improvement").estimate == pytest.approx(101.33, abs=1)


def test_the_stop_rule_aims_at_the_optimum(make_study, run):
    stop = {"probability_of_improvement": {"target": "optimum"}, "max_cycles": 0}
    study = make_study(design={"size": 8}, stop=stop)
    optimizer = run(study, lambda request: hill(np.array([[*request.controls.values()]]) / 5)[0])
    posterior = optimizer.refit(optimizer.aggregate())
    aim = optimum_of(posterior.data).estimate
    assert optimizer.cycles[-1].outlook.target == pytest.approx(aim)
    assert aim > posterior.in_user_units(target_of(posterior, None))
