"""A flow run's artifacts. Each is rewritten in place, so that one link always has the latest."""

from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import ArtifactCreate
from prefect.client.schemas.filters import ArtifactFilter

from prefect_sbo.results.progress_page import artifact_key


def page_of(client: SyncPrefectClient, flow_run: UUID, study_name: str) -> UUID:
    """The page of progress. Whoever asks first makes it."""
    page = ArtifactCreate(key=artifact_key(study_name), type="markdown", data="Starting.")
    return _found_or_made(client, flow_run, page)


def bar_of(client: SyncPrefectClient, flow_run: UUID) -> UUID:
    """Prefect's own artifact of progress, in per cent."""
    return _found_or_made(client, flow_run, ArtifactCreate(type="progress", data=0.0))


def rewrite(client: SyncPrefectClient, artifact: UUID, data: object, description: str) -> None:
    # `update_artifact` would also store each version whole, in an event.
    change = {"data": data, "description": description}
    client.request("PATCH", "/artifacts/{id}", path_params={"id": artifact}, json=change)


def _found_or_made(client: SyncPrefectClient, flow_run: UUID, artifact: ArtifactCreate) -> UUID:
    wanted = {"flow_run_id": {"any_": [flow_run]}, "type": {"any_": [artifact.type]}}
    found = client.read_artifacts(artifact_filter=ArtifactFilter.model_validate(wanted))
    artifact.flow_run_id = flow_run
    return (found[0] if found else client.create_artifact(artifact)).id
