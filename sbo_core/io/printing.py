"""Writing users' text, and simulators' logs, to a terminal."""

import io
import re
import sys
from contextlib import suppress

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Text that a terminal shows and does not obey."""
    return _CONTROL_CHARACTERS.sub("\N{REPLACEMENT CHARACTER}", text.replace("\r\n", "\n"))


def tolerate_any_locale() -> None:
    """Print a question mark for what the terminal cannot encode, in the progress bar too."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")


def say(text: str, *, error: bool = False) -> None:
    with suppress(BrokenPipeError):  # a study does not end because its reader has
        print(printable(text), file=sys.stderr if error else sys.stdout, flush=True)


def warn(warnings: list[str]) -> None:
    for warning in warnings:
        say(f"Warning: {warning}", error=True)
