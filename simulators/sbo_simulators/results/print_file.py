"""What Flow and Eclipse say of a run in its PRT, DBG and ECLEND files, whatever its exit status."""

import mmap
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from sbo_simulators.results.summary import case_files

MAX_ERRORS = 20
MAX_ERROR_LETTERS = 300

_Text = mmap.mmap | bytes

_END_BYTES = 4000
# A pattern that begins with plain text passes quickly over a file of hundreds of megabytes.
_SHUT = re.compile(rb"Well (.+) will be shut because it (?:cannot get converged|fails to converge)")
_INOPERABLE = re.compile(rb"Well (.+) will be (?:shut|stopped) as it can not operate")
_NEWTON_ROW = re.compile(rb"\n +\d+ +\d\.\d+e[-+]\d.*")
_DATE = re.compile(rb"date = (\S+)")
_ECLIPSE_ERROR = re.compile(rb"@-- *(?:ERROR|Error|BUG|Bug)\b(.*)((?:\n *@(?!--).*)*)")
_ECLIPSE_COUNT = re.compile(rb"^ *(?:Errors|Bugs) +(\d+)\s*$", re.MULTILINE)
_FLOW_ENDING = b"Error summary:"
_FLOW_ERROR = re.compile(rb"\n(?:Error|Bug): *\n?(\S.*)")
_UNSUPPORTED = re.compile(
    rb"\n +([A-Z][A-Z0-9]{1,7}): keyword not supported|\n +([WG][A-Z0-9]{1,7}): invalid value"
)
# These size tables, steer the solver or choose what is printed.
_HARMLESS = re.compile(
    r"RPT.*|.*DIMS?|MAP.*|TUNING.*|ZIPP.*|CPR|DEBUG3?|ECHO|NOECHO|EXCEL|EXTRAPMS|FILLEPS|GRIDFILE"
    r"|INSPEC|NOINSPEC|RSSPEC|NORSSPEC|LICENSES|MEMORY|MESSAGES|MESSOPTS|MESSSRVC|MONITOR|NOMONITO"
    r"|MSGFILE|NARROW|NOGGF|WARN|NOWARN|NSTACK|OPTIONS3?|OUTSOL|PARALLEL|PARAOPTS|RUNSUM|SAVE"
    r"|SEPARATE|WSEGITER"
)


@dataclass(frozen=True)
class PrintFile:
    shut_wells: dict[str, str] = field(default_factory=dict)
    """The date on which Flow first shut each well that it could not solve."""
    inoperable_wells: list[str] = field(default_factory=list)
    """The other wells that Flow shut or stopped as unable to operate.

    It says that of a well that cannot flow at its pressure limits, but also of one whose own
    equations failed in the last iteration of a step (`WellInterface::isOperableAndSolvable`).
    """
    errors: list[str] = field(default_factory=list)
    """Eclipse's first errors and bugs. It exits with status 0 after them."""
    passed_errors: list[str] = field(default_factory=list)
    """Flow's first errors and bugs. If it went on, it tried again with a shorter step."""
    unsupported: list[str] = field(default_factory=list)
    """The keywords that can change the production, and that Flow does not support in full."""


def read_print_file(case: Path) -> PrintFile:
    """Of a case, which is a deck's path less its suffix. One without those files says nothing."""
    ending = b"".join(_end(path) for path in case_files(case, "ECLEND")[:1])
    with _mapped(case, "PRT") as text, _mapped(case, "DBG") as debug:
        inoperable = sorted({_plain(well) for well in _INOPERABLE.findall(text)})
        shut = [_dated(text, each) for each in _SHUT.finditer(text)]
        if inoperable:
            closed = _INOPERABLE.finditer(debug)
            shut += [_dated(debug, each) for each in closed if _was_unsolved(debug, each)]
        shut_wells = dict(reversed(shut))
        names = (_plain(each[1] or each[2]) for each in _UNSUPPORTED.finditer(text))
        return PrintFile(
            shut_wells=shut_wells,
            inoperable_wells=[well for well in inoperable if well not in shut_wells],
            errors=[_plain(each[2] or each[1]) for each in _first(_ECLIPSE_ERROR, text)]
            or _counted_errors(ending or text[-_END_BYTES:]),
            passed_errors=[_plain(each[1]) for each in _first(_FLOW_ERROR, text)],
            unsupported=[name for name in dict.fromkeys(names) if not _HARMLESS.fullmatch(name)],
        )


@contextmanager
def _mapped(case: Path, suffix: str) -> Iterator[_Text]:
    paths = [path for path in case_files(case, suffix) if path.stat().st_size]
    if not paths:
        yield b""
        return
    with (
        paths[0].open("rb") as stream,
        mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as text,
    ):
        yield text


def _dated(text: _Text, shut: re.Match[bytes]) -> tuple[str, str]:
    date = _DATE.match(text, max(text.rfind(b"date = ", 0, shut.start()), 0))
    return _plain(shut[1]), _plain(date[1]) if date else "an unknown date"


def _was_unsolved(debug: _Text, closed: re.Match[bytes]) -> bool:
    """Whether a well's equations failed, with no later word of it, in the step's last iteration.

    Flow 2026.04 logs each solve of a well in the DBG file. Flow 2022.10 does not.
    """
    step = debug[max(debug.rfind(b"Starting time step", 0, closed.start()), 0) : closed.start()]
    *iterations, _ = _NEWTON_ROW.split(step)
    name = b" %b " % closed[1]
    lines = iterations[-1].splitlines() if iterations else []
    said = [line for line in lines if name in line + b" " and b"gets STOPPED" not in line]
    return bool(said) and b"did not converge in" in said[-1]


def _counted_errors(ending: bytes) -> list[str]:
    """MESSAGES can keep an error out of the PRT file, but not out of the count at the end."""
    count = 0 if _FLOW_ENDING in ending else sum(map(int, _ECLIPSE_COUNT.findall(ending)))
    return [f"its count of errors and bugs is {count}"] if count else []


def _first(pattern: re.Pattern[bytes], text: _Text) -> list[re.Match[bytes]]:
    return list(islice(pattern.finditer(text), MAX_ERRORS))


def _end(path: Path) -> bytes:
    with path.open("rb") as stream:
        stream.seek(max(path.stat().st_size - _END_BYTES, 0))
        return stream.read()


def _plain(text: bytes) -> str:
    line = " ".join(text.decode(errors="replace").replace("@", " ").split()).lstrip(": ")
    return "".join(filter(str.isprintable, line[:MAX_ERROR_LETTERS]))
