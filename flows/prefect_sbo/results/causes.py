"""Why a simulation failed, in one line, and which failures share their cause."""

import re

from sbo_core.data.records import Simulation

_SYMPTOM = re.compile(r"exited with status|ended by signal|stopped at day|wrote no ")
"""Errors that tell how a program ended. Why it did is in its log, if anywhere."""

_FRAME = re.compile(r'\s+File ".*", line \d+')
_ERROR = re.compile(r"\W*(?i:fatal|error|bug)\b(?! summary)")
_ALARM = re.compile(
    r"(?i)error|exception|fatal|abort|fail|licen[cs]e|memory|killed|segmentation|converge|denied"
)
_ROUTINE = re.compile(r"(?i)\W*(error summary|(warnings|info|errors|bugs|debug|problems)\s+\d+$)")
"""The tally that ends every PRT file."""

_PARTICULAR = re.compile(
    r"(?P<kept>(?i:status|signal|code|errno)\W{1,2}\d+)"
    r"|[^\s/]*/\S*/(?P<file>\S*)"
    r"|\d+-[A-Za-z]{3}-\d+|0x[0-9a-f]+|(?<![\w.-])[-+]?\d[\d.]*(?:[eE][-+]?\d+)?(?:-\d+)*"
)
"""Folders, dates and numbers differ between runs. Statuses, and names such as OP_2, tell apart."""


def cause_of(run: Simulation) -> str:
    """The error, and where that is only a symptom, the line of the log that explains it."""
    error = " ".join(run.error.split())
    line = _SYMPTOM.search(error) and _telling_line(run.log_tail, is_crash="exited" in error)
    return f"{error}: {' '.join(line.split())}" if line else error


def kind_of(cause: str) -> str:
    """The same for `stopped at day 1260` and `stopped at day 90`."""
    return _PARTICULAR.sub(
        lambda match: match["kept"] or re.sub(r"\d+", "", match["file"] or "#"), cause
    )


def _telling_line(log: str, *, is_crash: bool) -> str:
    lines = [line for line in log.splitlines() if line.strip() and not _ROUTINE.match(line)]
    if frames := [at for at, line in enumerate(lines) if _FRAME.match(line)]:
        return next((line for line in lines[frames[-1] :] if not line[0].isspace()), "")
    # A simulator's first error is the cause, and its later ones say that it has given up.
    for at, line in enumerate(lines):
        if _ERROR.match(line):
            return " ".join(lines[at : at + 2]) if line.rstrip().endswith(":") else line
    last_words = list(filter(_ALARM.search, lines)) or (lines if is_crash else [])
    return last_words[-1] if last_words else ""
