import subprocess
import sys
from itertools import combinations, combinations_with_replacement, product

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from scipy.stats import qmc

from sbo_core.data.space import Space
from sbo_core.search import designs
from sbo_core.study.parts import DESIGNS, design_size

pytestmark = pytest.mark.filterwarnings("error")


def points(method, dimensions, wanted=1, seed=0):
    size = design_size(method, dimensions, wanted)
    return DESIGNS[method].points(size, dimensions, np.random.default_rng(seed))


@pytest.mark.parametrize("method", DESIGNS.names)
def test_a_design_has_the_promised_number_of_distinct_points_in_the_cube(method):
    for dimensions, wanted in product((3, 7), (1, 2, 27, 150)):
        size = design_size(method, dimensions, wanted)
        drawn = points(method, dimensions, wanted)
        assert np.unique(drawn, axis=0).shape == drawn.shape == (size, dimensions)
        assert 0 <= drawn.min() <= drawn.max() <= 1
        assert design_size(method, dimensions, size) == size, "a stored study has this size"
    assert design_size(method, 3, 0) == 0


@pytest.mark.parametrize("method", DESIGNS.names)
def test_drawn_points_keep_to_constraints_and_integers(method, make_study):
    study = make_study(
        controls=[{"name": name, "min": 0, "max": 9, "integer": name == "c"} for name in "abc"],
        constraints=[{"linear": {"a": 1, "b": 1, "c": 1}, "max": 15}],
    )
    space, size = Space(study.controls, study.constraints), design_size(method, 3, 12)
    drawn = [space.decode(x) for x in designs.draw(method, size, space, np.random.default_rng(0))]
    assert len(drawn) == size
    assert all(sum(each.values()) <= 15 + 1e-6 and min(each.values()) >= 0 for each in drawn)


@pytest.mark.parametrize("method", [name for name in DESIGNS.names if DESIGNS[name].uniform])
def test_a_random_design_follows_its_seed_and_is_uniform(method):
    drawn = points(method, 4, 300)
    assert np.array_equal(drawn, points(method, 4, 300))
    assert not np.allclose(drawn, points(method, 4, 300, seed=1))
    assert np.abs(np.sort(drawn, axis=0).T - np.linspace(0, 1, 300)).max() < 0.1
    assert points(method, 1, 5).shape == (5, 1)


def test_a_fixed_control_takes_no_part_in_the_design(make_study):
    controls = [{"name": name, "min": 0, "max": 10} for name in "abc"]
    controls[1]["fixed"] = 3
    space = Space(make_study(controls=controls).controls)
    drawn = designs.draw("full_factorial", 9, space, np.random.default_rng(0))
    found = sorted(tuple(space.decode(point).values()) for point in drawn)
    assert found == list(product((0, 5, 10), (3,), (0, 5, 10)))


def test_lhs_draws_what_stored_studies_drew():
    expected = qmc.LatinHypercube(3, rng=np.random.default_rng(0)).random(7)
    assert np.array_equal(points("lhs", 3, 7), expected)


def test_maximin_is_a_latin_hypercube_and_beats_the_best_of_a_thousand():
    drawn = points("maximin_lhs", 4, 20)
    assert (np.arange(20) == np.sort(np.floor(20 * drawn), axis=0).T).all()
    sampler = qmc.LatinHypercube(4, rng=1)
    assert pdist(drawn).min() > 1.2 * max(pdist(sampler.random(20)).min() for _ in range(1000))


@pytest.mark.parametrize(("method", "boxes"), [("sobol", (4, 8)), ("halton", (4, 9))])
def test_a_sequence_has_one_point_in_each_elementary_box(method, boxes):
    size = boxes[0] * boxes[1]
    assert len(np.unique(np.floor(points(method, 2, size) * boxes), axis=0)) == size


@pytest.mark.parametrize(("wanted", "levels"), [(1, 2), (26, 2), (27, 3), (124, 4), (125, 5)])
def test_a_full_factorial_has_as_many_levels_as_fit(wanted, levels):
    grid = sorted(product(np.linspace(0, 1, levels), repeat=3))
    assert np.unique(points("full_factorial", 3, wanted), axis=0) == pytest.approx(np.array(grid))


# The highest resolutions that exist: Box, Hunter and Hunter's table of two-level fractions.
@pytest.mark.parametrize(
    ("factors", "size", "resolution"),
    [
        (3, 4, 3),
        (4, 8, 4),
        (7, 8, 3),
        (5, 16, 5),
        (8, 16, 4),
        (9, 16, 3),
        (6, 32, 6),
        (11, 32, 4),
        (8, 64, 5),
        (9, 128, 6),
        (11, 128, 5),
    ],
)
def test_a_fraction_has_the_resolution_of_the_textbook(factors, size, resolution):
    signs = 2 * points("fractional_factorial", factors, size) - 1
    assert signs.shape == (size, factors)
    confounded = (
        order
        for order in range(1, factors + 1)
        for word in combinations(range(factors), order)
        if signs[:, word].prod(axis=1).sum() != 0
    )
    assert next(confounded) == resolution


def test_a_fraction_is_at_least_saturated_and_at_most_full():
    shapes = [points("fractional_factorial", *each).shape for each in [(1, 9), (2, 9), (40, 9)]]
    assert shapes == [(2, 1), (4, 2), (64, 40)]


@pytest.mark.parametrize("method", ["central_composite", "box_behnken"])
@pytest.mark.parametrize("dimensions", range(3, 18))
def test_a_response_surface_design_determines_a_quadratic(method, dimensions):
    drawn = points(method, dimensions)
    assert len(drawn) == design_size(method, dimensions, 1)
    assert set(drawn.ravel()) == {0, 0.5, 1}
    factors = [np.ones(len(drawn)), *drawn.T]
    terms = np.array([left * right for left, right in combinations_with_replacement(factors, 2)])
    assert np.linalg.matrix_rank(terms) == len(terms)


def test_response_surface_designs_have_their_published_sizes_with_one_centre():
    assert [len(points("central_composite", d)) for d in range(2, 9)] == [9, 15, 25, 27, 45, 79, 81]
    assert [len(points("box_behnken", d)) for d in range(3, 8)] == [13, 25, 41, 49, 57]


@pytest.mark.parametrize(
    ("method", "dimensions", "wanted", "cause"),
    [
        ("box_behnken", 2, 10, "at least 3"),
        ("box_behnken", 500, 10, "limit of 100,000"),
        ("central_composite", 1, 10, "at least 2"),
        ("central_composite", 500, 10, "more than 65,536 corners"),
        ("full_factorial", 17, 10, "limit of 100,000"),
        ("full_factorial", 500, 10, "limit of 100,000"),
        ("maximin_lhs", 2, 2001, "at most 2,000"),
        ("taguchi", 2, 10, "choose from .*lhs"),
    ],
)
def test_a_design_that_cannot_be_had_is_refused(method, dimensions, wanted, cause):
    with pytest.raises(ValueError, match=cause):
        design_size(method, dimensions, wanted)


def test_checking_a_design_loads_no_heavy_library():
    code = (
        "import sys; from sbo_core.study.parts import DESIGNS, design_size\n"
        "[design_size(method, 5, 20) for method in DESIGNS.names]\n"
        "assert not {'pydoe', 'sklearn', 'scipy.stats'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
