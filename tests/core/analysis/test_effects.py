import numpy as np
import pytest

from sbo_core.analysis.effects import effects_at


def test_under_a_shared_limit_a_control_rises_only_as_another_gives_way(make_study, run):
    """On a + b = 10, the objective is -2 (a - 5)² - 8."""
    study = make_study(
        constraints=[{"linear": {"a": 1, "b": 1}, "max": 10}],
        design={"size": 25, "points": [{"a": 5, "b": 5}]},
    )
    optimizer = run(study, lambda run: -sum((x - 7) ** 2 for x in run.controls.values()), cycles=1)
    data = optimizer.aggregate()
    best = data.point({"a": 5.0, "b": 5.0})
    effects = effects_at(best, optimizer.refit(data), np.random.default_rng(0))
    effect, reach = effects.each[0], np.sqrt(effects.tolerance / 2)
    assert np.isnan(effect.alone.objective[effect.values > 5.001]).all()
    assert effect.alone.near[1] == pytest.approx(5)
    assert effect.retuned.near == pytest.approx((5 - reach, 5 + reach), abs=0.15)
    a = effect.values
    expected = -((a - 7) ** 2) - (np.minimum(10 - a, 7) - 7) ** 2
    assert effect.retuned.objective == pytest.approx(expected, rel=0.05, abs=0.5)
