"""Up to 6 of 12 candidate wells, their order and their rates: the NPV in M$ at 200 simulations.

python -m benchmarks.candidates ours "ours, 50" "ours, ranges" optuna "optuna, Lehmer" ga ropt

The reservoir, prices and rig are those of the `drilling` template, on the built-in simulator with
cells twice as wide and five realizations. The candidates are seven producers and five injectors at
random sites.
"""

import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from ruamel.yaml import YAML

import sbo_templates
from benchmarks.by_seed import tabulate
from benchmarks.ours import changed, finish
from benchmarks.peers import orders
from benchmarks.peers.problem import Array, Problem
from sbo_core import Optimizer
from sbo_core.analysis.worth import worth_of
from sbo_core.data.records import Request
from sbo_core.study.controls import Controls
from sbo_core.study.loading import load_study
from sbo_simulators.results.outputs import derive_outputs, vectors_to_keep
from sbo_simulators.results.summary import read_summary
from sbo_simulators.run_folder.rendering import render
from sbo_simulators.waterflood.deck import read_deck
from sbo_simulators.waterflood.ensemble import channel_permeability, permeability_keywords
from sbo_simulators.waterflood.simulation import simulate
from sbo_simulators.waterflood.summary import write_summary

WELLS = [*(f"P{n}" for n in range(1, 8)), *(f"I{n}" for n in range(1, 6))]
MOST, RATES, REALIZATIONS, BUDGET = 6, (20.0, 500.0), (1, 2, 3, 4, 5), 200
NX, NY = 12, 8
LAYOUT = 1
"""The seed of the sites. The search's settings were chosen on others."""

SCHEDULE = """
SCHEDULE
{% set sites = SITES %}
{% call schedule("2030-01-01", end="2035-01-01", months=6) %}
WELSPECS
  P0 FLOOD 5 4 1* OIL /
/
COMPDAT
  P0 2* 1 1 OPEN 2* 0.2 /
/
WCONPROD
  P0 OPEN BHP 5* 170 /
/
{% for name, well in drilling.items() %}
{% call on(well.ready) %}
WELSPECS
  {{ name }} FLOOD {{ sites[name] }} 1* {{ "WATER" if "I" in name else "OIL" }} /
/
COMPDAT
  {{ name }} 2* 1 1 OPEN 2* 0.2 /
/
{% if "I" in name %}
WCONINJE
  {{ name }} WATER OPEN RATE {{ controls[name] }} 1* 280 /
{% else %}
WCONPROD
  {{ name }} OPEN LRAT 3* {{ controls[name] }} 1* 170 /
{% endif %}
/
{% endcall %}
{% endfor %}
{% endcall %}
END
"""


class Field:
    def __init__(self, folder: Path, layout: int = LAYOUT) -> None:
        sbo_templates.write("drilling", folder, None)
        for number in REALIZATIONS:
            keywords = permeability_keywords(channel_permeability(NX, NY, seed=number))
            (folder / f"realization-{number}/PERM.INC").write_text(keywords)
        cells = [f"{i + 1} {j + 1}" for i, j in np.ndindex(NX, NY)]
        drawn = np.random.default_rng(layout).choice(cells, len(WELLS), replace=False)
        sites = dict(zip(WELLS, drawn.tolist(), strict=True))
        deck = folder / "DRILLING.DATA.j2"
        text = deck.read_text().partition("\nSCHEDULE")[0].replace("24 16 1", f"{NX} {NY} 1")
        text = text.replace("384*30", "384*60").replace("384*", f"{NX * NY}*")
        deck.write_text(text + SCHEDULE.replace("SITES", str(sites)))
        study = YAML().load(path := folder / "study.yaml")
        study["controls"] = [
            {"name": "WELLS", "order": WELLS, "min": 1, "max": MOST},
            *({"name": w, "min": RATES[0], "max": RATES[1], "only_with": w} for w in WELLS),
        ]
        study["realizations"] = list(REALIZATIONS)
        del study["drilling"]["wells"], study["constraints"], study["design"]
        YAML().dump(study, path)
        self.file, self._deck = load_study(path), folder / "run/DRILLING.DATA"

    def npv(self, controls: Controls, realization: int | None) -> float:
        """In this process, for starting another would take longer than simulating."""
        render(self.file, Request(controls, realization, "waterflood"), self._deck.parent)
        model, study = read_deck(self._deck), self.file.study
        write_summary(self._deck, model, list(simulate(model)))
        summary = read_summary(self._deck.with_suffix(""), vectors_to_keep(study))
        return derive_outputs(study, summary.series, summary.units, controls)["npv"] / 1e6


class Account:
    """A peer's best plan that ran on every realization. It never pays twice for one deck."""

    def __init__(self, field: Field) -> None:
        self._field, self.best, self._calls = field, -np.inf, 0
        self._results: dict[tuple[tuple[int, float], ...], dict[int, float]] = {}

    def simulate(self, order: Sequence[int], rates: Array, realization: int) -> float:
        """`rates` are shares of their range, one for each candidate."""
        runs = self._results.setdefault(tuple((n, rates[n]) for n in order), {})
        self._calls += 1
        if sum(map(len, self._results.values())) >= BUDGET or self._calls > 10 * BUDGET:
            raise SpentError
        if realization not in runs:
            controls: Controls = {"WELLS": [WELLS[n] for n in order]}
            controls |= zip(WELLS, np.interp(rates, (0, 1), RATES).tolist(), strict=True)
            runs[realization] = self._field.npv(controls, realization)
        if len(runs) == len(REALIZATIONS):
            self.best = max(self.best, float(np.mean(list(runs.values()))))
        return runs[realization]

    def mean(self, order: Sequence[int], rates: Array) -> float:
        return float(np.mean([self.simulate(order, rates, each) for each in REALIZATIONS]))


class SpentError(Exception):
    """Ends a peer at the end of its budget."""


def _decoded(point: Array) -> tuple[list[int], Array]:
    """As in Everest's tutorial: a priority for each well, and their number. Then the rates."""
    priorities, number, rates = np.split(point, [len(WELLS), len(WELLS) + 1])
    return orders.by_priority(priorities)[: min(1 + int(MOST * number[0]), MOST)], rates


def optuna_gp(account: Account, seed: int, encoding: str) -> None:
    from benchmarks.peers.optuna_gp import new_study

    study = new_study(seed)
    while True:
        trial = study.ask()
        order = orders.suggest_order(trial, len(WELLS), MOST, encoding)
        rates = np.array([trial.suggest_float(well, 0, 1) for well in WELLS])
        study.tell(trial, account.mean(order[: trial.suggest_int("wells", 1, MOST)], rates))


def genetic(account: Account, seed: int) -> None:
    """A population of ten leaves it four generations."""
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.optimize import minimize
    from pymoo.problems.functional import FunctionalProblem

    size = 2 * len(WELLS) + 1
    problem = FunctionalProblem(size, lambda x: -account.mean(*_decoded(x)), xl=0, xu=1)
    minimize(problem, GA(10), ("n_eval", 10 * BUDGET), seed=seed)


def ropt(account: Account, seed: int) -> None:
    """It starts from four wells, producers and injectors in turn, at mid-range rates."""
    from benchmarks.peers.ropt_gradients import Settings, optimize

    count = len(WELLS)
    in_turn = np.argsort(np.argsort([int(well[1:]) for well in WELLS], kind="stable"))
    start = np.concatenate([orders.staggered(np.zeros(count))[in_turn], np.zeros(count + 1)])

    def run(point: Array, realization: int) -> float:
        return account.simulate(*_decoded(point + start), realization)

    perturbations = (orders.SPACING,) * count + (1 / MOST,) + (0.1,) * count
    settings = Settings("trust_region", perturbations, step=0.2)
    cube = Problem(np.zeros(len(start)), np.ones(len(start)), REALIZATIONS, run)
    optimize(cube, 10 * BUDGET, seed, settings)


def peer(method: Callable[[Account, int], None], field: Field, seed: int) -> float:
    account = Account(field)
    with suppress(SpentError):
        method(account, seed)
    return account.best


def searched(budget: int, field: Field, seed: int) -> Optimizer:
    study = changed(field.file.study, seed=seed, design={}, stop={"max_simulations": budget})
    return finish(Optimizer(study), lambda each: field.npv(each.controls, each.realization))


def ours(budget: int, field: Field, seed: int) -> float:
    return searched(budget, field, seed).result().value


def ranges_that_hold(field: Field, seed: int) -> float:
    """Of those that the report gives for what each well is worth, the percentage."""
    done = searched(BUDGET // 2, field, seed)
    result, data = done.result(), done.aggregate()
    posterior = done.refit(data)
    assert posterior
    worth = worth_of(done.study.controls[0], data.point(result.controls), posterior)
    hits = []
    for change in (each for moves in worth.values() for each in moves.values()):
        if change.margin is not None:
            moved = result.controls | {"WELLS": change.value}
            truth = np.mean([field.npv(moved, each) for each in REALIZATIONS]) - result.value
            hits.append(abs(truth - change.amount) <= change.margin)
    return 100 * float(np.mean(hits))


METHODS: dict[str, Callable[[Field, int], float]] = {
    "ours": partial(ours, BUDGET),
    "ours, 50": partial(ours, 50),
    "ours, ranges": ranges_that_hold,
    "optuna": partial(peer, partial(optuna_gp, encoding="priorities")),
    "optuna, Lehmer": partial(peer, partial(optuna_gp, encoding="Lehmer")),
    "ga": partial(peer, genetic),
    "ropt": partial(peer, ropt),
}

if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        field = Field(Path(scratch) / "study")
        tabulate("candidates.json", {name: partial(METHODS[name], field) for name in sys.argv[1:]})
