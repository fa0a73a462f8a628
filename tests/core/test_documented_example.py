import re
from pathlib import Path

import pytest


def test_the_example_in_the_architecture_page_finds_the_optimum():
    page = (Path(__file__).parents[2] / "docs/architecture.md").read_text(encoding="utf-8")
    names = {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    assert names["result"].controls["rate"] == pytest.approx(2, abs=0.15)
