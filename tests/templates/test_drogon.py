import pytest

import sbo_templates
from sbo_core.data.records import Request
from sbo_core.errors import InputError
from sbo_core.study.loading import load_study
from sbo_simulators.deck.keywords import read_keywords
from sbo_simulators.run_folder.rendering import render


def injection(deck):
    records = (r for each in read_keywords(deck) if each.name == "WCONINJE" for r in each.records)
    return [(record[0], float(record[4])) for record in records if record[2] == "OPEN"]


def test_each_period_of_each_injector_has_its_own_rate(shared, tmp_path):
    sbo_templates.write("drogon", tmp_path / "study", shared / "drogon")
    file = load_study(tmp_path / "study/study.yaml")
    render(file, Request({"A5": [1, 2, 3], "A6": [4, 5, 6]}, 3, "full"), tmp_path / "run")
    expected = [("A5", 1), ("A6", 4), ("A5", 2), ("A6", 5), ("A5", 3), ("A6", 6)]
    assert injection(tmp_path / "run/DROGON.DATA") == expected
    own = shared / "drogon/realization-3/iter-0/eclipse/include/grid/drogon.perm"
    assert next((tmp_path / "run").rglob("drogon.perm")).read_bytes() == own.read_bytes()


def test_a_folder_without_the_decks_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"DROGON-0\.DATA: there is no such file"):
        sbo_templates.write("drogon", tmp_path / "study", tmp_path)
