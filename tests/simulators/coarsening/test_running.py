"""Coarse models against the full runs of their own simulator."""

import shutil

import pytest

from sbo_core.data.coarse_models import GIVEN_UP
from sbo_core.data.records import Request
from sbo_simulators.coarsening.library import Model
from sbo_simulators.coarsening.network import Size
from sbo_simulators.coarsening.running import CoarseRunner
from sbo_simulators.results.summary import read_summary
from sbo_simulators.simulation import simulate

PLAN = {"RATE": 120.0, "ROW": 9.0}

AWKWARD = {
    "RUNSPEC": "FAULTDIM\n 2 /\nGRIDOPTS\n YES 2 /\nENDSCALE\n/\nAQUDIMS\n 4* 1 600 /",
    "GRID": """\
EQUALS
 MULTNUM 1 /
 MULTNUM 2 1 12 1 12 3 4 /
 ACTNUM 0 5 7 3 4 1 4 /
 PORO 1e-6 4 12 6 9 2 2 /
/
MINPV
 1 /
PINCH
 5 /
MULTREGT
 1 2 0.1 /
/
FAULTS
 F 8 8 1 9 1 4 X /
/
MULTFLT
 F 0.02 /
/
NNC
 2 2 1 10 10 4 3 /
/
BOX
 1 12 1 2 1 4 /
MULTPV
 96*2 /
ENDBOX
EDIT
MULTIPLY
 TRANY 0.2 1 12 10 10 1 4 /
/""",
    "PROPS": "EQUALS\n SWCR 0.25 /\n SWCR 0.3 1 6 1 12 1 4 /\n/",
    "SOLUTION": """\
EQUIL
 2000 200 2012 0 /
AQUFETP
 1 2012 201 1e8 1e-4 5 /
/
AQUANCON
 1 1 12 1 12 1 4 'K+' /
/""",
    "SUMMARY": "BPR\n 6 6 1 /\n/",
}


def full_run(file, controls=PLAN):
    run = simulate(file, Request(controls, None, "full"), file.directory / "full")
    assert run.succeeded, (run.error, run.log_tail)
    return run


def coarse_run(file, cells, controls=PLAN):
    runner = CoarseRunner(file, "coarse", file.directory / "coarse")
    run = runner.run(Model(1, Size(cells)), Request(controls, None, "coarse"))
    assert run.simulation.succeeded, (run.simulation.error, run.simulation.log_tail)
    return run


def totals(run):
    return [run.series[name][-1] for name in ("FOPT", "FWPT", "FWIT")]


@pytest.mark.parametrize(("kind", "sections"), [("opm_flow", AWKWARD), ("waterflood", {})])
def test_it_is_the_full_model_when_nothing_merges_and_near_it_otherwise(
    small_study, kind, sections
):
    # A command of its own keeps Flow's time steps and tolerances as the full run's.
    file = small_study(kind, {"command": ["flow"]} if sections else {}, **sections)
    full = full_run(file)
    assert totals(coarse_run(file, 10_000).simulation) == pytest.approx(totals(full), rel=2e-3)
    coarse = coarse_run(file, 100)
    assert 70 < coarse.cells < 130
    assert coarse.simulation.outputs["npv"] == pytest.approx(full.outputs["npv"], rel=0.1)


def test_a_control_may_move_a_well(small_study):
    file, moved = small_study(), PLAN | {"ROW": 1.0}
    full = [full_run(file, each).outputs["npv"] for each in (PLAN, moved)]
    coarse = [coarse_run(file, 120, each).simulation.outputs["npv"] for each in (PLAN, moved)]
    assert coarse[0] - coarse[1] == pytest.approx(full[0] - full[1], rel=0.3)


def test_a_restart_begins_from_the_mean_state_of_each_block(small_study, tmp_path):
    full_run(small_study(SCHEDULE="RPTRST\n BASIC=2 /"))
    for suffix in ("UNRST", "SMSPEC", "UNSMRY"):
        shutil.copy(tmp_path / f"full/CASE.{suffix}", tmp_path / f"BASE.{suffix}")
    sections = {"SOLUTION": "RESTART\n BASE 6 /", "SUMMARY": "FOIP", "SCHEDULE": "SKIPREST"}
    file = small_study(coarse={"command": ["flow"]}, **sections)
    full, whole = full_run(file), coarse_run(file, 10_000).simulation
    assert whole.outputs["npv"] == pytest.approx(full.outputs["npv"], rel=1e-3)
    coarse_run(file, 120)
    own, theirs = (read_summary(tmp_path / each / "CASE").series for each in ("coarse", "full"))
    assert own["TIME"][0] > 480
    assert own["FOIP"][0] + own["FOPT"][0] == pytest.approx(
        theirs["FOIP"][0] + theirs["FOPT"][0], rel=1e-3
    )


@pytest.mark.parametrize(
    ("sections", "reason"),
    [
        ({"RUNSPEC": "DUALPORO"}, "the deck has dual porosity (DUALPORO)"),
        ({"GRID": "CARFIN\n L 1 1 1 1 1 1 2 2 2 /\nENDFIN"}, "the deck has local grids (CARFIN)"),
        ({"SCHEDULE": "MULTFLT\n F 2 /\n/"}, "the deck's schedule changes the grid (MULTFLT)"),
    ],
)
def test_what_would_be_lost_is_refused_in_a_sentence(small_study, tmp_path, sections, reason):
    run = simulate(small_study(**sections), Request(PLAN, None, "coarse"), tmp_path / "run")
    assert run.coarse_model == GIVEN_UP
    assert run.error == f"The study runs without its coarse model, because {reason}."
