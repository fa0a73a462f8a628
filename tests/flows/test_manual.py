"""The manual's commands, study files, examples and links."""

import json
import re
import shlex
import shutil
from importlib import import_module
from pathlib import Path

import pytest

from prefect_sbo.cli.commands import app
from sbo_core.study.document import parse
from sbo_core.study.loading import load_study

ROOT = Path(__file__).parents[2]
PAGES = {
    str(path.relative_to(ROOT)): path.read_text(encoding="utf-8")
    for pattern in ("*.md", "docs/*.md", "templates/*/*/README.md")
    for path in sorted(ROOT.glob(pattern))
}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[page], re.DOTALL)


def commands(text):
    lines = re.findall(r"^(?:    )?sbo (.*)", text, re.MULTILINE)
    return [shlex.split(line, comments=True) for line in lines]


def on_a_small_budget(study):
    settings = parse(study.read_text())[0].plain()
    budget = 8 if "realizations" in settings else 2
    study.write_text(json.dumps(settings | {"stop": {"max_simulations": budget}}, default=str))


@pytest.mark.parametrize("page", [p for p in PAGES if commands("".join(blocks(p, "sh")))])
def test_the_commands_run(page, served, shared, tmp_path):
    (tmp_path / "model").mkdir()
    shutil.copy(shared / "decks/SPE1CASE1.DATA", tmp_path / "model/FIELD.DATA")
    (tmp_path / "runs.csv").write_text("".join(blocks(page, "csv")))
    for arguments in commands("".join(blocks(page, "sh"))):
        if arguments[0] == "run":
            on_a_small_budget(tmp_path / arguments[1])
        if arguments[0] != "ui":  # it runs until stopped, and has its own test
            assert served(*arguments, cwd=tmp_path)


@pytest.mark.parametrize(
    "arguments",
    [each for page in PAGES for code in blocks(page, "text") for each in commands(code)]
    + [each for page in PAGES if page.startswith("templates") for each in commands(PAGES[page])],
    ids=" ".join,
)
def test_the_commands_that_need_a_cluster_or_your_files_are_understood(arguments):
    module = import_module(f"prefect_sbo.cli.commands.{arguments[0]}")
    command, *_ = app.parse_args(arguments, exit_on_error=False)
    assert command is getattr(module, arguments[0])


@pytest.mark.parametrize(
    "example",
    [pytest.param(each, id=page) for page in PAGES for each in blocks(page, "yaml")],
)
def test_each_study_file_is_valid(example, tmp_path):
    """An example gives sections, which replace those of the first study in the reference."""
    first = parse(blocks("docs/study-file.md", "yaml")[0])[0].plain()
    sections = parse(example)[0].plain()
    others = "".join(f"{key}: {json.dumps(first[key])}\n" for key in first if key not in sections)
    (tmp_path / "study.yaml").write_text(others + example)
    assert load_study(tmp_path / "study.yaml").study.model_fields_set >= sections.keys()


def test_the_examples_of_ask_and_tell_find_the_optimum():
    names = {}
    for example in blocks("docs/python.md", "python"):
        exec(example, names)
        assert names.pop("result").controls["rate"] == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize("page", PAGES)
def test_every_link_leads_somewhere(page):
    prose = re.sub(r"(?s:```.*?```|`.*?`)|\n    .*", "", PAGES[page])
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = (ROOT / page).parent / (name or Path(page).name)
        assert target.exists(), name
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]
            assert anchor in anchors, name
