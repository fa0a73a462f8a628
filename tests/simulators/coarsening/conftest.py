import json

import numpy as np
import pytest

from sbo_core.study.loading import load_study

SHAPE = (4, 12, 12)

DECK = """\
RUNSPEC
DIMENS
 12 12 4 /
METRIC
OIL
WATER
START
 1 JAN 2030 /
WELLDIMS
 3 4 1 3 /
UNIFIN
UNIFOUT
{RUNSPEC}
GRID
DX
 576*25 /
DY
 576*25 /
DZ
 576*4 /
TOPS
 144*2000 /
PORO
 576*0.2 /
PERMX
 {permeability} /
COPY
 PERMX PERMY /
 PERMX PERMZ /
/
{GRID}
PROPS
DENSITY
 880 1020 1 /
PVCDO
 200 1.1 8e-5 3 0 /
PVTW
 200 1.01 4e-5 0.8 0 /
ROCK
 200 4e-5 /
SWOF
 0.2 0 0.9 0
 0.35 0.04 0.5 0
 0.5 0.15 0.22 0
 0.65 0.34 0.06 0
 0.8 0.6 0 0 /
{PROPS}
SOLUTION
{SOLUTION}
SUMMARY
{SUMMARY}
SCHEDULE
{SCHEDULE}
WELSPECS
 INJ G 1 1 1* WATER /
 EAST G 12 {{{{ controls.ROW | int }}}} 1* OIL /
 NORTH G 3 12 1* OIL /
/
COMPDAT
 '*' 2* 1 4 OPEN 2* 0.2 /
/
WCONPROD
 EAST OPEN BHP 5* 180 /
 NORTH OPEN BHP 5* 180 /
/
WCONINJE
 INJ WATER OPEN RATE 100 1* 400 /
/
TSTEP
 2*60 /
WCONINJE
 INJ WATER OPEN RATE {{{{ controls.RATE }}}} 1* 400 /
/
TSTEP
 12*90 /
"""


@pytest.fixture
def small_study(tmp_path):
    """A study of a heterogeneous waterflood. Upper-case arguments add to the deck's sections."""

    def make(kind="opm_flow", coarse=None, **sections):
        rng = np.random.default_rng(1)
        logs = rng.normal(size=SHAPE).cumsum(axis=2) / 4 + rng.normal(size=(4, 1, 1)) / 2
        values = "\n ".join(f"{each:.1f}" for each in 200 * np.exp(logs).ravel())
        parts = dict.fromkeys(["RUNSPEC", "GRID", "PROPS", "SUMMARY", "SCHEDULE"], "")
        parts |= {"SOLUTION": "EQUIL\n 2000 200 2100 0 /"} | sections
        (tmp_path / "CASE.DATA.j2").write_text(DECK.format(permeability=values, **parts))
        study = {
            "controls": [
                {"name": "RATE", "min": 20, "max": 200},
                {"name": "ROW", "min": 1, "max": 12},
            ],
            "simulators": [
                {"name": "full", "kind": kind, "template": "CASE.DATA.j2", "cost": 100},
                {"name": "coarse", "coarsens": "full", **(coarse or {})},
            ],
            "objective": {"maximize": "npv"},
            "economics": {"oil_price": 300, "water_production_cost": 40},
        }
        (tmp_path / "study.yaml").write_text(json.dumps(study))
        return load_study(tmp_path / "study.yaml")

    return make
