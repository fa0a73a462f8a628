import pytest

from sbo_core.data.records import Request
from sbo_simulators.runners.licence import refusal_in
from sbo_simulators.runners.processes import LicenceUnavailableError
from sbo_simulators.runners.simulation import simulate

REQUEST = Request({"x": 1}, None, "m")


@pytest.mark.parametrize(
    "said",
    [
        " @           LICENSE FAILURE: ERROR NUMBER IS -4",
        " @   LICENSE ERROR  -1 FOR MULTI-SEGMENT WELL OPTION\n @ FEATURE IS INVALID.",
        " @ ECLIPSE option not allowed in license\n @ Run stopping",
        "License checkout failed.\nLicense Manager Error -4\nDiagnostic Information:",
        "Licensed number of users already reached.\nFeature: imex",
        "FlexNet Licensing error:-15,570",
        "RuntimeError: could not obtain a licence",
        "ERROR: Unable to connect to the license server 27000@server",
        "The license server is down or not responding.",
        "No licences are available",
        "All licenses in use (-22)",
        "error: the licence could not be checked out",
        "Licence granted\ntime step 40\nLost the server\nLicense server unreachable, stopping",
        "License checkout failed\nStopped at time step 0, after 0 iterations",
        "Starting\nWaiting for a license ...",
    ],
)
def test_a_refusal_is_known(said):
    assert refusal_in(said.splitlines())


@pytest.mark.parametrize(
    "said",
    [
        "Licensed to Acme. FLEXlm license checked out.\nError: negative pressure",
        " @ CHECKING FOR LICENSES\n @--  ERROR\n @ UNKNOWN WELL",
        "Your license expires in 10 days\nSegmentation fault",
        "Free software under the GNU General Public License, with no warranty.\nAborted",
        "If you see a license error, write to support.\nError: bad input",
        "Warning: license server 1 is down\nError: bad input",
        "Cannot connect to license server a\nLicense acquired from b\nError: bad input",
        "License checkout failed, trying again\nNewton did not converge",
        "Waiting for license\nReading the grid\nError: bad input",
        "License checkout failed for PARALLEL; continuing on one core\nError: bad input",
        "License errors: 0\nError: bad input",
        "  12: -- no licence available for this option\nError: bad input",
        "Error: cannot find the file LICENSE.txt",
        "",
    ],
)
def test_a_failure_is_not_taken_for_one(said):
    assert refusal_in(said.splitlines()) is None


def test_a_refusal_is_raised_at_once_and_only_from_a_run_that_failed(write_study, tmp_path):
    def run(script):
        keys = {"kind": "command", "command": ["sh", "-c", script], "results": "out", "retries": 3}
        return simulate(write_study(keys), REQUEST, tmp_path / "run")

    refusal = "echo x >> ../attempts; echo 'License checkout failed'"
    with pytest.raises(LicenceUnavailableError, match="License checkout failed"):
        run(f"{refusal}; exit 1")
    assert (tmp_path / "attempts").read_text() == "x\n"
    assert run(f"{refusal}; echo 5 > out").outputs == {"value": 5}


def test_eclipse_tells_of_it_in_the_prt_file_alone_and_exits_with_0(write_study, strip, tmp_path):
    report = (
        " @--  ERROR  AT TIME 0.0 DAYS ( 1-JAN-2030):\n @  LICENSE FAILURE: ERROR NUMBER IS -4\n"
    )
    keys = {"kind": "eclipse", "template": "A.DATA.j2", "files": ["said"]}
    file = write_study(
        keys | {"command": ["sh", "-c", "cp said A.PRT"]},
        {"A.DATA.j2": strip(), "said": report + " 0--READING DATA\n" * 500},
    )
    with pytest.raises(LicenceUnavailableError, match="ERROR NUMBER IS -4"):
        simulate(file, REQUEST, tmp_path / "run")
