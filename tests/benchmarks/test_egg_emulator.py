import numpy as np
import pytest

from benchmarks.egg_emulator import REALIZATIONS, EggEmulator
from benchmarks.peers.problem import Ledger, Problem
from benchmarks.peers.traces import read_runs


@pytest.fixture(scope="module")
def emulator():
    return EggEmulator()


def test_the_emulator_agrees_with_flow_at_the_best_known_rates(emulator):
    rates = [14.5, 22.6, 6.6, 43.5, 36.0, 67.3, 35.9, 30.8]
    assert emulator.mean(rates) == pytest.approx(91.60e6, abs=0.2e6)
    assert np.mean([emulator(rates, r) for r in REALIZATIONS]) == pytest.approx(
        emulator.mean(rates)
    )


def test_stored_traces_come_from_this_emulator_and_none_beats_its_optimum(emulator):
    peers = ("ropt", "botorch", "optuna", "smt")
    answers = [run.trace[-1] for peer in peers for run in read_runs("egg_emulator", peer).values()]
    assert answers
    for answer in answers:
        assert emulator.mean(answer.controls) == pytest.approx(answer.value, abs=1000)
        assert answer.value < emulator.best + 1000


def test_a_peer_pays_once_and_recommends_only_whole_ensembles_within_its_budget():
    ledger = Ledger(Problem(np.array([10.0]), np.array([20.0]), (1, 3), lambda x, r: x[0] * r), 6)
    ledger.mean(np.array([0.0]))
    ledger.mean(np.array([0.0]))
    ledger.simulate(np.array([0.9]), 3)
    ledger.mean(np.array([0.5]))
    ledger.mean(np.array([1.0]))
    assert [(step.simulations, step.value) for step in ledger.trace] == [(2, 20), (5, 30)]
