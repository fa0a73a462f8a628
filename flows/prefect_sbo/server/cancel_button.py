"""Prefect's UI offers Cancel only for the runs of a deployment, so `sbo run` makes up one."""

from collections.abc import Mapping
from typing import Any

from prefect import Flow, get_client
from prefect.exceptions import Pause
from prefect.flow_engine import run_flow
from prefect.states import Pending
from prefect.utilities.callables import get_call_parameters

from prefect_sbo.execution.watch import UNSUPERVISED
from sbo_core.errors import SboError

_DESCRIPTION = (
    "Holds the runs of `sbo run`, so that they can be cancelled here. Nothing serves it: to start "
    "studies from this UI, use `sbo deploy`."
)


def run_with_cancel_button(flow: Flow[..., Any], parameters: Mapping[str, Any]) -> None:
    """Call a flow in this process. It is for our own server: the user's is not ours to add to."""
    arguments = get_call_parameters(flow.fn, (), dict(parameters))
    with get_client(sync_client=True) as client:
        deployment = client.create_deployment(
            client.create_flow(flow),
            UNSUPERVISED,
            description=_DESCRIPTION,
            tags=[UNSUPERVISED],
            paused=True,
            enforce_parameter_schema=False,
        )
        flow_run = client.create_flow_run_from_deployment(
            deployment, parameters=flow.serialize_parameters(arguments), state=Pending()
        )
    try:
        run_flow(flow, flow_run, arguments)
    except Pause:  # the UI offers that too for a deployment's run
        raise SboError("Suspended in Prefect. The same command resumes the study.") from None
