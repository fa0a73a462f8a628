"""Our own parts meet the contracts that a third party's must."""

import pytest

from sbo_core import testing
from sbo_core.study.parts import DESIGNS, SEARCH_RULES, STOP_RULES, SURROGATES


def each_of(registry):
    @pytest.fixture(autouse=True, params=registry.names)
    def named(self, request):
        self.name = request.param

    return named


class TestSearchRules(testing.SearchRuleContract):
    named = each_of(SEARCH_RULES)


class TestStopRules(testing.StopRuleContract):
    named = each_of(STOP_RULES)

    @property
    def settings(self):
        return {"below": 0.01} if "below" in STOP_RULES[self.name].model_fields else {}


class TestSurrogates(testing.SurrogateContract):
    named = each_of(SURROGATES)


class TestDesigns(testing.DesignContract):
    named = each_of(DESIGNS)
