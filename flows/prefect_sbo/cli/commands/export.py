"""`sbo export`."""

from pathlib import Path

from prefect_sbo.cli.commands import app
from sbo_core.io.printing import say, warn


@app.command(sort_key=7)
def export(folder: Path, /) -> None:
    """Write CSV tables and the best deck to FOLDER/export, also while the study runs.

    Args:
        folder: The study's output folder.
    """
    from prefect_sbo.results.export.deck import write_decks
    from prefect_sbo.results.export.spreadsheets import write_csv
    from prefect_sbo.results.export.tables import tables_of
    from prefect_sbo.results.stored_study import StoredStudy

    stored, target = StoredStudy(folder), folder / "export"
    for name, table in tables_of(stored).items():
        write_csv(table, target / f"{name}.csv")
        say(str(target / f"{name}.csv"))
    decks, missing = write_decks(stored, target / "deck")
    if decks:
        others = f", and the same for {len(decks) - 1} more" if decks[1:] else ""
        say(f"{decks[0]}{others}")
    if missing:
        cause = f"the deck lacks files as the study had them ({'; '.join(missing)})"
        warn([f"{cause}; to find them, run this command in the folder of the study file"])
