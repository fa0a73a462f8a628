"""The `sbo` program: its signals, its errors and its exit status."""

import signal
import sys
from importlib import import_module
from pkgutil import iter_modules

from cyclopts import CycloptsError

from prefect_sbo.cli import commands
from sbo_core.errors import InputError, SboError
from sbo_core.io.printing import say, tolerate_any_locale

BAD_INPUT, FAILURE = 2, 1

_SERVER_FAULT = (
    "The Prefect server {trouble}. Every finished simulation is kept, and the same command "
    "goes on from there."
)


def main() -> None:
    tolerate_any_locale()
    for command in iter_modules(commands.__path__):
        import_module(f"{commands.__name__}.{command.name}")
    # Being told to end, or losing the terminal, unwinds like Ctrl-C: simulators end, results stay.
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) is not signal.SIG_IGN:  # as under nohup
            signal.signal(number, signal.default_int_handler)
    try:
        commands.app(exit_on_error=False, print_error=False)
    except (CycloptsError, InputError) as error:
        _exit(str(error), BAD_INPUT)
    except (SboError, OSError) as error:
        _exit(str(error), FAILURE)
    except KeyboardInterrupt:
        advice = " The same `sbo run` resumes a study where it stopped."
        _exit("Interrupted." + advice * (sys.argv[1:2] == ["run"]), FAILURE)
    except MemoryError:
        _exit("Out of memory. Allow this process more (ulimit -v, or the job's memory).", FAILURE)
    except Exception as error:
        import httpx  # slow to load, and loaded already if it is the cause

        if not isinstance(error, httpx.HTTPError):
            raise
        from prefect_sbo.execution.api import trouble

        _exit(_SERVER_FAULT.format(trouble=trouble(error)), FAILURE)


def _exit(message: str, status: int) -> None:
    say(message, error=True)
    sys.exit(status)
