"""How the time and the memory of reading grow with the size of a table or a study file.

    python -m benchmarks.readers

Time is CPU time, the least of three readings. Memory is the peak that tracemalloc sees.
"""

import time
import tracemalloc
from collections.abc import Callable
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from openpyxl import Workbook

from benchmarks import figures
from sbo_core.errors import InputError
from sbo_core.io.tables import read_table
from sbo_core.study.loading import load_study

COLUMNS = ["date", *"abcdefg"]


def rows(count: int) -> list[list[object]]:
    values = np.random.default_rng(1).uniform(0, 5000, (count, len(COLUMNS) - 1)).round(2).tolist()
    return [COLUMNS, *([date(2000, 1, 1) + timedelta(at), *row] for at, row in enumerate(values))]


def commas(path: Path, count: int) -> None:
    path.write_text("\n".join(",".join(map(str, row)) for row in rows(count)))


def semicolons(path: Path, count: int) -> None:
    commas(path, count)
    path.write_text(path.read_text().replace(",", ";").replace(".", ","), encoding="utf-16")


def workbook(path: Path, count: int) -> None:
    book = Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in rows(count):
        sheet.append(row)
    book.save(path)


def study(path: Path, count: int, prefix: str = "x") -> None:
    point = ", ".join(f"{prefix}{index}: 0.5" for index in range(10))
    lines = [
        "controls:",
        *(f"  - {{name: x{index}, min: 0, max: 1}}" for index in range(10)),
        "simulators: [{name: model}]\nobjective: {maximize: value}\ndesign:\n  points:",
        *[f"    - {{{point}}}"] * count,
    ]
    path.write_text("\n".join(lines))


def misspelt_study(path: Path, count: int) -> None:
    study(path, count, prefix="y")


def read_columns(path: Path) -> None:
    table = read_table(path)
    table.dates("date")
    for name in COLUMNS[1:]:
        table.numbers(name)


def read_faults(path: Path) -> None:
    with suppress(InputError):
        load_study(path)
        raise AssertionError("the study should be refused")


CASES = {
    "CSV, 1,000 rows of 8": (commas, read_columns, 1000),
    "the same in UTF-16, with decimal commas": (semicolons, read_columns, 1000),
    "the same in xlsx": (workbook, read_columns, 1000),
    "study file, 50 points of 10 controls": (study, load_study, 50),
    "the same, every control misspelt": (misspelt_study, read_faults, 50),
}


def measure(read: Callable[[Path], object], path: Path) -> tuple[float, float]:
    """Seconds and megabytes."""
    seconds = []
    for _ in range(3):
        start = time.process_time()
        read(path)
        seconds.append(time.process_time() - start)
    tracemalloc.start()
    read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(seconds), peak / 2**20


def main() -> None:
    lines = []
    with TemporaryDirectory() as folder:
        for name, (write, read, count) in CASES.items():
            usual, large = Path(folder, "usual"), Path(folder, "large")
            write(usual, count)
            write(large, 10 * count)
            (seconds, megabytes), (longer, more) = measure(read, usual), measure(read, large)
            growth = f"{longer / seconds:.1f}", f"{more / megabytes:.1f}"
            lines.append([name, f"{seconds:.2f}", f"{megabytes:.1f}", *growth])
    figures.table(["File", "Seconds", "MB", "Time at ten times the size, ×", "Memory, ×"], lines)


if __name__ == "__main__":
    main()
