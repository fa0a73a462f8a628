import pytest

from sbo_core.study.advice import warnings


@pytest.mark.parametrize(
    ("others", "expected"),
    [
        (
            [{"name": "b", "cost": 1, "inadequacy": 4}, {"name": "c", "cost": 2, "inadequacy": 1}],
            [],
        ),
        (
            [{"name": "b", "cost": 1, "inadequacy": 1}, {"name": "c", "cost": 2, "inadequacy": 4}],
            ["c is dominated by b"],
        ),
        ([{"name": "b", "cost": 10}], ["b is dominated by a"]),
        ([{"name": "b", "cost": 1}, {"name": "c", "cost": 2}], []),
    ],
)
def test_a_dominated_simulator_is_named(make_study, others, expected):
    found = warnings(make_study(simulators=[{"name": "a", "cost": 10}, *others]))
    assert len(found) == len(expected)
    assert all(part in text for part, text in zip(expected, found, strict=True))


def test_a_rule_that_needs_a_cost_says_so(make_study):
    (warning,) = warnings(make_study(stop={"value_of_information": True}))
    assert "Give a `cost`" in warning
