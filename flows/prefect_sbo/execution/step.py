"""What all of our tasks have in common."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

from prefect import Task, task
from prefect.cache_policies import NO_CACHE

P = ParamSpec("P")
R = TypeVar("R")

# The store is the only memory of a study: Prefect is to hash nothing and to save nothing.
step = task(cache_policy=NO_CACHE, persist_result=False)


def named_step(run_name: str) -> Callable[[Callable[P, R]], Task[P, R]]:
    """A step whose runs are named by a format string of its parameters."""
    return lambda function: step(function).with_options(task_run_name=run_name)
