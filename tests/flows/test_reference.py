"""The generated pages of the manual, against the code that they describe, and its site."""

import json
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SCRIPT = "docs/reference/generate.py"


@pytest.fixture(scope="module")
def reference():
    return runpy.run_path(str(ROOT / SCRIPT))


def test_the_pages_are_up_to_date(reference):
    for path, text in reference["pages"]().items():
        assert path.read_text(encoding="utf-8") == text, f"run `python {SCRIPT}`"


def test_every_key_and_flag_is_described(reference):
    keys = [row for rows in reference["sections"]().values() for row in rows]
    flags = [row for command in reference["every_command"]() for row in command.rows]
    names = {row.name for row in keys + flags}
    assert {"stop.expected_improvement.below", "cluster.queue", "--workers N"} <= names
    assert [row.name for row in keys + flags if not row.description] == []


def test_the_site_builds_with_no_warning_and_needs_no_network(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    found = json.loads((tmp_path / "search/search_index.json").read_text(encoding="utf-8"))["docs"]
    assert "study-file.html#stop" in [e["location"] for e in found if "max_hours" in e["text"]]
    for page in tmp_path.glob("*.html"):
        assert not re.search(r'<(script|link|img) [^>]*"(https?:)?//', page.read_text("utf-8"))
