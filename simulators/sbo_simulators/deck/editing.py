"""Change lines of a deck's file in a folder of ours, and never in the user's original."""

from pathlib import Path

from sbo_core.io.text import decode


def read_lines(path: Path) -> dict[int, str]:
    """By the numbers that keywords have. An edit may put several lines, or none, in one's place."""
    return dict(enumerate(decode(path.read_bytes()).split("\n"), 1))


def write_lines(path: Path, lines: dict[int, str]) -> None:
    path.unlink(missing_ok=True)  # it may be a link to the original
    path.write_text("\n".join(lines.values()), encoding="utf-8")
