"""Studies in which some realizations may fail."""

import pytest

from sbo_core import SboError
from sbo_core.data.shortfall import Shortfall

METHODS = ["expected_improvement", "value_of_information"]


@pytest.fixture
def lenient(make_study):
    def make(least, method, budget=80):
        return make_study(
            realizations="1-4",
            objective={"maximize": "value", "min_realizations": least},
            search={"method": method, "batch": 4 if method == METHODS[1] else 1},
            stop={"max_simulations": budget},
        )

    return make


@pytest.mark.parametrize("sign", [1, -1])
def test_a_missing_result_is_guessed_from_the_other_points(sign):
    points = [{1: 10, 2: 4}, {1: 20, 2: 10}, {1: 30}, {1: 5}]
    shortfall = Shortfall([{key: sign * each for key, each in s.items()} for s in points], sign)
    assert shortfall.likely({1: sign * 30}) == {1: sign * 30, 2: sign * 22}
    assert shortfall.cautious({1: sign * 30})[2] == sign * 4
    assert shortfall.cautious({1: sign * 5})[2] == sign * -5


@pytest.mark.parametrize("method", METHODS)
def test_controls_do_not_win_because_their_worst_realization_crashed(method, lenient, run):
    def simulate(request):
        a, b = request.controls.values()
        if request.realization == 4 and a > 6:
            return None
        return -((a - 4) ** 2) - (b - 5) ** 2 - 200 * (request.realization == 4)

    optimizer = run(lenient(3, method), simulate)
    assert any(not run.succeeded for run in optimizer.simulations)
    assert optimizer.result().controls == pytest.approx({"a": 4, "b": 5}, abs=0.3)
    assert optimizer.result().left_out == ()


@pytest.mark.parametrize("method", METHODS)
def test_a_value_without_a_realization_is_marked(method, lenient, run, bowl):
    def simulate(request):
        return None if request.realization == 4 else bowl(request)

    result = run(lenient("75%", method), simulate).result()
    a, b = result.controls.values()
    assert result.value == pytest.approx(102 - (a - 5) ** 2 - 2 / 3 - 2 * (b - 6) ** 2)
    assert result.value > 101
    assert result.left_out == (4,)
    assert "over 3 of 4 realizations: 4 failed" in result.message


@pytest.mark.parametrize("method", METHODS)
def test_too_few_realizations_give_no_answer(method, lenient, run, bowl):
    optimizer = run(lenient("76%", method), lambda r: None if r.realization == 4 else bowl(r))
    with pytest.raises(SboError, match="no answer"):
        optimizer.result()


@pytest.mark.parametrize("least", [0, 0.8, "120%", "many", True, 5])
def test_a_least_number_that_is_none(least, lenient):
    with pytest.raises(ValueError, match=r"neither a count|more than the 4"):
        lenient(least, METHODS[0])
