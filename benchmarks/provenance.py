"""Which code made a stored result."""

import subprocess
from functools import cache
from pathlib import Path

MEASURED = ("sbo_core", "simulators", "templates")


@cache
def commit() -> str:
    """The last commit to the code that is measured, and whether that has been edited since."""

    def git(*words: str) -> str:
        command = ["git", *words, "--", *MEASURED]
        return subprocess.check_output(command, cwd=Path(__file__).parents[1], text=True).strip()

    return git("log", "-1", "--format=%h") + ("-dirty" if git("status", "--porcelain") else "")
