"""The report: one page that needs no network and no other file.

A module works out each section, or None where the study has nothing to say there. The template of
the same name puts it into words.
"""

from datetime import datetime
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from prefect_sbo.charts.plot import environment, svg
from prefect_sbo.results.best import objective_name, without
from prefect_sbo.results.report import wording
from prefect_sbo.results.report.accuracy import accuracy_of
from prefect_sbo.results.report.answer import answer_of, spending_of
from prefect_sbo.results.report.coarse import comparisons_of
from prefect_sbo.results.report.controls import written
from prefect_sbo.results.report.convergence import convergence_of
from prefect_sbo.results.report.effects import sensitivity_of
from prefect_sbo.results.report.ensemble import ensemble_of
from prefect_sbo.results.report.explorer import explorer_of
from prefect_sbo.results.report.failures import failures_of
from prefect_sbo.results.report.front import front_section
from prefect_sbo.results.report.items import items_of, schedule_of
from prefect_sbo.results.report.profiles import profiles_of
from prefect_sbo.results.report.prospects import prospects_of
from prefect_sbo.results.report.scripts import as_data, policy, scripts
from prefect_sbo.results.report.wells import wells_of
from prefect_sbo.results.status import standing
from prefect_sbo.results.stored_study import StoredStudy
from prefect_sbo.results.words import source_of
from sbo_core.io.amounts import amount
from sbo_core.store.durable import replacing

REPORT_FILE = "report.html"


def write_report(folder: Path, path: Path | None = None) -> Path:
    path = path or folder / REPORT_FILE
    with threadpool_limits(1):  # the cores may be the simulators'
        page = _page(StoredStudy(folder))
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")
    return path


def _page(stored: StoredStudy) -> str:
    study, contents = stored.study, stored.contents
    template = environment().get_template("results/report/templates/page.html.j2")
    results = [
        run.outputs[study.objective.output] for run in stored.data.simulations if run.outputs
    ]
    digits = wording.digits_for(min(results, default=0), max(results, default=0), least=4)
    sensitivity = sensitivity_of(stored)
    explorer = explorer_of(stored, sensitivity)
    code = scripts() if explorer else []
    return template.render(
        study=study,
        setup=contents.setup,
        finished=stored.finished,
        changed=stored.last and not stored.decision,
        standing=standing(contents),
        written=datetime.now().astimezone(),
        output=objective_name(study.objective),
        measure=wording.measure(study),
        unit=study.objective.unit,
        prices=wording.prices(study),
        front=front_section(stored),
        answer=answer_of(stored),
        spending=spending_of(stored),
        convergence=convergence_of(stored),
        ensemble=ensemble_of(stored),
        profiles=profiles_of(stored),
        wells=wells_of(stored),
        schedule=schedule_of(stored),
        items=items_of(stored),
        sensitivity=sensitivity,
        explorer=explorer,
        scripts=code,
        policy=policy(code),
        as_data=as_data,
        prospects=None if study.has_front else prospects_of(stored),
        accuracy=accuracy_of(stored),
        coarse=comparisons_of(stored),
        failures=failures_of(stored),
        svg=svg,
        amount=amount,
        as_text=written,
        without=without,
        source_of=source_of,
        brief=partial(wording.brief, digits=digits),
        counted=wording.counted,
        duration=wording.duration,
        in_words=partial(wording.in_words, digits=digits),
        listed=wording.listed,
        percent=wording.percent,
    )
