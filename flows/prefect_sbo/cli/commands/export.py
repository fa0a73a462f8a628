"""`sbo export`."""

from pathlib import Path

from prefect_sbo.cli.commands import app
from prefect_sbo.cli.results_folder import results_folder
from sbo_core.errors import InputError
from sbo_core.io.printing import say, warn


@app.command(sort_key=7)
def export(study: Path, /, *, output: Path | None = None, point: int | None = None) -> None:
    """Write CSV tables and the best deck, also while the study runs.

    - `best.csv` has a row for each case: the answer, and your plan.
    - `realizations.csv` has each case on each realization. `weight` is 0 in the validation.
    - `profiles.csv` has each time step of those.
    - `candidates.csv` has each set of controls with a simulated objective, best first.
    - `simulations.csv` has each simulation that `succeeded`, `failed` or is `set_aside`.
    - `cycles.csv` has each cycle, with the best objective before it ran.
    - `drilling.csv` has each case's wells, in a study with `drilling`.
    - `front.csv` has each point of the front, in a study with several objectives.

    The column `left_out` lists the failed realizations that a value lacks. Periods are the columns
    `RATE[1]`, `RATE[2]` and so on. A control whose name is taken is called, for example,
    `cost (control)`. Text that a spreadsheet would run as a formula begins with an apostrophe.

    Args:
        study: The study file, or the folder of its results.
        output: The folder to write to. By default `export` among the results. An earlier export
            there is replaced, but no other file.
        point: With several objectives: the number of the point of the front whose deck to write.
            By default 1, which is the best in the first objective.
    """
    from prefect_sbo.results.export.deck import write_decks
    from prefect_sbo.results.export.spreadsheets import write_csv
    from prefect_sbo.results.export.tables import tables_of
    from prefect_sbo.results.stored_study import StoredStudy
    from sbo_core.data.front import front_points

    stored = StoredStudy(results_folder(study))
    front = dict(enumerate(front_points(stored.data), start=1))
    if point is not None and point not in front:
        has = f"the front has points 1 to {len(front)}" if front else "the study has no front"
        raise InputError(f"--point is {point}, and {has}")
    target = output or stored.folder / "export"
    tables = {target / f"{name}.csv": table for name, table in tables_of(stored).items()}
    if output:
        _check_is_free(output, [*tables, target / "deck"])
    for path, table in tables.items():
        write_csv(table, path)
        say(str(path))
    decks, missing = write_decks(stored, target / "deck", front.get(point or 1))
    if decks:
        others = f", and the same for {len(decks) - 1} more" if decks[1:] else ""
        say(f"{decks[0]}{others}")
    if front:
        if decks:
            say(f"That is the deck of point {point or 1} of the front; --point chooses another.")
        say("In all tables but front.csv, the answer is point 1 and the objective is the first.")
    if missing:
        cause = f"the deck lacks files as the study had them ({'; '.join(missing)})"
        warn([f"{cause}; to find them, run this command in the folder of the study file"])


def _check_is_free(folder: Path, paths: list[Path]) -> None:
    """The user's own folder may well hold a `deck` or a `simulations.csv`."""
    if folder.is_file():
        raise InputError(f"--output must be a folder, and {folder} is a file")
    is_export = all((folder / name).is_file() for name in ("best.csv", "cycles.csv"))
    if not is_export and (taken := next((path for path in paths if path.exists()), None)):
        raise InputError(f"{taken} would be overwritten, and is no export; give another --output")
