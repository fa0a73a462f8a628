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
