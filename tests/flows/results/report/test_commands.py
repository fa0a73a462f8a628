"""How the commands that read results find them, and where they write."""

import json
import subprocess
from dataclasses import replace

import pytest

from prefect_sbo.cli.commands import app
from prefect_sbo.cli.commands.export import export
from prefect_sbo.cli.commands.report import report
from prefect_sbo.cli.commands.schema import schema
from prefect_sbo.cli.commands.status import status
from sbo_core.errors import InputError
from sbo_core.store.folder import Store, read


@pytest.fixture
def study(stored):
    """A study file, with its results where `sbo run` leaves them."""
    folder = stored(simulations=2)
    contents = read(folder)
    contents.setup = replace(contents.setup, text="name: first\n")
    Store(folder, contents).fold()
    folder.with_name("study.yaml").write_bytes(b"name: first\r\n")
    return folder.with_name("study.yaml")


def test_the_study_file_stands_for_its_results(study, capsys):
    for path in (study, study.with_name("results"), study.parent / "results/study.h5"):
        status(path, json=True)
        printed = capsys.readouterr()
        assert (json.loads(printed.out)["simulations"]["succeeded"], printed.err) == (2, "")
    report(study)
    export(study)
    assert (study.parent / "results/report.html").exists()
    assert (study.parent / "results/export/best.csv").exists()


def test_a_study_file_is_not_given_the_results_of_another(study, capsys):
    study.with_name("other.yaml").write_text("name: second\n")
    with pytest.raises(InputError, match=r"holds the results of .*study\.yaml"):
        status(study.with_name("other.yaml"))
    study.write_text("name: edited\n")
    status(study)
    assert "is not the study file as it last ran" in capsys.readouterr().err
    study.with_name("results").rename(study.with_name("elsewhere"))
    with pytest.raises(InputError, match="if it ran with --output, give that folder"):
        status(study)


def test_the_output_goes_where_it_is_asked_to_and_overwrites_nothing_else(study, tmp_path):
    report(study, output=tmp_path / "mail/field.html")
    report(study, output=tmp_path / "new")
    for _ in range(2):
        export(study, output=tmp_path / "mail")
    for name in ("mail/field.html", "new/report.html", "mail/simulations.csv"):
        assert (tmp_path / name).is_file()
    assert not {"report.html", "export"} & {path.name for path in tmp_path.glob("results/*")}

    (tmp_path / "deck").mkdir()
    for command, output in ((report, study), (export, study), (export, tmp_path)):
        with pytest.raises(InputError, match="--output"):
            command(study, output=output)
    assert study.read_text() == "name: first\n"
    assert not (tmp_path / "best.csv").exists()


def test_the_schema_is_printed_alone_with_its_descriptions(capsys):
    schema()
    control = json.loads(capsys.readouterr().out)["$defs"]["Control"]["properties"]
    assert control["name"]["description"] == "What templates and functions call it."


@pytest.mark.parametrize(("typed", "offered"), [("rep", "report"), ("report --ou", "--output")])
def test_bash_completes_commands_and_flags(typed, offered, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    script = tmp_path / "completion"
    app(["--install-completion", "--shell", "bash", "--output", str(script)])
    ask = (
        f"source {script}; COMP_WORDS=(sbo {typed}); COMP_CWORD={len(typed.split())}; "
        '_sbo; echo "${COMPREPLY[@]}"'
    )
    answer = subprocess.run(["bash", "-c", ask], capture_output=True, text=True)
    assert answer.stdout.split() == [offered]
