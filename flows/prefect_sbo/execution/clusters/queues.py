"""Talking to a queueing system: submitting a job, asking how it stands, and cancelling it."""

import re
import subprocess
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass

ANSWER_SECONDS = 120


class QueueError(Exception):
    """A command of the queue failed. The text is its own."""


@dataclass(frozen=True)
class Job:
    id: str
    cluster: str | None = None
    """Where Slurm has sent it, if it was submitted with `--clusters`."""

    def __str__(self) -> str:
        return f"{self.id} on {self.cluster}" if self.cluster else self.id


@dataclass(frozen=True)
class Standing:
    """Of a job that has not ended."""

    reason: str
    """Why it waits, in the queue's words. Empty if it runs, or merely waits its turn."""
    is_stuck: bool
    """It will not start however long we wait."""


@dataclass(frozen=True)
class Queue:
    """A system's commands, and regular expressions for what they print."""

    submit_command: str
    submitted: str
    """Finds `id`, and maybe `cluster`."""
    cancel_command: str
    list_command: str
    row: str
    """Finds the `number` and `state` of a job that has not ended, and maybe its `reason`."""
    waiting: str
    """The states of a job that has yet to start."""
    stuck: str = ""
    """Found in "STATE REASON" of a job that never will."""
    explain_command: str = ""
    """For a system whose listing has no reasons. It is given a job's id."""
    explanation: str = ""

    def submit(self, script: str) -> Job:
        answer = _run([self.submit_command], script)
        if not (found := re.search(self.submitted, answer, re.MULTILINE)):
            raise QueueError(answer.strip() or "it gave no reason")
        return Job(**found.groupdict())

    def cancel(self, job: Job) -> None:
        with suppress(QueueError):  # its worker ends by itself once the scheduler has gone
            _run([self.cancel_command, *_on(job.cluster), job.id])

    def standings(self, jobs: Collection[Job]) -> dict[Job, Standing]:
        """Of those that have not ended. Raises QueueError if the queue does not say."""
        listings = {cluster: self._rows(cluster) for cluster in {job.cluster for job in jobs}}
        standings: dict[Job, Standing] = {}
        reasons: dict[str, str] = {}  # the jobs are alike, so one in each state is asked about
        for job in jobs:
            if row := listings[job.cluster].get(job.id.partition(".")[0]):
                state, reason = row["state"], ""
                if re.fullmatch(self.waiting, state):
                    if self.explain_command and state not in reasons:
                        reasons[state] = self._explain(job)
                    reason = (row.get("reason") or reasons.get(state, "")).strip()
                is_stuck = bool(self.stuck and re.search(self.stuck, f"{state} {reason}"))
                if re.fullmatch(_ITS_TURN_WILL_COME, reason):
                    reason = f"its state is {state}" if is_stuck or state in _HELD else ""
                standings[job] = Standing(reason, is_stuck)
        return standings

    def _rows(self, cluster: str | None) -> dict[str, dict[str, str]]:
        try:
            listing = _run([*self.list_command.split(), *_on(cluster)])
        except QueueError as error:
            if "No unfinished job" not in str(error):  # LSF's way to list none
                raise
            return {}
        return {row["number"]: row.groupdict() for row in re.finditer(self.row, listing, re.M)}

    def _explain(self, job: Job) -> str:
        with suppress(QueueError):
            details = _run([*self.explain_command.split(), job.id])
            if found := re.search(self.explanation, details, re.MULTILINE):
                return found[1].replace("\n\t", "")  # PBS folds its lines
        return ""


_ITS_TURN_WILL_COME = r"|None|Priority|Resources|New job is waiting for scheduling.*"
_HELD = {"H", "PSUSP", "hqw"}
_SLURM_NEVER = (
    "PartitionTimeLimit|BadConstraints|DependencyNeverSatisfied|Invalid(Account|QOS)"
    r"|(Account|QOS)NotAllowed|QOSMin|(QOS|Assoc)Max(?!Submit)\w+Per(Job|Node)|requeued held"
)

QUEUES = {
    "slurm": Queue(
        submit_command="sbatch",
        submitted=r"^(?:Submitted batch job )?(?P<id>\d+)(?:(?: on cluster |;)(?P<cluster>\S+))?$",
        cancel_command="scancel",
        list_command="squeue --me --all --noheader --format=%i|%T|%r",
        row=r"^ *(?P<number>\d+)\|(?P<state>\w+)\|(?P<reason>.*)",
        waiting="PENDING",
        stuck=_SLURM_NEVER,
    ),
    "pbs": Queue(
        submit_command="qsub",
        submitted=r"^(?P<id>\d+(?:\.\S+)?)$",
        cancel_command="qdel",
        list_command="qstat",
        # Torque goes on listing a job that has ended, as C.
        row=r"^(?P<number>\d+)\S* .* (?P<state>[BEHMQRSTUW]) +\S+ *$",
        waiting="[HQW]",
        stuck="Can Never Run|too many failed attempts",
        explain_command="qstat -f",
        explanation=r"^ +comment = (.*(?:\n\t.*)*)",
    ),
    "lsf": Queue(
        submit_command="bsub",
        submitted=r"Job <(?P<id>\d+)>",
        cancel_command="bkill",
        list_command="bjobs",
        row=r"^(?P<number>\d+) +\S+ +(?P<state>(?!DONE|EXIT)[A-Z]+)",
        waiting="PEND|PSUSP",
        explain_command="bjobs -p",
        explanation=r"^\d+ .*\n +(.*?);? *$",
    ),
    "sge": Queue(
        submit_command="qsub",
        submitted=r"^(?:Your job )?(?P<id>\d+)(?: \(|$)",
        cancel_command="qdel",
        list_command="qstat",
        row=r"^ *(?P<number>\d+) +[\d.]+ +\S+ +\S+ +(?P<state>[A-Za-z]+) ",
        waiting=r"\w*qw|\w*Rq",
        stuck="^E",
        explain_command="qstat -j",
        explanation=r"^error reason[ \d]*: +(.*)",
    ),
}


def _on(cluster: str | None) -> list[str]:
    return [f"--clusters={cluster}"] if cluster else []


def _run(command: list[str], script: str = "") -> str:
    try:
        done = subprocess.run(
            command,
            input=script,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=ANSWER_SECONDS,
            start_new_session=True,  # Ctrl-C must not cut off the number of a job just submitted
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise QueueError(str(error)) from None
    if done.returncode:
        raise QueueError(f"{done.stderr}{done.stdout}".strip() or "it gave no reason")
    return done.stdout
