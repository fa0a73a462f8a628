from sbo_simulators.coarsening.full_deck import FullDeck
from sbo_simulators.coarsening.steps import with_fewer_steps
from sbo_simulators.deck.schedule import timeline


def test_steps_are_joined_and_every_event_keeps_its_day(tmp_path):
    months = "".join(f"DATES\n 1 {month} 2030 /\n/\n" for month in ("FEB", "MAR", "APR"))
    text = f"RUNSPEC\nSTART\n 1 JAN 2030 /\nSCHEDULE\n{months}WELOPEN\n P OPEN /\n/\n"
    (tmp_path / "A.DATA").write_text(text + "TSTEP\n 61*30 /\nDATES\n 1 MAY 2035 /\n/\n")
    deck = FullDeck(tmp_path / "A.DATA")
    moments = list(timeline(with_fewer_steps(deck, deck.sections["SCHEDULE"]), 0.0))
    assert [each.day for each in moments if each.keyword.name == "WELOPEN"] == [31 + 28 + 31]
    days = [day for each in moments for day in each.steps]
    assert days == [*range(90, 1891, 90), 5 * 365 + 1 + 120]
