"""Where a study stands right now: whether its process lives, what runs, and what is to come."""

import textwrap
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, replace
from enum import StrEnum
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from prefect_sbo.results.activity import Activity
from prefect_sbo.results.best import objective_of
from prefect_sbo.results.causes import cause_of
from prefect_sbo.results.front import has_front, stored_front
from prefect_sbo.results.status import best_facts, description, summary
from prefect_sbo.results.time_left import TimeLeft, time_left
from prefect_sbo.results.words import aligned, duration, durations, name_of, span
from sbo_core.data.records import Phase, Request, pending
from sbo_core.store.contents import Contents
from sbo_core.store.folder import read
from sbo_core.store.lock import holder_of, liveness

RUNNING_SHOWN = 12
MAX_CAUSE = 200

_CAVEATS = {
    "about": "",
    "at most": ", or less if a stop rule fires",
    "at least": " at least, until a stop rule fires",
}


class State(StrEnum):
    RUNNING = "running"
    PAUSED = "paused"
    DIED = "died"
    FINISHED = "finished"


class Progress:
    def __init__(
        self, contents: Contents, folder: Path, activity: Activity | None, state: State
    ) -> None:
        if activity and state is not State.RUNNING:
            activity = replace(activity, started={}, unlicensed=(), clock_zero=None)
        self.contents, self.folder, self.activity, self.state = contents, folder, activity, state

    @classmethod
    def read(cls, folder: Path) -> Self:
        # Asked first, or a study that ends meanwhile would look paused just short of its end.
        process, activity = liveness(folder), Activity.read(folder)
        contents = read(folder, series=False)
        if process == "alive":
            state = State.RUNNING
        elif has_ended(contents):
            state = State.FINISHED
        else:
            state = State.DIED if process == "dead" else State.PAUSED
        return cls(contents, folder, activity, state)

    @cached_property
    def left(self) -> TimeLeft | None:
        if not self.activity or has_ended(self.contents):
            return None
        return time_left(self.contents, self.activity)

    @cached_property
    def unfinished(self) -> list[tuple[Request, str, float | None]]:
        """Each request, what it is doing, and the seconds that it has run. The oldest first."""
        activity, now, rows = self.activity, time.time(), []
        ages = activity.ages(now) if activity else {}
        for request in pending(self.contents.cycles, self.contents.simulations):
            doing, age = "queued", ages.get(request.number)
            if activity and age is not None:
                doing = "straggling" if request.number in activity.stragglers else "running"
            elif activity and request.simulator in activity.unlicensed:
                doing = "waiting for a licence"
            rows.append((request, doing, age))
        return sorted(rows, key=lambda row: 1.0 if row[2] is None else -row[2])

    @property
    def command(self) -> str | None:
        """The one that resumes the study, if that is called for and known."""
        is_halted = self.state in (State.PAUSED, State.DIED)
        return self.activity.command(self.folder) if self.activity and is_halted else None

    def summary(self) -> dict[str, Any]:
        """What `sbo status --json` prints."""
        front = stored_front(self.contents) if has_front(self.contents) else None
        return summary(self.contents) | {
            **({} if front is None else {"front": list(map(asdict, front))}),
            "state": self.state,
            "resume": self.command,
            "left": self.left and asdict(self.left, dict_factory=_as_json),
            "unfinished": [
                {
                    "number": request.number,
                    "simulator": request.simulator,
                    "realization": request.realization,
                    "state": doing,
                    "seconds": age,
                }
                for request, doing, age in self.unfinished
            ],
        }

    def to_come(self) -> dict[str, str]:
        """The time and the cost that are left, as labelled values."""
        if left := self.left:
            rows, unit = {"Time left": durations(*left.seconds)}, objective_of(self.contents).unit
            if left.cost[1]:
                rows["Cost to come"] = span(*left.cost, unit)
            return {label: text + _CAVEATS[left.bound] for label, text in rows.items()}
        is_at_work = self.state is State.RUNNING and not has_ended(self.contents)
        return (
            {"Time left": "unknown until each simulator has finished a run"} if is_at_work else {}
        )

    def essentials(self) -> dict[str, str]:
        """What someone who looks in wants to know first."""
        contents = self.contents
        rows = best_facts(contents) | self.to_come() | self._under_way()
        if failures := contents.failures:
            cause = textwrap.shorten(cause_of(failures[-1]), MAX_CAUSE, placeholder=" ...")
            label = f"Latest of {len(failures)} failures" if failures[1:] else "One failure"
            rows[label] = f"{name_of(failures[-1].request)}: {cause}"
        return rows

    def _under_way(self) -> dict[str, str]:
        counts = Counter(doing for _, doing, _ in self.unfinished)
        listed = ", ".join(f"{count} {doing}" for doing, count in counts.items())
        return {"Under way": listed} if listed and self.state is State.RUNNING else {}

    def running(self) -> dict[str, str]:
        """Those that have run longest."""
        rows = [
            (name_of(request), f"{doing} for {duration(age)}")
            for request, doing, age in self.unfinished
            if age is not None
        ]
        if (more := len(rows) - RUNNING_SHOWN) > 1:
            rows[RUNNING_SHOWN:] = [(f"and {more} more", "running")]
        return dict(rows)

    def description(self) -> str:
        """What `sbo status` prints."""
        parts = [
            description(self.contents, self.folder),
            aligned(self.to_come() | self._under_way()),
        ]
        return "\n\n".join(filter(None, [*parts, aligned(self.running()), self.advice()]))

    def advice(self) -> str:
        how = f"This resumes it:\n  {self.command}"
        if not self.command:
            how = "The same `sbo run` resumes it."
        if self.state is State.DIED:
            holder = holder_of(self.folder) or "its process"
            return f"The study has died: {holder} is gone. Every finished simulation is kept. {how}"
        return f"The study is paused. {how}" if self.state is State.PAUSED else ""


def has_ended(contents: Contents) -> bool:
    return bool(contents.cycles) and contents.cycles[-1].phase is Phase.END


def _as_json(fields: Sequence[tuple[str, Any]]) -> dict[str, Any]:
    return {key: list(value) if isinstance(value, tuple) else value for key, value in fields}
