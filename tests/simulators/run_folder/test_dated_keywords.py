from datetime import date, timedelta

import pytest

from sbo_core.errors import InputError
from sbo_simulators.deck.keywords import walk
from sbo_simulators.deck.schedule import timeline
from sbo_simulators.run_folder.finding import Origin, reader
from sbo_simulators.run_folder.templating import Template

INCLUDED = {
    "spring.sch": "DATES\n 1 APR 2030 /\n/\nINCLUDE\n '$HERE/summer.sch' /\nENDINC\nTSTEP\n 9 /\n",
    "summer.sch": "DATES\n 1 JUL 2030 /\n/\nWELOPEN\n OWN /\n/\nDATES\n 1 SEP 2030 /\n/\n",
    "last.sch": "DATES\n 1 JAN 2031 /\n/\nEND\n",
    "steps.sch": "TSTEP\n 30 /\n",
}


def include(name):
    return f"INCLUDE\n '{name}.sch' /\n"


def rendered(tmp_path, text, **controls):
    (path := tmp_path / "A.DATA.j2").write_text(f"START\n 1 JAN 2030 /\nSCHEDULE\n{text}")
    for name, included in INCLUDED.items():
        (tmp_path / name).write_text(included)
    template, read = Template(path, is_deck=True), reader(tmp_path / "A.DATA", Origin(tmp_path))
    return template.finish(template.render(controls, None), None, read, is_deck=True)


def on(well, when):
    return f"{{% call on({when}) %}}\nWELOPEN\n {well} /\n/\n{{% endcall %}}\n"


def read_back(tmp_path, text):
    """The day on which a simulator would read each WELOPEN, and the days that it steps to."""
    moments = list(timeline(walk(tmp_path / "A.DATA", text=text), 0))

    def day(number):
        return str(date(2030, 1, 1) + timedelta(number))

    opened = [(m.keyword.records[0][0], day(m.day)) for m in moments if m.keyword.name == "WELOPEN"]
    return opened, [day(step) for moment in moments for step in moment.steps]


def test_keywords_are_merged_by_date_into_a_schedule_that_has_its_own(tmp_path):
    text = (
        "{% call schedule('2030-01-01') %}\n"
        + on("LATE", "'2031-01-01'")
        + on("D", "controls.DAY, months=1")
        + on("E", "controls.DAY, days=29")
        + "DATES -- of the forecast\n 1 FEB 2030 /\n 1 'JLY' 2030 /\n/\nWELOPEN\n OWN /\n/\n"
        + "DATES\n 1 JAN 2031 /\n/\n"
        + on("F", "'2030-07-01'")
        + on("B", "controls.DAY")
        + on("C", "'2030-02-01'")
        + on("A", "'2030-01-01'")
        + "{% endcall %}"
    )
    opened, steps = read_back(tmp_path, rendered(tmp_path, text, DAY="2030-01-31"))
    days = ["01-01", "01-31", "02-01", "02-28", "03-01", "07-01", "07-01"]
    assert opened == list(zip([*"ABCDE", "OWN", "F"], (f"2030-{d}" for d in days), strict=True))
    assert steps == [*(f"2030-{day}" for day in days[1:-1]), "2031-01-01"]


def test_a_schedule_steps_by_months_to_its_end(tmp_path):
    text = "{% call schedule('2030-01-01', end='2031-02-15', months=6) %}"
    text += on("A", "'2030-01-01', years=1") + "{% endcall %}"
    assert read_back(tmp_path, rendered(tmp_path, text)) == (
        [("A", "2031-01-01")],
        ["2030-07-01", "2031-01-01", "2031-02-15"],
    )


def test_keywords_go_among_the_dates_of_included_files(tmp_path):
    text = "PATHS\n HERE '.' /\n/\n{% call schedule('2030-01-01') %}" + on("A", "'2030-02-01'")
    text += include("spring").strip() + on("B", "'2030-08-01'").strip() + include("last")
    text += on("LATE", "'2031-01-01'") + "{% endcall %}"
    assert read_back(tmp_path, rendered(tmp_path, text)) == (
        [("A", "2030-02-01"), ("OWN", "2030-07-01"), ("B", "2030-08-01")],
        ["2030-02-01", "2030-04-01", "2030-07-01", "2030-08-01", "2030-09-01", "2031-01-01"],
    )


def test_a_schedule_steps_to_its_start_if_the_deck_is_not_there_yet(tmp_path):
    text = include("steps") + "{% call schedule('2030-03-01', end='2030-04-01') %}"
    text += on("A", "'2030-03-01'") + "{% endcall %}"
    assert read_back(tmp_path, rendered(tmp_path, text))[0] == [("A", "2030-03-01")]


@pytest.mark.parametrize(
    ("before", "inside", "after", "words"),
    [
        (include("summer"), "", "", "but the deck has reached 2030-09-01"),
        ("", "", include("last"), "for 2030-11-01, .* the deck goes on until 2031-01-01"),
        ("", include("steps"), "", "cannot hold TSTEP"),
        (
            include("steps"),
            "WELOPEN\n C /\n/\n",
            "",
            "WELOPEN, which would take effect on 2030-01-31",
        ),
        ("", on("C", "'2030-02-01'").replace("WELOPEN", include("summer")), "", "`on` cannot hold"),
    ],
)
def test_included_steps_that_would_misplace_keywords_are_refused(
    tmp_path, before, inside, after, words
):
    body = on("A", "'2030-08-01'") + on("B", "'2030-11-01'") + inside
    block = f"{{% call schedule('2030-01-01', end='2030-10-01') %}}\n{body}{{% endcall %}}"
    with pytest.raises(InputError, match=f"A.DATA.j2.*{words}"):
        rendered(tmp_path, before + block + after)


@pytest.mark.parametrize(
    ("arguments", "body", "words"),
    [
        (", end='2031-01-01'", on("A", "'2029-12-31'"), "for 2029-12-31, before the schedule"),
        (", end='2031-01-01'", "TSTEP\n 30 /\n", "cannot hold TSTEP"),
        (", end='2031-01-01'", "DATES\n 1 JAN 2032 /\n/\n", "before its start or its last DATES"),
        ("", on("A", "'2030-06-01'"), "needs an `end`"),
        (", end='2031-01-01', months=0.5", "", "0.5 months are no whole number"),
        (", end='2031-01-01', months=-3", "", "cannot step by -3 months"),
        (", end='2031-01-01'", on("A", "'2030-01-01', months=1.5"), "no whole number"),
        (None, on("A", "'2030-06-01'"), "must stand inside a `schedule`"),
    ],
)
def test_what_would_take_effect_on_another_day_is_refused(tmp_path, arguments, body, words):
    if arguments is not None:
        body = f"{{% call schedule('2030-01-01'{arguments}) %}}\n{body}{{% endcall %}}"
    with pytest.raises(InputError, match=f"A.DATA.j2.*{words}"):
        rendered(tmp_path, body)
