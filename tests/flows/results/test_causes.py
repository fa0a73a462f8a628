"""Failures as OPM Flow, Eclipse, Python and scripts report them."""

import pytest

from prefect_sbo.results.causes import cause_of, kind_of
from sbo_core.data.records import Request, Simulation

CRASH = "exited with status 1"
TALLY = (
    "\nError summary:\nWarnings          0\nInfo              21\nErrors            1\nBugs    0"
)
TRACEBACK = """Traceback (most recent call last):
  File "model.py", line 3, in evaluate
KeyError: 'x'
During handling of the above exception, another exception occurred:
Traceback (most recent call last):
  File "model.py", line 5, in evaluate
    raise Diverged(error)
Diverged: after 12 steps"""


def cause(error, log=""):
    return cause_of(Simulation(Request({}, None, "m"), None, error=error, log_tail=log))


@pytest.mark.parametrize(
    ("log", "line"),
    [
        (
            f"Error: Unknown keyword: PORX\nError: Unrecoverable errors while loading{TALLY}",
            "Error: Unknown keyword: PORX",
        ),
        (
            " @--  ERROR  AT TIME  0.0 DAYS (1-JAN-2020):\n @  LICENSE FAILURE\n @  CHECK SERVER",
            "@-- ERROR AT TIME 0.0 DAYS (1-JAN-2020): @ LICENSE FAILURE",
        ),
        (TRACEBACK, "Diverged: after 12 steps"),
        (f"Report step 4{TALLY}\nSegmentation fault\nbye", "Segmentation fault"),
        ("step 1\ndisk quota exceeded", "disk quota exceeded"),
    ],
)
def test_the_cause_of_a_crash_is_found_in_its_log(log, line):
    assert cause(CRASH, log) == f"{CRASH}: {line}"


def test_progress_is_no_cause():
    assert (
        cause("ran past its timeout of 5 s", "convergence failure") == "ran past its timeout of 5 s"
    )
    assert cause("stopped at day 3 of 9", f"Report step 4{TALLY}") == "stopped at day 3 of 9"


def test_failures_are_alike_whatever_their_days_and_folders_and_no_others_are():
    groups = [
        [("stopped at day 1260.5 of 3600", ""), ("stopped at day 90 of 3600", "")],
        [(CRASH, f"Error: No such file: /runs/000{n}-r{n}/perm{n}.inc") for n in (1, 2)],
        [(CRASH, "Error: No such file: /runs/0003-r3/grid.inc")],
        [(CRASH, f"no licence on {day}") for day in ("1-JAN-2030", "2030-02-11")],
        [(CRASH, f"Error: residual {size} at 0x7f{n}") for n, size in enumerate(["1e-3", "-2.5"])],
        [(CRASH, "Error: well OP-1 is dry")],
        [(CRASH, "Error: well OP-2 is dry")],
        [(CRASH, "")],
        [("exited with status 137", "")],
    ]
    kinds = [{kind_of(cause(*failure)) for failure in group} for group in groups]
    assert list(map(len, kinds)) == [1] * len(groups)
    assert len(set.union(*kinds)) == len(groups)
