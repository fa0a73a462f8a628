"""The coarse Egg as the peers see it. With periods, controls run well by well, then by period."""

import numpy as np

from benchmarks.egg_emulator import HIGHEST_RATE, LOWEST_RATE, REALIZATIONS, WELLS, EggEmulator
from benchmarks.egg_flow import EggFlow, name_rates
from benchmarks.peers.problem import Array, Problem

PERIODS = 4


def bounds(controls: int) -> tuple[Array, Array]:
    return np.full(controls, LOWEST_RATE), np.full(controls, HIGHEST_RATE)


def egg_emulator() -> Problem:
    """Eight rates, on the emulator."""
    return Problem(*bounds(WELLS), REALIZATIONS, EggEmulator())


def egg_periods() -> Problem:
    """Eight rates in each of four periods, on OPM Flow."""
    flow = EggFlow()

    def simulate(rates: Array, realization: int) -> float:
        return flow(name_rates(rates.reshape(WELLS, PERIODS)), realization, "coarse")

    return Problem(*bounds(WELLS * PERIODS), REALIZATIONS, simulate)


def egg_periods_sketch() -> Problem:
    """A cheap likeness of `egg_periods`, good only for choosing a peer's settings.

    It is the emulator's NPV at the mean rates up to each period's end, averaged over the periods,
    so that early rates matter most, as they do in the reservoir.
    """
    emulator = EggEmulator()

    def simulate(rates: Array, realization: int) -> float:
        so_far = rates.reshape(WELLS, PERIODS).cumsum(axis=1) / np.arange(1, PERIODS + 1)
        return sum(emulator(mean_rates, realization) for mean_rates in so_far.T) / PERIODS

    return Problem(*bounds(WELLS * PERIODS), REALIZATIONS, simulate)
