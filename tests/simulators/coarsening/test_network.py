"""Blocks and their transmissibilities, on grids whose answer is known."""

import numpy as np
import pytest

from sbo_simulators.coarsening.fine_grid import FineGrid
from sbo_simulators.coarsening.partition import partition, representatives
from sbo_simulators.coarsening.transmissibility import fit_connections, pressure_patterns


def box(shape, transmissibility, **arrays):
    """`transmissibility` is a function of the places of each connection's two cells."""
    number = np.arange(np.prod(shape)).reshape(shape)
    along = [np.moveaxis(number, axis, 0) for axis in range(3)]
    first = np.concatenate([each[:-1].ravel() for each in along])
    second = np.concatenate([each[1:].ravel() for each in along])
    places = np.argwhere(number >= 0)
    values = transmissibility(places[first], places[second])
    ones = np.ones(number.size)
    return FineGrid(number, ones, places[:, 0] * 2.0, first, second, values, arrays)


def test_blocks_in_a_row_have_the_resistance_of_their_cells_in_series(monkeypatch):
    monkeypatch.setattr("sbo_simulators.coarsening.transmissibility.CAUTION", 0)  # the fit alone
    between = np.random.default_rng(0).lognormal(size=39)
    grid, block = box((1, 1, 40), lambda a, b: between), np.arange(40) // 10
    wells = [(np.array([end]), np.array([1.0])) for end in (0, 39)]
    pairs, fitted, _ = fit_connections(grid, block, pressure_patterns(grid, wells))
    mean_pressures = np.cumsum([0, *1 / between]).reshape(4, 10).mean(axis=1)  # at a unit rate
    assert pairs.tolist() == [[0, 1], [1, 2], [2, 3]]
    assert fitted == pytest.approx(1 / np.diff(mean_pressures), rel=0.02)


def test_no_block_reaches_across_a_barrier_a_contact_or_a_region_or_takes_in_a_well():
    k, j, i = np.indices((7, 20, 20)).reshape(3, -1)
    # The rock's table ends at 0.8, so that is the saturation of the aquifer.
    arrays = {"SWAT": np.where(k > 4, 0.8, 0.2), "EQLNUM": 1.0 + (j > 12)}
    grid = box(
        (7, 20, 20), lambda a, b: np.where((a[:, 2] == 6) & (b[:, 2] == 7), 1e-4, 1), **arrays
    )
    well = np.flatnonzero((i == 3) & (j == 3))
    block = partition(grid, well, 100)
    assert 75 < block.max() < 125
    for side in (i > 6, k > 4, j > 12):
        assert not set(block[side]) & set(block[~side])
    assert np.bincount(block)[block[well]].tolist() == [1] * 7
    assert block[representatives(grid, block)].tolist() == list(range(block.max() + 1))


def test_a_fast_layer_stays_apart_from_the_slow_ones():
    grid = box((9, 18, 18), lambda a, b: np.where((a[:, 0] == 3) & (b[:, 0] == 3), 30.0, 1))
    block, is_fast = partition(grid, np.array([0]), 110), grid.place[:, 0] == 3
    assert not set(block[is_fast]) & set(block[~is_fast])
