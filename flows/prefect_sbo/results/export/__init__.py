"""A study's results for other tools: tables, and the deck of its answer."""

from os import PathLike
from pathlib import Path

from pandas import DataFrame

from prefect_sbo.results.export.tables import tables_of
from prefect_sbo.results.stored_study import StoredStudy


def read_results(folder: str | PathLike[str]) -> dict[str, DataFrame]:
    """The tables of `sbo export` by name, from the output folder of a study, running or not.

    They are `best`, `realizations`, `profiles`, `candidates`, `simulations` and `cycles`, and in
    a study with that section `drilling`. With several objectives there is also `front`.
    """
    return tables_of(StoredStudy(Path(folder)))
