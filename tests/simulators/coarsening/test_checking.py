"""Tuning, refining and dropping a coarse model by its twins of full runs."""

from dataclasses import replace

import numpy as np
import pytest

from sbo_core.data.coarse_models import GIVEN_UP
from sbo_core.data.records import Request
from sbo_simulators.coarsening.agreement import Check, how_it_misleads
from sbo_simulators.coarsening.checking import keep_full_run
from sbo_simulators.coarsening.library import Library, Model
from sbo_simulators.coarsening.network import Size
from sbo_simulators.simulation import simulate

PLAN = {"RATE": 120.0, "ROW": 9.0}


def npv(file, simulator, controls):
    return simulate(file, Request(controls, None, simulator), file.directory / "run").outputs["npv"]


def test_tuning_on_one_full_run_mends_the_error_at_other_controls(small_study):
    file, other = small_study(coarse={"cells": 40, "cost": 1}), PLAN | {"RATE": 180.0}
    untuned = npv(file, "coarse", other)
    npv(file, "full", PLAN)
    twin = simulate(file, Request(PLAN, None, "coarse"), file.directory / "run")
    assert twin.attempts > 3  # the tuning is charged for
    tuned, full = npv(file, "coarse", other), npv(file, "full", other)
    assert abs(tuned - full) < abs(untuned - full) / 2


def test_a_model_that_stays_far_from_the_full_runs_is_dropped_for_good(small_study):
    file = small_study(coarse={"cells": 40, "cost": 50})
    full = simulate(file, Request(PLAN, None, "full"), file.directory / "run")
    keep_full_run(file, replace(full, series=full.series | {"FOPR": full.series["FOPR"] / 4}))
    for controls in (PLAN, PLAN | {"RATE": 50.0}):
        run = simulate(file, Request(controls, None, "coarse"), file.directory / "run")
        assert run.coarse_model == GIVEN_UP
        assert "because its volumes are" in run.error


def test_a_twin_that_is_killed_once_does_not_count_against_the_model(small_study, tmp_path):
    dies_once = (
        '! grep -q NNC "$2" || [ -e ../died ] || { touch ../died; kill $$; }; exec flow "$@"'
    )
    file = small_study(coarse={"cost": 50, "command": ["sh", "-c", dies_once, "sh"]})
    npv(file, "full", PLAN)
    assert npv(file, "coarse", PLAN) > 0
    assert (tmp_path / "died").exists()
    assert Library(file.results, file.study.simulators[1]).current().version == 1


@pytest.mark.parametrize(
    ("coarse", "misleads"),
    [
        (lambda full, realization: 0.6 * full + 30 * realization, False),
        (lambda full, realization: 200 - full, True),
    ],
)
def test_only_wrong_differences_within_a_realization_mislead(coarse, misleads):
    full = np.random.default_rng(0).normal(100, 10, size=6)
    checks = [Check("", n % 2, v, coarse(v, n % 2), 0.05, 30, 1, 1) for n, v in enumerate(full)]
    assert bool(how_it_misleads(checks)) == misleads
    assert not how_it_misleads(checks[:4])  # too few to tell


def test_of_two_workers_that_revise_at_once_both_go_on_with_the_first(small_study):
    file = small_study()
    one, other = (Library(file.results, file.study.simulators[1]) for _ in range(2))
    first = one.publish(Model(2, Size(refinement=3)))
    assert other.publish(Model(2, Size(), tuned_on=1)) == first == Model(2, Size(refinement=3))
    assert not list(file.results.rglob(".*"))
