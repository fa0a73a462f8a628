import shutil

import pytest

from prefect_sbo.execution.on_worker import simulate_on_worker
from sbo_core.data.records import Request
from sbo_core.errors import InputError
from sbo_core.store.journal import result_file
from sbo_simulators.validation.checking import check_study
from sbo_simulators.validation.proof import ProofError, prove

SECOND_YEAR = ("END", "WCONINJE\n 'INJ' WATER OPEN RATE 20 1* 500 /\n/\nTSTEP\n 4*90 /\nEND")


@pytest.fixture
def study(write_study, strip, tmp_path):
    """The original reports no well, and finds its rock through a nested include and a link."""
    model = tmp_path / "field/model"
    model.mkdir(parents=True)
    (tmp_path / "field/include").mkdir()
    (tmp_path / "field/include/poro.inc").write_text("PORO\n  10*0.25 /\n")
    (model / "rock.inc").write_text("INCLUDE\n '../model/../include/poro.inc' /\n")
    rock = ("PORO\n  10*0.25 /", "INCLUDE\n 'rock.inc' /")
    (model / "A.DATA").write_text(strip(SECOND_YEAR, rock))
    (tmp_path / "LINK.DATA").symlink_to(model / "A.DATA")

    def write(*edits, economics=None, **keys):
        template = strip(SECOND_YEAR, ("RATE 40", "RATE {{ controls.x }}"), *edits)
        counting = ["sh", "-c", f'echo >> {tmp_path}/count; exec "$@"', "sh"]
        simulator = {"template": "A.DATA.j2", "original": "../LINK.DATA", "launcher": counting}
        return write_study(
            simulator | keys,
            {"A.DATA.j2": template},
            controls=[{"name": "x", "min": 0, "max": 99}],
            objective={"maximize": "FOPT"},
            economics=economics,
            design={"points": [{"x": 40}]},
        )

    return write


@pytest.fixture
def run(tmp_path):
    def run(file, number, rate=40):
        request, folder = Request({"x": rate}, None, "m", number), tmp_path / f"runs/{number}"
        return simulate_on_worker(
            file, request, folder, rendered=False, must_end=lambda: False, doubt_seconds=0
        )

    return run


def test_the_plan_costs_one_more_run_once_and_the_original_is_left_alone(study, run, tmp_path):
    file, counts = study(), []
    before = {path: path.stat().st_mtime_ns for path in (tmp_path / "field").rglob("*")}
    for number, rate in enumerate([30, 40, 40]):
        simulation = run(file, number, rate)
        assert (simulation.succeeded, simulation.log_tail) == (True, "")
        counts.append(len((tmp_path / "count").read_text()))
    assert counts == [1, 3, 4]
    assert {path: path.stat().st_mtime_ns for path in (tmp_path / "field").rglob("*")} == before

    edited = study(("RATE 20", "RATE 25"))
    for number, rate in [(3, 40), (4, 30)]:  # going on with other controls does not get round it
        with pytest.raises(ProofError, match="water injected by the well INJ up to 2031-03-27"):
            run(edited, number, rate)
        assert not result_file(tmp_path / f"runs/{number}").exists()
    mended = run(study(("RATE 20", "RATE 20.0")), 4, 30)
    assert mended.series["FWIT"][-1] == pytest.approx(360 * (30 + 20))


@pytest.mark.skipif(not shutil.which("flow"), reason="needs OPM Flow")
def test_flow_is_the_judge_on_request(study):
    flow = {"kind": "opm_flow", "launcher": None}
    assert prove(study(**flow)) == []
    with pytest.raises(
        ProofError, match="INJ up to 2031-03-27: 16,650 sm3, and 16,200 in the deck"
    ):
        prove(study(("RATE 20", "RATE 25"), **flow))


def test_a_small_difference_is_only_a_warning(study):
    assert "only to within 0.1" in prove(study(("RATE 20", "RATE 20.1")))[0]
    with pytest.raises(ProofError, match="well INJ"):  # the same, beside a short forecast
        prove(study(("RATE 20", "RATE 20.1"), economics={"cash_from": "2031-09-23"}))
    with pytest.raises(ProofError, match="ends on 2031-09-23, and the deck on 2031-12-22"):
        prove(study(("4*90 /\nEND", "3*90 /\nEND")))


def test_an_original_that_cannot_run_stops_no_study(study, run, tmp_path):
    (tmp_path / "field/include/poro.inc").write_text("PORO\n  3*0.25 /\n")
    simulation = run(study(), 1)
    assert simulation.succeeded
    assert "not proved" in simulation.log_tail
    gone = study(original="GONE.DATA")
    assert "GONE.DATA does not exist" in check_study(gone)[0]
    with pytest.raises(InputError, match=r"original.*GONE.DATA does not exist"):
        prove(gone)
