"""A client of a Dask scheduler: the user's own, or one that we start for the jobs of a queue."""

# Much of Dask has no type hints.
# mypy: allow-untyped-calls

import logging
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from distributed import Client, LocalCluster, Security

from sbo_core.errors import SboError
from sbo_core.study.cluster import Cluster

CONNECT_SECONDS = 20
KEY_FILE = "key.pem"


@contextmanager
def existing(address: str) -> Iterator[Client]:
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise SboError(f"no Dask scheduler answers at {address} ({error})") from None
    with client:
        yield client


def threads_of_workers(address: str) -> list[int]:
    with existing(address) as client:
        return list(client.nthreads().values())


@contextmanager
def own(cluster: Cluster, scratch: Path) -> Iterator[Client]:
    """Start a scheduler in this process, and put the key that its workers need into `scratch`.

    Whoever can talk to a scheduler can run code as its owner, and a cluster has other users. So it
    speaks only TLS, with a key that is made for this run.
    """
    security = Security.temporary()
    (scratch / KEY_FILE).touch(mode=0o600)
    (scratch / KEY_FILE).write_text(security.tls_worker_key + security.tls_worker_cert)
    # Left without either, Dask would listen on every interface.
    host = None if cluster.interface else cluster.host or socket.gethostname()
    with ExitStack() as stack:
        try:
            scheduler = LocalCluster(
                n_workers=0,
                host=host and socket.gethostbyname(host),
                interface=cluster.interface,
                protocol="tls://",
                security=security,
                dashboard_address="127.0.0.1:0",
                silence_logs=logging.CRITICAL,
                scheduler_kwargs={"dashboard": False, "allowed_failures": 0},
            )
        except (OSError, ValueError, RuntimeError) as error:
            raise SboError(
                f"cannot listen for the cluster's jobs on {host or cluster.interface} "
                f"({error.__cause__ or error}); set the cluster's `host` or `interface`"
            ) from None
        stack.enter_context(scheduler)
        yield stack.enter_context(Client(scheduler, security=security, set_as_default=False))
