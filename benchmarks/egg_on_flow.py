"""The coarse Egg deck on real OPM Flow.

    python -m benchmarks.egg_on_flow rates      8 rates on the coarse grid
    python -m benchmarks.egg_on_flow periods    32 rates on the coarse grid, against ropt

Flow's results are cached, so a run that is interrupted loses nothing.
"""

import argparse
from collections import defaultdict
from collections.abc import Sequence

from benchmarks import figures
from benchmarks.egg_emulator import MILLION
from benchmarks.egg_flow import EggFlow
from benchmarks.ours import Simulate, at_budgets, changed
from benchmarks.peers.traces import read_runs
from sbo_core import Study
from sbo_core.study.loading import load_study

BEST_KNOWN = 91.74
"""In M$, on OPM Flow 2022.10. It is at the emulator's optimum."""


def _case(name: str) -> tuple[Study, Simulate]:
    flow = EggFlow()
    study = load_study(flow.folder / name).study
    return study, lambda request: flow(
        request.controls, request.realization or 0, request.simulator
    )


def _npv_by_budget(name: str, budgets: Sequence[int], seeds: int) -> dict[float, list[float]]:
    (study, simulate), curve = _case(name), defaultdict(list)
    for seed in range(1, seeds + 1):
        for budget, done in at_budgets(changed(study, seed=seed), simulate, budgets).items():
            curve[budget].append(done.result().value / MILLION)
        print(f"seed {seed}:", {budget: values[-1] for budget, values in curve.items()}, flush=True)
    return dict(sorted(curve.items()))


def _by_seed(values: Sequence[float]) -> str:
    return ", ".join(f"{value:.2f}" for value in values)


def rates() -> None:
    best, curve = BEST_KNOWN, _npv_by_budget("coarse.yaml", (100,), seeds=10)
    figures.table(
        ["Simulations", "NPV by seed, M$", "Below the best known, %"],
        [
            [n, _by_seed(npvs), _by_seed([100 - 100 * v / best for v in npvs])]
            for n, npvs in curve.items()
        ],
    )


def periods() -> None:
    ours = _npv_by_budget("periods.yaml", (100, 200), seeds=3)
    runs = read_runs("egg_periods", "ropt").values()
    ropt = {n: [run.best_at(n).value / MILLION for run in runs] for n in range(50, 201, 10)}
    figures.table(
        ["Simulations", "prefect-sbo, M$", "ropt, M$"],
        [[budget, _by_seed(npvs), _by_seed(ropt[int(budget)])] for budget, npvs in ours.items()],
    )
    figures.plot(
        "egg-periods",
        {"Coarse Egg, 32 rates, 10 realizations (OPM Flow)": {"prefect-sbo": ours, "ropt": ropt}},
        "simulations, final check included",
        "expected NPV, M$",
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("case", choices=["rates", "periods"])
    arguments = parser.parse_args()
    cases = {"rates": rates, "periods": periods}
    cases[arguments.case]()
