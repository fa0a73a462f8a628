"""The `sbo` command. Each command imports what it needs, so that the small ones answer at once."""

import shlex
import signal
import sys
from contextlib import suppress
from importlib.metadata import version
from json import dumps
from pathlib import Path

from cyclopts import App, CycloptsError, Parameter

from prefect_sbo.printing import say, tolerate_any_locale
from sbo_core.amounts import amount
from sbo_core.errors import InputError, SboError

BAD_INPUT, FAILURE = 2, 1

app = App(
    name="sbo",
    help="Find the best controls for an expensive simulator in few simulations.",
    version=lambda: version("prefect-sbo"),
    default_parameter=Parameter(negative=()),
    result_action="return_value",
    suppress_keyboard_interrupt=False,
)


@app.command(sort_key=1)
def init(template: str, folder: Path, /, *, data: Path | None = None) -> None:
    """Write a ready study.

    Args:
        template: waterflood, egg or branin.
        folder: Where to write it.
        data: The folder of the Egg model's files, for the template egg.
    """
    import sbo_templates

    sbo_templates.write(template, folder, data)
    say(f"Wrote the study. Run it with: sbo run {shlex.quote(str(folder / 'study.yaml'))}")


@app.command(sort_key=2)
def check(study: Path, /) -> None:
    """Validate a study, render its decks and find its programs, without simulating.

    Args:
        study: The study file.
    """
    from sbo_core.advice import warnings
    from sbo_core.study.loading import load_study
    from sbo_simulators.checking import check_study

    file = load_study(study)
    check_study(file)
    _warn(warnings(file.study))
    say(f"{study} is ready to run.")


@app.command(sort_key=3)
def evaluate(
    study: Path,
    /,
    *controls: str,
    simulator: str | None = None,
    workers: int | None = None,
    json: bool = False,
) -> None:
    """Simulate one set of controls on every realization.

    Args:
        study: The study file.
        controls: NAME=VALUE for each control, or NAME=1,2,3 for one with periods.
        simulator: Another simulator than the study's first.
        workers: How many simulations run at once. By default as many as fit the cores.
        json: Print JSON alone.
    """
    from prefect_sbo import evaluation
    from prefect_sbo.status import aligned
    from prefect_sbo.workers import count_workers
    from sbo_core.aggregation import aggregate
    from sbo_core.study.loading import load_study
    from sbo_simulators.checking import check_study

    file = load_study(study)
    point, objective = evaluation.parse_controls(file.study, controls), file.study.objective
    check_study(file)
    simulator = simulator or file.study.reference.name
    values = evaluation.evaluate(file, point, simulator, count_workers(file.study, workers))
    value = aggregate(objective, values, file.study.weights)
    realizations = {str(key): each for key, each in values.items() if key is not None}
    if json:
        say(dumps({"value": value, "realizations": realizations}))
    else:
        rows = {f"Realization {key}": each for key, each in realizations.items()}
        rows[objective.output] = value
        say(aligned({label: amount(each, objective.unit) for label, each in rows.items()}))


@app.command(sort_key=4)
def run(study: Path, /, *, output: Path | None = None, workers: int | None = None) -> None:
    """Run a study, or resume it.

    Args:
        study: The study file.
        output: The folder for its results. By default `results`, beside the study file.
        workers: How many simulations run at once. By default as many as fit the cores.
    """
    from prefect_sbo.launch import launch
    from prefect_sbo.open_study import open_study
    from prefect_sbo.status import description
    from sbo_core.advice import warnings

    with open_study(study, output, workers) as opened:
        contents, folder = opened.store.contents, opened.store.folder
        _warn(warnings(opened.file.study))
        if not opened.optimizer.finished:
            if contents.simulations:
                say(f"Resuming after {len(contents.simulations)} simulations")
            launch(opened, study)
    opened.result()  # raises, with the reason, if the study has no answer
    say(f"Results are in {folder}\n\n{description(contents, folder)}")


@app.command(sort_key=5)
def status(folder: Path, /, *, json: bool = False) -> None:
    """Show where a study stands, also while it runs.

    Args:
        folder: The study's output folder.
        json: Print JSON alone.
    """
    from prefect_sbo.status import description, summary
    from sbo_core.store.folder import read

    contents = read(folder, series=False)
    say(dumps(summary(contents)) if json else description(contents, folder))


@app.command(sort_key=6)
def ui(*, port: int | None = None) -> None:
    """Serve the Prefect UI with past studies, until Ctrl-C.

    Args:
        port: The port on 127.0.0.1. By default any free one.
    """
    from prefect_sbo.server import started

    if port is not None and not 0 <= port < 2**16:
        raise InputError(f"--port must be from 0 to 65535, not {port}")
    with suppress(KeyboardInterrupt), started(port or 0) as server:
        server.wait_until_ready()
        say(f"The Prefect UI is at {server.url}/v2/runs (Ctrl-C ends it)")
        server.wait_forever()


def main() -> None:
    tolerate_any_locale()
    # Being told to end, or losing the terminal, unwinds like Ctrl-C: simulators end, results stay.
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) is not signal.SIG_IGN:  # as under nohup
            signal.signal(number, signal.default_int_handler)
    try:
        app(exit_on_error=False, print_error=False)
    except (CycloptsError, InputError) as error:
        _exit(str(error), BAD_INPUT)
    except (SboError, OSError) as error:
        _exit(str(error), FAILURE)
    except KeyboardInterrupt:
        _exit("Interrupted. The same `sbo run` resumes a study where it stopped.", FAILURE)


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
        say(f"Warning: {warning}", error=True)


def _exit(message: str, status: int) -> None:
    say(message, error=True)
    sys.exit(status)
