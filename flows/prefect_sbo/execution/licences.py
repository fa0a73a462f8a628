"""Simulators' licences, as slots of Prefect's global concurrency limits.

A slot is leased, and the lease is renewed while its simulation runs. So the server takes back the
slots of a study that was killed. Prefect's own `concurrency` block would have each waiting
simulation hold a worker, show as running, and ask again only after up to 30 s.
"""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from uuid import UUID

import httpx
from prefect.exceptions import ObjectAlreadyExists, ObjectNotFound

from prefect_sbo.execution.api import Api, ServerAwayError
from sbo_core.errors import InputError
from sbo_core.study.simulators import Simulator

LEASE_SECONDS = 60
"""The shortest that Prefect grants."""
RENEWAL_SECONDS = 15


@dataclass(eq=False)
class Slot:
    licence: str
    lease: UUID


class Licences:
    def __init__(
        self, simulators: Sequence[Simulator], api: Api, tell: Callable[[str], None]
    ) -> None:
        self._api, self._tell = api, tell
        self._held: set[Slot] = set()
        self._unreturned: set[Slot] = set()
        self._awaited: set[str] = set()
        self._next_renewal = 0.0
        for simulator in sorted(simulators, key=lambda each: not each.seats):
            if simulator.licence:
                self._prepare(simulator.licence, simulator.seats)

    def take(self, licence: str) -> Slot | None:
        """A slot, if one is free now."""
        if lease := self._lease(licence):
            self._held.add(slot := Slot(licence, lease))
            return slot
        if licence not in self._awaited | {each.licence for each in self._held.copy()}:
            self._awaited.add(licence)
            self._tell(f"Waiting for a slot of the licence {licence}.")
        return None

    def give_back(self, slot: Slot) -> None:
        self._held.discard(slot)
        self._unreturned.discard(slot)
        try:
            self._api(lambda client: client.release_concurrency_slots_with_lease(slot.lease))
        except ServerAwayError:
            self._unreturned.add(slot)
        except httpx.HTTPError:
            pass  # a refusal is final, and the lease runs out

    def give_all_back(self) -> None:
        """There is no later chance, so this waits for a busy server."""
        slots, self._held, self._unreturned = self._held | self._unreturned, set(), set()
        with suppress(httpx.HTTPError):  # then their leases run out
            for slot in slots:
                self._api.patiently.release_concurrency_slots_with_lease(slot.lease)

    def look_after(self) -> None:
        """Return what the server was too busy to take back, and renew the leases that are due."""
        for slot in self._unreturned.copy():
            self.give_back(slot)
        if time.monotonic() >= self._next_renewal:
            with suppress(ServerAwayError):  # then they are still due
                for slot in self._held.copy():
                    self._renew(slot)
                self._next_renewal = time.monotonic() + RENEWAL_SECONDS

    def _renew(self, slot: Slot) -> None:
        try:
            self._api(lambda client: client.renew_concurrency_lease(slot.lease, LEASE_SECONDS))
        except httpx.HTTPStatusError:
            # It ran out while the server was away. The simulation goes on, so it should count.
            if slot in self._held:
                slot.lease = self._lease(slot.licence) or slot.lease

    def _lease(self, licence: str) -> UUID | None:
        try:
            response = self._api(
                lambda client: client.increment_concurrency_slots_with_lease(
                    [licence], 1, "concurrency", LEASE_SECONDS
                )
            )
        except ServerAwayError:
            return None
        except httpx.HTTPStatusError as error:
            # Every slot is taken, or the limit has been set to none.
            if error.response.status_code in (httpx.codes.LOCKED, httpx.codes.UNPROCESSABLE_ENTITY):
                return None
            raise
        return UUID(response.json()["lease_id"])

    def _prepare(self, licence: str, seats: int | None) -> None:
        """Prefect grants any number of slots of a limit that does not exist."""
        try:
            if seats:
                self._api.patiently.upsert_global_concurrency_limit_by_name(licence, seats)
            else:
                self._api.patiently.read_global_concurrency_limit_by_name(licence)
        except ObjectAlreadyExists:
            pass  # another study has just created it
        except ObjectNotFound:
            raise InputError(
                f"licence: the Prefect server at {self._api.url} has no concurrency limit "
                f"{licence!r}; give the simulator `seats`, or create the limit there"
            ) from None
