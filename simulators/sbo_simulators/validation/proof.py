"""Prove that, with the plan's values, a template gives the production of the untouched deck.

Our reading of a deck will never match a simulator's in everything, so the simulator is the judge.
"""

import hashlib
import shutil
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from sbo_core.data.records import Request, Simulation
from sbo_core.errors import InputError, SboError
from sbo_core.study import Study
from sbo_core.study.controls import Controls
from sbo_core.study.loading import StudyFile, shown
from sbo_simulators.deck.keywords import read_keywords
from sbo_simulators.results.comparison import TOTALS, Difference, differences, is_total, same_days
from sbo_simulators.results.summary import (
    RESTART,
    START,
    Summary,
    date_of,
    day_number,
    read_summary,
)
from sbo_simulators.run_folder.layout import deck_name, locate, runs_e300, template_of
from sbo_simulators.run_folder.rendering import render
from sbo_simulators.run_folder.summary_section import request_vectors
from sbo_simulators.run_folder.templating import render_path
from sbo_simulators.runners.original import run_original, totals_of
from sbo_simulators.runners.processes import LicenceUnavailableError, SimulationInterruptedError
from sbo_simulators.runners.simulation import simulate

EXACT = 1e-4
"""Totals that differ by a smaller share are the same. A larger one gets a warning at least."""
TOLERANCE = 5e-3
"""The solver may explain this much: a target that is merely repeated moves its time steps."""
TOLERANCE_OF_OTHER_STEPS = 0.05
"""The same, where a template has report steps that the deck has not."""
PROVED = ".sbo-proved"
"""Beside the study file. It holds the fingerprint of the template that was last proved."""
DISPROVED = "proof-failed"
"""Beside the run folders. A study that resumes may never ask for a plan that was mended."""


class ProofError(SboError):
    """The template is not the deck. That is no failure of the controls, and it stops the study."""


def obstacles(file: StudyFile) -> Iterator[str]:
    """Why the reference's `original` cannot be used for a proof."""
    study, original = file.study, file.study.reference.original or ""
    if not study.design.points:
        yield "`design.points` has no plan"
    if len(study.weights) > 1 and "{" not in original:
        yield "`original` does not say which realization it is; write {{ realization }} in it"
    if not (deck := _original(file, next(iter(study.weights)))).is_file():
        yield f"{shown(deck)} does not exist"


def prove(file: StudyFile) -> list[str]:
    """Make the proof now, on the first realization. Returns warnings; raises SboError."""
    study = file.study
    if not study.reference.original:
        raise file.error([(("simulators", 0), "a proof needs `original`, the untouched deck")])
    for obstacle in obstacles(file):
        raise file.error([(("simulators", 0, "original"), obstacle)])
    request = Request(_plan(study), next(iter(study.weights)), study.reference.name)
    with TemporaryDirectory(prefix="sbo-proof-") as scratch:
        simulation = _prove(file, request, Path(scratch) / "plan", must_prove=True)
    if not simulation.succeeded:
        raise SboError(f"The plan's run failed: {simulation.error}\n{simulation.log_tail}".strip())
    return simulation.log_tail.splitlines()


def claim_proof(file: StudyFile, request: Request, folder: Path) -> bool:
    """Whether this request is to make the proof: the first for the plan does, in all its runs.

    After a proof has failed, the first for any controls does.
    """
    study = file.study
    if not study.reference.original or request.simulator != study.reference.name:
        return False
    with suppress(SboError, OSError):  # the simulation will meet the same fault, and tell of it
        if any(obstacles(file)):
            return False
        if not _is_plan(study, request.controls) and not folder.with_name(DISPROVED).exists():
            return False
        proved = file.directory / PROVED
        if proved.exists() and proved.read_text() == _fingerprint(file):
            return False
        claim = _claim(file, folder)
        claim.parent.mkdir(parents=True, exist_ok=True)
        with suppress(FileExistsError), claim.open("x") as stream:
            stream.write(str(request.number))
        return claim.read_text() == str(request.number)
    return False


def simulate_and_prove(file: StudyFile, request: Request, folder: Path) -> Simulation:
    """As `simulate`. Raises ProofError if the plan and the untouched deck give different things."""
    is_plan = _is_plan(file.study, request.controls)
    plan = request if is_plan else replace(request, controls=_plan(file.study))
    try:
        proof = _prove(file, plan, folder.absolute(), must_prove=False)
    except ProofError:
        folder.with_name(DISPROVED).touch()
        raise
    folder.with_name(DISPROVED).unlink(missing_ok=True)
    if is_plan:
        return proof
    doubt = f"The template is not proved, since the plan's run failed: {proof.error}"
    return _warning(simulate(file, request, folder), proof.log_tail if proof.succeeded else doubt)


def _prove(file: StudyFile, request: Request, folder: Path, *, must_prove: bool) -> Simulation:
    """The untouched deck runs first, so that a kill never costs a simulation of the study's."""
    reference = file.study.reference
    claim, deck = _claim(file, folder), _original(file, request.realization)
    scratch = claim.with_name(f"{claim.name}-run")
    try:
        original = run_original(file, reference, deck, scratch)
    except (SimulationInterruptedError, LicenceUnavailableError):
        raise
    except (SboError, OSError) as error:
        shutil.rmtree(scratch, ignore_errors=True)
        doubt = f"The template is not proved, since the run of {shown(deck)} failed: {error}"
        if must_prove:
            raise InputError(doubt) from None
        return _warning(simulate(file, request, folder), doubt)
    render(file, request, folder)
    rendered = folder / deck_name(reference)
    _ask_for_totals(rendered, e300=runs_e300(reference))
    simulation = simulate(file, request, folder, rendered=True)
    shutil.rmtree(scratch, ignore_errors=True)
    if not simulation.succeeded:
        claim.unlink(missing_ok=True)  # for the plan's next run
        return simulation
    try:
        doubt = _compare(
            file.study, read_summary(rendered.with_suffix(""), is_total), original, deck
        )
    except ProofError:
        claim.unlink(missing_ok=True)
        raise
    with suppress(OSError):
        (file.directory / PROVED).write_text(_fingerprint(file))
    return _warning(simulation, doubt)


def _ask_for_totals(deck: Path, *, e300: bool) -> None:
    totals = totals_of(list(read_keywords(deck, e300=e300)))
    request_vectors(deck, [f"{each}:*" if each[0] == "W" else each for each in totals], e300=e300)


def _compare(study: Study, ours: Summary, original: Summary, deck: Path) -> str:
    """A warning of a small difference, or nothing. Raises ProofError for a large one."""
    days, their_days = (list(each.report_days.values()) for each in (ours, original))
    if not same_days(days[-1:], their_days[-1:]):
        ends = _date(ours, days[-1]), _date(original, their_days[-1])
        raise _disproved(deck, f"It ends on {ends[0]}, and the deck on {ends[1]}.")
    found = list(differences(ours, original, _forecast_day(study, ours)))
    tolerance = TOLERANCE if same_days(days, their_days) else TOLERANCE_OF_OTHER_STEPS
    if large := [each for each in found if not each.share <= tolerance]:
        first = min(large, key=lambda each: (each.well is None, each.day, -each.share))
        raise _disproved(deck, f"The first difference is in {_told(first, ours)}.")
    largest = max(found, key=lambda each: each.share, default=None)
    if largest is None:
        raise _disproved(deck, "The two have no total in common, such as FOPT.")
    if largest.share <= EXACT:
        return ""
    return (
        f"With the plan's values the template gives the production of {shown(deck)} only to within "
        f"{largest.share:.2%}, as other time steps can. The largest difference is in "
        f"{_told(largest, ours)}."
    )


def _forecast_day(study: Study, run: Summary) -> float:
    """The day on which the history ends, as far as that is known."""
    days = run.series["TIME"]
    first = days[0] if RESTART in run.series else 0.0  # that row holds the base run's totals
    if study.economics and study.economics.cash_from and START in run.series:
        first = max(first, day_number(study.economics.cash_from) - run.series[START][0])
    return float(first) if first < days[-1] else 0.0


def _disproved(deck: Path, how: str) -> ProofError:
    return ProofError(
        f"With the plan's values, the template does not give the production of {shown(deck)}.\n"
        f"{how}\n"
        "Mend the template, or the plan, which is the first of `design.points`. If you changed "
        "either on purpose, remove `original` from the study file."
    )


def _told(difference: Difference, run: Summary) -> str:
    owner = f"the well {difference.well}" if difference.well else "the field"
    ours, theirs = difference.values
    return (
        f"the {TOTALS[difference.total]} by {owner} up to {_date(run, difference.day)}: "
        f"{ours:,.7g} {difference.unit.lower()}, and {theirs:,.7g} in the deck"
    )


def _date(run: Summary, day: float) -> str:
    return str(date_of(run.series[START][0] + day)) if START in run.series else f"day {day:g}"


def _warning(simulation: Simulation, doubt: str) -> Simulation:
    if not simulation.succeeded:
        return simulation
    return replace(simulation, log_tail=f"{simulation.log_tail}\n{doubt}".strip())


def _plan(study: Study) -> Controls:
    return study.typed(study.design.points[0])


def _is_plan(study: Study, controls: Controls) -> bool:
    """Scaling to the unit cube and back can change a number's last digits."""
    return all(
        value == controls[name] or _is_near(value, controls[name])
        for name, value in _plan(study).items()
    )


def _is_near(first: object, second: object) -> bool:
    one, other = np.asarray(first), np.asarray(second)
    return one.dtype.kind == other.dtype.kind == "f" and np.allclose(one, other, rtol=1e-9, atol=0)


def _original(file: StudyFile, realization: int | None) -> Path:
    return locate(file, render_path(file.study.reference.original or "", realization))


def _claim(file: StudyFile, folder: Path) -> Path:
    return folder.with_name(f"proof-{_fingerprint(file)}")


def _fingerprint(file: StudyFile) -> str:
    study, realization = file.study, next(iter(file.study.weights))
    template = template_of(file, study.reference)
    text = template.render(_plan(study), realization) if template else ""
    deck = _original(file, realization).read_bytes()
    return hashlib.sha256(text.encode() + deck).hexdigest()[:16]
