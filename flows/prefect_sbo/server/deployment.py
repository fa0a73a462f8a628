"""A study as a Prefect deployment: served by this process, or left to a work pool's workers."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from uuid import UUID
from zoneinfo import ZoneInfoNotFoundError

from prefect import Flow, get_client
from prefect.client.schemas.actions import DeploymentScheduleCreate
from prefect.client.schemas.schedules import CronSchedule
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.runner.storage import LocalStorage
from prefect.types.entrypoint import EntrypointType
from tzlocal import get_localzone_name

from sbo_core.errors import InputError

_BANNED_IN_NAMES = re.compile(r"[/%&<>]")


def cron_schedule(cron: str) -> CronSchedule:
    """In this machine's time zone, as cron has it. Prefect's default is UTC."""
    try:
        zone = get_localzone_name() or "UTC"
    except ZoneInfoNotFoundError:
        raise InputError("the time zone is unclear; set TZ to one such as Europe/Oslo") from None
    try:
        return CronSchedule(cron=cron, timezone=zone)
    except ValueError:
        raise InputError(
            f"--cron {cron!r} is not a schedule; give minute, hour, day, month and weekday, "
            "such as '0 20 * * 1-5'"
        ) from None


def describe(
    flow: Flow[..., Any],
    name: str,
    parameters: Mapping[str, Any],
    schedule: CronSchedule | None,
    pool: str | None,
) -> RunnerDeployment:
    deployment = RunnerDeployment.from_flow(
        flow,
        name=_BANNED_IN_NAMES.sub("-", name),
        description="Runs the study, or resumes it.",
        parameters={key: str(v) if isinstance(v, Path) else v for key, v in parameters.items()},
        schedules=[DeploymentScheduleCreate(schedule=schedule)] if schedule else [],
        paused=False,  # serving pauses it on leaving
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    deployment.work_pool_name = pool
    if pool:
        _check_pool(pool)
        # Without this step, a worker would copy its whole working directory for every run.
        deployment.storage = LocalStorage(str(parameters["study"].parent))
    return deployment


def check_name_is_free(deployment: RunnerDeployment) -> None:
    """Two studies may have one name, and the second must not take over the first's schedule."""
    with get_client(sync_client=True) as client:
        try:
            other = client.read_deployment_by_name(deployment.full_name).parameters.get("study")
        except ObjectNotFound:
            return
    if other != deployment.parameters["study"]:
        raise InputError(
            f"the deployment {deployment.name!r} runs {other}; choose another with --name, "
            "or give that same name to replace it"
        )


def register(deployment: RunnerDeployment) -> UUID:
    identifier = deployment.apply()
    assert isinstance(identifier, UUID)  # it is a coroutine only in asynchronous code
    return identifier


def _check_pool(name: str) -> None:
    with get_client(sync_client=True) as client:
        try:
            client.read_work_pool(name)
        except ObjectNotFound:
            raise InputError(
                f"there is no work pool {name!r}; "
                "make one with `prefect work-pool create NAME --type process`"
            ) from None
