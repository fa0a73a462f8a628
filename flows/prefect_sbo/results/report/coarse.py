"""Each coarse model against the full runs, and what it saved."""

from dataclasses import dataclass

import numpy as np

from prefect_sbo.charts.axis import Axis
from prefect_sbo.charts.plot import BLUE, GREY, Chart, Mark, pairs, titled
from prefect_sbo.results.best import objective_name
from prefect_sbo.results.coarse_models import CoarseModel, coarse_models
from prefect_sbo.results.report.wording import called
from prefect_sbo.results.stored_study import StoredStudy

LEAST_FOR_CORRELATION = 4


@dataclass(frozen=True)
class Comparison:
    model: CoarseModel
    chart: Chart | None = None
    offset: float = 0.0
    """By how much it exceeds the full runs on average."""
    correlation: float | None = None


def comparisons_of(stored: StoredStudy) -> list[Comparison]:
    models = coarse_models(stored.data, stored.contents, stored.folder)
    return [_comparison(stored, each) for each in models if each.runs or each.given_up]


def _comparison(stored: StoredStudy, model: CoarseModel) -> Comparison:
    if not model.pairs:
        return Comparison(model)
    objective = stored.study.objective
    values = np.array([[(r.outputs or {})[objective.output] for r in two] for two in model.pairs])
    full, coarse = values.T
    margin = 0.05 * (np.ptp(values) + 0.1 * np.abs(values).max())
    ends = (values.min() - margin, values.max() + margin)
    marks = [
        Mark("dashes", pairs(ends, ends), GREY),
        Mark("dots", pairs(full, coarse), BLUE, names=[called(two) for two in model.pairs]),
    ]
    title = titled(f"Coarse {objective_name(objective)}", objective.unit)
    chart = Chart(title, Axis("in full"), Axis(), marks)
    can_tell = len(full) >= LEAST_FOR_CORRELATION and np.ptp(values, axis=0).all()
    correlation = float(np.corrcoef(full, coarse)[0, 1]) if can_tell else None
    return Comparison(model, chart, float(np.mean(coarse - full)), correlation)
