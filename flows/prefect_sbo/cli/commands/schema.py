"""`sbo schema`."""

from prefect_sbo.cli.commands import app
from sbo_core.io.printing import say


@app.command(sort_key=11)
def schema() -> None:
    """Print the study file's JSON Schema, by which an editor completes and explains its keys."""
    from sbo_core.study.schema import schema_text

    say(schema_text())
