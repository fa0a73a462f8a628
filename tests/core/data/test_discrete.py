from collections import Counter
from itertools import permutations, product

import numpy as np
import pytest

from sbo_core.data.space import Space
from sbo_core.search import designs

SITES = [{"name": name, "i": i} for name, i in (("n", 1), ("m", 2), ("s", 9))]
CONTROLS = [
    {"name": "W", "order": list("ABCDE"), "min": 2, "max": 4},
    {"name": "x", "min": 0, "max": 1},
    {"name": "P", "choices": SITES},
    {"name": "Q", "choices": SITES[:2]},
]
RULES = [
    {"before": ["C", "A", "E"]},
    {"never_together": ["A", "B", "s"]},
    {"never_together": ["P.n", "Q.n"]},
    {"never_together": ["P.m", "Q.m"]},
    {"never_together": ["D", "Q.m"]},
    {"always": ["C"]},
]


def is_allowed(wells, p, q):
    ranked = [well for well in wells if well in "CAE"]
    return (
        2 <= len(wells) <= 4
        and ranked == sorted(ranked, key="CAE".index)
        and ("A" in wells) + ("B" in wells) + (p == "s") <= 1
        and p != q
        and not ("D" in wells and q == "m")
        and "C" in wells
    )


def named(controls):
    return tuple(controls["W"]), controls["P"]["name"], controls["Q"]["name"]


ORDERS = [order for count in range(6) for order in permutations("ABCDE", count)]
EVERY = list(product(ORDERS, "nms", "nm"))


@pytest.fixture
def space(make_study):
    study = make_study(controls=CONTROLS, constraints=RULES)
    return Space(study.controls, study.constraints)


def encoded(space, values):
    return space.encode([space.flatten({"W": w, "x": 0.5, "P": p, "Q": q}) for w, p, q in values])


def test_exactly_the_values_that_keep_to_the_rules_are_admitted_and_decode_to_themselves(space):
    points, allowed = encoded(space, EVERY), [is_allowed(*each) for each in EVERY]
    assert space.admits(points).tolist() == allowed
    assert len(np.unique(points, axis=0)) == len(EVERY)
    assert [named(space.decode(point)) for point in points[allowed]] == [
        each for each in EVERY if is_allowed(*each)
    ]


def test_random_points_go_to_allowed_values(space):
    points = space.project(np.random.default_rng(0).normal(0.5, 1, (400, space.size)))
    values = {named(space.decode(point)) for point in points}
    assert space.admits(points).all()
    assert all(is_allowed(*each) for each in values)
    assert len(values) > 0.6 * sum(is_allowed(*each) for each in EVERY)


def test_the_neighbours_are_the_allowed_values_one_move_away(space):
    def is_one_move(old, new):
        changed = sum(a != b for a, b in zip(old, new, strict=False))
        if len(old) != len(new):
            short, long = sorted([old, new], key=len)
            return any(long[:at] + long[at + 1 :] == short for at in range(len(long)))
        shifted = any([w for w in old if w != x] == [w for w in new if w != x] for x in old)
        return changed == 1 or (set(old) == set(new) and (changed == 2 or shifted))

    own = (("D", "C", "B"), "m", "n")
    expected = {
        each
        for each in EVERY
        if is_allowed(*each)
        and sum(a != b for a, b in zip(each, own, strict=True)) == 1
        and (each[0] == own[0] or is_one_move(own[0], each[0]))
    }
    around = space.neighbours(encoded(space, [own])[0], np.random.default_rng(0))
    assert {named(space.decode(point)) for point in around} == expected


def test_a_latin_hypercube_tries_each_item_equally_often_and_keeps_what_is_fixed(make_study):
    held = {"name": "W", "order": list("ABC"), "min": 1, "fixed": ["C", "A"]}
    space = Space(make_study(controls=[held, {"name": "P", "choices": list("abcd")}]).controls)
    points = [
        space.decode(each) for each in designs.draw("lhs", 12, space, np.random.default_rng(0))
    ]
    assert Counter(each["P"] for each in points) == dict.fromkeys("abcd", 3)
    assert all(each["W"] == ["C", "A"] for each in points)
