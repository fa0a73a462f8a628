"""What an open study keeps in its store."""

from types import SimpleNamespace

from prefect_sbo.execution.open_study import open_study
from sbo_core.store.folder import read

TABLE = "x,y,realization,value\n0.1,0.2,1,5\n0.3,0.4,2,7\n0.5,0.6,1,\n"


def test_the_rows_of_a_starting_table_reach_the_store(toy):
    (toy.folder / "past.csv").write_text(TABLE)
    toy.write(design={"table": "past.csv", "size": 2})
    with open_study(toy.path, None, 1) as opened:
        opened.add(opened.optimizer.draw_design())
    stored = read(toy.output).simulations
    assert [stored[number].outputs for number in (1, 2, 3)] == [{"value": 5}, {"value": 7}, None]
    assert all(each.imported and not each.folder for each in stored.values())


def test_the_wait_for_a_server_is_not_the_studys_time(toy, monkeypatch):
    now = [0.0]
    monkeypatch.setattr("sbo_core.optimizer.time", SimpleNamespace(monotonic=lambda: now[0]))
    with open_study(toy.path, None, 1):
        now[0] += 3600
        with open_study(toy.path, None, 1) as in_the_flow:
            now[0] += 1800
            assert in_the_flow.optimizer.draw_design().hours == 0.5
