"""The contract of each part that plugs in, as tests for pytest.

    class TestGreatestDoubt(SearchRuleContract):
        name = "greatest_doubt"

The part is found by its entry point, so its package must be installed.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sbo_core.data.records import Outlook, Request
from sbo_core.model.surrogates.regressors import fit_regressor
from sbo_core.optimizer import Optimizer
from sbo_core.search.rules.protocol import search_rule
from sbo_core.search.stopping.rules import stop_rules
from sbo_core.study import Study
from sbo_core.study.parts import DESIGNS, design_size

__all__ = ["DesignContract", "SearchRuleContract", "StopRuleContract", "SurrogateContract"]


def _study(**settings: Any) -> Study:
    return Study.model_validate(
        {
            "controls": [{"name": name, "min": 0, "max": 10} for name in "ab"],
            "simulators": [{"name": "model", "cost": 0.01}],
            "objective": {"maximize": "value"},
            "stop": {"max_simulations": 20},
        }
        | settings
    )


def _hills(request: Request) -> float:
    a, b = np.array(list(request.controls.values()))
    return float(np.sin(a / 2) + np.cos(b / 3) + 0.1 * (request.realization or 0))


def _run(optimizer: Optimizer, cycles: float = np.inf) -> Optimizer:
    while len(optimizer.cycles) < cycles and (requests := optimizer.ask()):
        for request in requests:
            optimizer.tell(request, _hills(request))
    return optimizer


class _Contract:
    name: str
    """That of the entry point."""
    settings: Mapping[str, Any] = {}


class SearchRuleContract(_Contract):
    def study(self, batch: int | None = 2, **settings: Any) -> Study:
        search = {"method": self.name, "batch": batch, "options": dict(self.settings)}
        return _study(search=search, **settings)

    def test_its_score_is_finite_and_has_the_gradient_that_it_states(self) -> None:
        optimizer = _run(Optimizer(self.study()), cycles=2)
        posterior, rng = optimizer.refit(optimizer.aggregate()), np.random.default_rng(0)
        assert posterior
        scorer = search_rule(optimizer.study).scorer(posterior, rng)
        points, sources, step = rng.random((5, 2)), np.zeros(5, np.intp), 1e-6
        score = scorer(points, sources)
        assert score.value.shape == (5,)
        assert np.isfinite(score.value).all()
        rises = [
            scorer(points + shift, sources).value - scorer(points - shift, sources).value
            for shift in step * np.eye(2)
        ]
        slopes = np.transpose(rises) / (2 * step)
        np.testing.assert_allclose(score.gradient(), slopes, rtol=1e-2, atol=1e-3)

    def test_a_resumed_study_makes_the_same_requests(self) -> None:
        study = self.study(stop={"max_cycles": 3})
        whole, begun = _run(Optimizer(study)), _run(Optimizer(study), cycles=2)
        resumed = _run(Optimizer(study, begun.cycles, begun.simulations))
        assert resumed.simulations == whole.simulations

    def test_free_workers_get_new_requests_within_the_limits(self) -> None:
        limit = [{"linear": {"a": 1, "b": 1}, "max": 9}]
        optimizer = Optimizer(self.study(None, realizations="1-2", constraints=limit))
        asked = running = optimizer.ask(3)
        while running:
            optimizer.tell(running[0], _hills(running[0]))
            new = optimizer.ask(4 - len(running))
            asked, running = asked + new, running[1:] + new
        assert optimizer.finished
        assert 12 < len(asked) <= 20
        assert len({repr((each.controls, each.realization)) for each in asked}) == len(asked)
        assert max(np.sum(list(each.controls.values())) for each in asked) < 9 + 1e-6


class StopRuleContract(_Contract):
    def study(self) -> Study:
        return _study(stop={"max_cycles": 4, "custom": {self.name: dict(self.settings)}})

    def test_it_answers_any_outlook_with_a_sentence_or_nothing(self) -> None:
        (rule,) = stop_rules(self.study().stop)
        for outlook in (Outlook(0.0, 0.0, 0.0, 0.0), Outlook(1e9, 1.0, 1.0, -5.0)):
            for count in (1, 2, 50):
                answer = rule.fires([outlook] * count, "USD")
                assert answer is None or answer.endswith(".")
                assert answer == rule.fires([outlook] * count, "USD"), "it must keep no state"

    def test_a_study_with_it_ends_with_an_answer(self) -> None:
        result = _run(Optimizer(self.study())).result()
        assert result.stop_reason
        assert result.value == _hills(Request(result.controls, None, "model"))


class SurrogateContract(_Contract):
    def test_it_explains_most_of_a_slope_and_repeats_itself(self) -> None:
        points, new = np.random.default_rng(0).random((2, 40, 2))
        fits = [
            fit_regressor(self.name, points, points @ [3, -1], np.random.default_rng(1))(new)
            for _ in range(2)
        ]
        np.testing.assert_array_equal(fits[0], fits[1])
        assert np.var(fits[0] - new @ [3, -1]) < np.var(new @ [3, -1]) / 2

    def test_two_results_are_enough_for_a_prediction(self) -> None:
        predict = fit_regressor(self.name, np.eye(2), np.arange(2.0), np.random.default_rng(0))
        assert np.isfinite(predict(np.full((3, 2), 0.5))).all()


class DesignContract(_Contract):
    def test_it_gives_as_many_distinct_points_of_the_unit_cube_as_it_says(self) -> None:
        for dimensions, wanted in ((3, 1), (3, 30), (6, 100)):
            size = design_size(self.name, dimensions, wanted)
            assert design_size(self.name, dimensions, size) == size, "a stored study has this size"
            points, again = (
                DESIGNS[self.name].points(size, dimensions, np.random.default_rng(0))
                for _ in range(2)
            )
            np.testing.assert_array_equal(points, again)
            assert np.unique(points, axis=0).shape == (size, dimensions)
            assert 0 <= points.min() <= points.max() <= 1
