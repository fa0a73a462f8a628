"""What another package needs to add a search rule, a stop rule, a surrogate or a design.

docs/extending.md shows how, and `sbo_core.testing` checks the result.
"""

from sbo_core.data.records import Outlook
from sbo_core.model.posterior import Posterior
from sbo_core.numerics.score import Score
from sbo_core.search.rules.protocol import SearchRule
from sbo_core.search.stopping.rules import StopRule
from sbo_core.study.parts import DesignMethod

__all__ = ["DesignMethod", "Outlook", "Posterior", "Score", "SearchRule", "StopRule"]
