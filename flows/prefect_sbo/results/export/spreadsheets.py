"""CSV files that a spreadsheet opens as they are meant."""

import re
from pathlib import Path

from pandas import DataFrame

from sbo_core.io.printing import printable
from sbo_core.store.durable import replacing

_FORMULA = re.compile(r"\s*[-=+@]|\t")


def write_csv(table: DataFrame, path: Path) -> None:
    cells = table.astype(object).map(_as_text).rename(columns=_as_text)
    text = cells.to_csv(index=False, lineterminator="\n")
    # Excel takes a file for UTF-8 only if it is marked, and other readers trip over the mark.
    encoding = "ascii" if text.isascii() else "utf-8-sig"
    with replacing(path) as draft:
        draft.write_text(text, encoding=encoding, errors="replace")


def _as_text(cell: object) -> object:
    """An apostrophe keeps a spreadsheet from running text that looks like a formula."""
    if not isinstance(cell, str):
        return cell
    return "'" * bool(_FORMULA.match(cell)) + printable(cell)
