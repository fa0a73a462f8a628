"""What the flow needs when a deployment starts it: a form, a name, and manners."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from prefect import get_run_logger
from prefect.runtime import deployment, flow_run
from pydantic import Field

from sbo_core.errors import SboError
from sbo_core.store.lock import InUseError
from sbo_core.study.loading import load_study

# The limits are for the form alone: from Python, a bad value is an InputError like any other.
AtLeastOne = Annotated[int, Field(json_schema_extra={"minimum": 1})]
Hours = Annotated[float, Field(json_schema_extra={"exclusiveMinimum": 0})]


def named_after_study() -> str:
    path = Path(flow_run.parameters["study"])
    try:
        return load_study(path).study.name
    except SboError:  # the run itself will say what is wrong
        return path.name


@contextmanager
def giving_way() -> Iterator[None]:
    """A deployment's run that finds the study still running has nothing to do, and is no failure.

    A concurrency limit on the deployment would not see `sbo run`, and its lease would end a run
    whose server is away for a while.
    """
    try:
        yield
    except InUseError as error:
        if not deployment.id:
            raise
        get_run_logger().warning("Nothing to do: %s", error)
