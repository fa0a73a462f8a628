"""Each design, surrogate and rule, and fixed controls, through the whole loop."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from sbo_core import SboError
from sbo_core.study.parts import SEARCH_RULES

THREE = [{"name": name, "min": 0, "max": 10} for name in "abc"]


@pytest.mark.parametrize("method", SEARCH_RULES.names)
def test_every_rule_finds_the_top_of_a_bowl(method, make_study, run, bowl):
    study = make_study(search={"method": method, "batch": 2}, stop={"max_simulations": 24})
    assert run(study, bowl).result().value > 99.5


@pytest.mark.parametrize("model", ["quadratic", "auto"])
def test_a_quadratic_takes_one_step_to_the_top_of_a_bowl(model, make_study, run, bowl):
    study = make_study(design={"size": 10}, surrogate={"model": model}, stop={"max_cycles": 1})
    optimizer = run(study, bowl)
    assert optimizer.study.method == "surrogate_optimum"
    assert optimizer.result().controls == pytest.approx({"a": 3, "b": 6}, abs=0.02)
    assert ("surrogate: quadratic" in optimizer.cycles[1].hyperparameters) == (model == "auto")


def test_a_batch_at_the_surrogates_optimum_is_spread_out(make_study, run, bowl):
    study = make_study(surrogate={"model": "tree"}, search={"batch": 4}, stop={"max_cycles": 1})
    points = [list(each.controls.values()) for each in run(study, bowl).cycles[1].requests]
    assert pdist(points).min() > 0.5


@pytest.mark.parametrize("method", sorted(set(SEARCH_RULES.names) - {"surrogate_optimum"}))
def test_a_rule_that_needs_a_variance_is_refused_without_one(method, make_study):
    with pytest.raises(ValueError, match=f"{method} needs a variance"):
        make_study(surrogate={"model": "mars"}, search={"method": method})


def test_a_random_pick_that_does_not_pay_does_not_end_the_study(make_study, run, bowl):
    study = make_study(
        simulators=[{"name": "model", "cost": 0.01}],
        search={"method": "confidence_bound", "deviations": 1000},
        stop={"value_of_information": True},
    )
    assert run(study, bowl).result().value > 99.9


def test_a_key_of_another_rule_is_refused(make_study):
    with pytest.raises(ValueError, match="only with `method: confidence_bound`"):
        make_study(search={"deviations": 3})


def test_the_optimum_is_no_target_without_a_random_design(make_study):
    search = {"method": "probability_of_improvement", "target": "optimum"}
    with pytest.raises(ValueError, match="needs a random design"):
        make_study(design={"method": "full_factorial"}, search=search)


def test_a_design_spends_no_points_on_a_fixed_control(make_study, run, bowl):
    controls = [*THREE[:2], {"name": "c", "fixed": 2.5}]
    design = {"method": "full_factorial", "size": 9}
    optimizer = run(make_study(controls=controls, design=design, stop={"max_cycles": 0}), bowl)
    tried = {tuple(run.request.controls.values()) for run in optimizer.simulations}
    assert tried == {(a, b, 2.5) for a in (0, 5, 10) for b in (0, 5, 10)}


def test_a_control_that_is_fixed_later_is_held_under_a_constraint(make_study, run, bowl):
    earlier = run(make_study(stop={"max_simulations": 10}), bowl)
    controls = [THREE[0], THREE[1] | {"fixed": 7}]
    limit = [{"linear": {"a": 1, "b": 1}, "max": 9}]
    study = make_study(controls=controls, constraints=limit, stop={"max_simulations": 18})
    later = run(study, bowl, earlier)
    assert {run.request.controls["b"] for run in later.simulations[10:]} == {7}
    assert later.result().controls == pytest.approx({"a": 2, "b": 7}, abs=1e-3)


def test_a_control_that_is_fixed_when_the_budget_is_spent(make_study, run, bowl):
    stop = {"max_simulations": 10}
    earlier = run(make_study(stop=stop), bowl)
    later = run(make_study(controls=[THREE[0], THREE[1] | {"fixed": 7}], stop=stop), bowl, earlier)
    with pytest.raises(SboError, match=r"fixed values .* raise the budget"):
        later.result()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"controls": [{"name": "a", "fixed": 1}]}, "every control is fixed"),
        ({"controls": [THREE[0], THREE[1] | {"fixed": 11}]}, "fixed at 11, outside 0 to 10"),
        (
            {
                "controls": [THREE[0], THREE[1] | {"fixed": 7}],
                "constraints": [{"linear": {"b": 1}, "max": 5}],
            },
            "no controls within their bounds",
        ),
    ],
)
def test_what_cannot_be_fixed(settings, cause, make_study):
    with pytest.raises(ValueError, match=cause):
        make_study(**settings)


def test_a_large_design_alone_fits_nothing(make_study, run, bowl):
    optimizer = run(make_study(design={"size": 500}, stop={"max_cycles": 0}), bowl)
    assert not optimizer.cycles[-1].hyperparameters
    assert optimizer.result().stop_reason == "max_cycles"
    assert optimizer.result().value == np.max([r.outputs["value"] for r in optimizer.simulations])
