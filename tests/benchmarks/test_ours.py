from benchmarks.ours import at_budgets, box_study, changed, finish, vector
from sbo_core import Optimizer


def test_a_study_that_shares_cycles_with_a_longer_one_equals_a_run_of_its_own():
    def simulate(request):
        return -sum((vector(request.controls) - request.realization / 5) ** 2)

    study = box_study(2, realizations="1-3")
    shared = at_budgets(study, simulate, (20, 26))[20]
    alone = finish(Optimizer(changed(study, stop={"max_simulations": 20})), simulate)
    assert shared.simulations == alone.simulations
