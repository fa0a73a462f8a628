from dataclasses import replace

import pytest

from sbo_core.data.records import Best, Cycle, Phase, Request, Simulation
from sbo_core.store.contents import Contents, Setup
from sbo_core.store.folder import Store
from sbo_core.store.run_folders import RunFolders
from sbo_core.study import Study

SETTINGS = {
    "controls": [{"name": "x", "min": 0, "max": 10}],
    "simulators": [{"name": "m"}],
    "objective": {"minimize": "value"},
}


@pytest.fixture
def store(tmp_path):
    """Simulation n gave n. The sixth failed, and the first ran at its second try."""
    store = Store(tmp_path, Contents(Setup("", {}, {})))
    (tmp_path / "runs/0001").mkdir(parents=True)
    (tmp_path / "runs/0007").mkdir()  # it is still running
    for number in range(1, 7):
        request = Request({"x": float(number)}, None, "m", number)
        (folder := store.new_run_folder(request)).mkdir()
        outputs = {"value": number} if number < 6 else None
        store.contents.simulations[number] = Simulation(
            request, outputs, folder=f"runs/{folder.name}"
        )
    return store


def run_folders(store, keep):
    return RunFolders(Study.model_validate(SETTINGS | {"keep": keep}), store)


def names(paths):
    return sorted(path.name for path in paths)


def test_always_gives_up_nothing_and_failed_all_else_that_has_finished(store):
    assert run_folders(store, "always").unwanted_at_start() == []
    unwanted = run_folders(store, "failed").unwanted_at_start()
    assert names(unwanted) == ["0001", "0001-run2", "0002", "0003", "0004", "0005"]


def test_best_spares_the_contenders_until_the_end(store):
    search = Cycle(1, Phase.SEARCH, (), "", best=Best({"x": 5.0}, 5, estimated=True))
    store.contents.cycles.append(search)
    best = run_folders(store, "best")
    assert names(best.unwanted_at_start()) == ["0001", "0004", "0006"]
    end = Cycle(2, Phase.END, (), "", best=Best({"x": 2.0}, 2))
    assert names(best.unwanted(end)) == ["0001-run2", "0003", "0005"]


@pytest.mark.parametrize("folder", ["", ".", "runs", "runs/..", "/"])
def test_nothing_but_a_run_folder_is_given_up(store, folder):
    imported = Request({"x": 9.0}, None, "m", 9)
    simulation = replace(store.contents.simulations[2], request=imported, folder=folder)
    assert run_folders(store, "failed").unwanted(simulation) == []
