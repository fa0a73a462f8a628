from itertools import product

import numpy as np
import pytest
from scipy.stats import binom

from sbo_core.analysis.track_record import binomial_test, track_record
from sbo_core.data.records import Phase


def test_equal_probabilities_give_the_binomial():
    test = binomial_test([0.3] * 20, [True] * 2 + [False] * 18)
    assert (test.expected, test.sd) == pytest.approx((6, binom.std(20, 0.3)))
    assert test.p_value == pytest.approx(2 * binom.cdf(2, 20, 0.3))


def test_unequal_probabilities_agree_with_enumeration():
    chances = np.array([0.05, 0.1, 0.3, 0.0, 0.6])
    ways = np.array(list(product([False, True], repeat=5)))
    tail = np.where(ways, chances, 1 - chances).prod(axis=1)[ways.sum(axis=1) >= 3].sum()
    assert binomial_test(chances, [True] * 3 + [False] * 2).p_value == pytest.approx(2 * tail)


def test_a_study_is_held_to_its_own_targets(make_study, bowl, run):
    study = make_study(objective={"minimize": "value"}, stop={"max_cycles": 5})
    optimizer = run(study, lambda request: -bowl(request))
    cycles = [cycle for cycle in optimizer.cycles if cycle.phase is Phase.SEARCH]
    record = track_record(optimizer.aggregate(), optimizer.cycles)
    beaten = sum(-bowl(cycle.requests[0]) < cycle.outlook.target for cycle in cycles)
    assert 0 < record.observed == beaten < record.trials == 5


def test_unknown_outcomes_are_no_record(make_study, bowl, run):
    for optimizer in (
        run(make_study(), bowl, cycles=1),
        run(make_study(realizations="1-3"), bowl, cycles=3),
    ):
        assert track_record(optimizer.aggregate(), optimizer.cycles) is None
