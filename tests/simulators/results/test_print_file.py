"""The words with which Flow 2022.10 and 2026.04 close a well, as they wrote them."""

import pytest

from sbo_simulators.results.print_file import PrintFile, read_print_file

STEP = "Starting time step 0, stepsize 2.00682 days, at day 2/92, date = 03-Jan-2030\n"
INOPERABLE = "Well INJ will be shut as it can not operate under current reservoir conditions.\n"
ITERATION = "   2  6.531e-15  2.347e-08  0.000e+00  1.452e-13  2.347e-07  0.000e+00   Strict\n"
FAILED = "   Well INJ did not converge in 50 inner iterations (1 switches, 1 status changes).\n"
SOLVED = "   Well INJ converged in 1 inner iterations (0 control/status switches).\n"
STOPPED = " well INJ gets STOPPED during iteration\n"

SOLVERS_FAULT = PrintFile(shut_wells={"INJ": "03-Jan-2030"})
IN_DOUBT = PrintFile(inoperable_wells=["INJ"])


@pytest.mark.parametrize(
    ("said", "read"),
    [
        ("Well INJ will be shut because it cannot get converged.\n", SOLVERS_FAULT),
        ("Well INJ will be shut because it fails to converge.\n", SOLVERS_FAULT),
        (INOPERABLE * 2, IN_DOUBT),
        (INOPERABLE.replace("shut", "stopped"), IN_DOUBT),
        (INOPERABLE.replace("INJ", "A 1"), PrintFile(inoperable_wells=["A 1"])),
        ("well INJ will be stopped due to rate economic limit\n", PrintFile()),
        ("INJ will be shut due to ratio economic limit\n", PrintFile()),
        ("INJ will be shut due to last completion closed\n", PrintFile()),
        (STOPPED + " well INJ gets REVIVED during iteration\n", PrintFile()),
    ],
)
def test_a_well_is_closed_by_the_solver_by_the_deck_or_in_doubt(tmp_path, said, read):
    (tmp_path / "A.PRT").write_text(STEP + said + STEP.replace("Jan", "Feb"))
    assert read_print_file(tmp_path / "A") == read


@pytest.mark.parametrize(
    ("solves", "read"),
    [
        (FAILED + ITERATION, SOLVERS_FAULT),
        (SOLVED + ITERATION + FAILED + STOPPED + ITERATION, SOLVERS_FAULT),
        (FAILED + SOLVED.replace("INJ", "INJ2") + ITERATION, SOLVERS_FAULT),
        (FAILED + SOLVED + STOPPED + ITERATION, IN_DOUBT),
        (
            FAILED + "estimateOperableBhp: Did not find operable BHP for well INJ\n" + ITERATION,
            IN_DOUBT,
        ),
        (FAILED + ITERATION + ITERATION, IN_DOUBT),
        (SOLVED + ITERATION + FAILED, IN_DOUBT),
        (FAILED + ITERATION + STEP, IN_DOUBT),
    ],
)
def test_the_debug_file_can_show_that_an_inoperable_well_was_not_solved(tmp_path, solves, read):
    (tmp_path / "A.PRT").write_text(STEP + INOPERABLE)
    (tmp_path / "A.DBG").write_text(STEP + solves + INOPERABLE)
    assert read_print_file(tmp_path / "A") == read
