from dataclasses import replace

import pytest

from sbo_core import Optimizer
from sbo_core.errors import InputError, SboError
from sbo_core.store import hdf5
from sbo_core.store.contents import Setup
from sbo_core.store.resuming import resume
from sbo_core.study import Study

FULL = {"name": "full", "template": "A.j2"}
RATE = {"name": "rate/1", "min": 0, "max": 1, "periods": 2}
WELLS = {"name": "wells", "min": 1, "max": 9, "integer": True}


def derive(study, simulation):
    if "FGPT" in study.outputs:
        raise SboError("no FGPT")
    return {"npv": study.economics.oil_price * simulation.series["WOPT:A/B"][-1]}


def resumed(stored, settings, inputs=None, workers=1):
    study = Study.model_validate(settings)
    given = study.model_dump(mode="json", exclude_unset=True)
    setup = replace(stored.setup, given=given, inputs=inputs or stored.setup.inputs)
    return resume(stored, study, setup, workers, derive)


def test_open_values_come_from_the_store_not_from_the_workers_or_the_release(contents, settings):
    contents.setup.settings["surrogate"]["kernel"] = "gaussian"
    contents.setup.settings["simulators"][0]["retries"] = 5
    study, _ = resumed(contents, settings, workers=16)
    assert study.model_dump(mode="json") == contents.setup.settings
    assert study.search.batch == 4


def test_a_deleted_key_stays_deleted(contents, settings):
    study, _ = resumed(contents, settings | {"simulators": [FULL], "stop": {"max_cycles": 3}})
    assert (study.reference.cost, study.stop.max_simulations) == (0, None)


def test_listing_a_rule_ends_the_default_rules(contents, settings):
    _, open_ended = resumed(contents, {key: settings[key] for key in settings.keys() - {"stop"}})
    assert open_ended.setup.settings["stop"]["value_of_information"]
    assert not resumed(open_ended, settings)[0].stop.value_of_information


def test_a_new_risk_attitude_keeps_the_method(contents, settings):
    objective = {"maximize": "npv", "risk": "worst_case"}
    study, _ = resumed(contents, settings | {"objective": objective}, workers=4)
    assert (study.search.method, study.search.batch) == ("value_of_information", 4)


@pytest.mark.parametrize(
    "change",
    [
        {"stop": {"max_simulations": 500}},
        {"controls": [WELLS, RATE | {"max": 5}]},
        {"realizations": {1: 3, 2: 1, 3: 1}},
        {"simulators": [FULL | {"timeout": 9}, {"name": "coarse"}]},
        {"constraints": [{"output": "npv", "min": 0}]},
    ],
)
def test_a_harmless_change_keeps_every_simulation(contents, settings, change):
    study, kept = resumed(contents, settings | change)
    assert kept.simulations == contents.simulations
    for key in change:
        assert getattr(study, key) == getattr(Study.model_validate(settings | change), key)


def test_new_prices_are_applied_to_the_stored_series(contents, settings):
    _, kept = resumed(contents, settings | {"economics": {"oil_price": 3}})
    assert [each.outputs for each in kept.simulations.values()] == [{"npv": 21}, None, {"npv": 21}]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"controls": [RATE]}, "the control wells was removed"),
        ({"controls": [RATE, WELLS, WELLS | {"name": "x"}]}, "the control x was added"),
        ({"controls": [RATE | {"periods": 3}, WELLS]}, "`periods` was 2 and is now 3"),
        ({"simulators": [FULL | {"kind": "opm_flow"}]}, "`kind` was waterflood and is now opm"),
        ({"simulators": [FULL | {"name": "other"}]}, "the simulator full was removed"),
        ({"realizations": None}, "`realizations` was removed"),
        ({"objective": {"maximize": "FGPT"}}, "cannot give the outputs: no FGPT"),
        ({"objective": {"maximize": "other"}}, "the output other is new"),
    ],
)
def test_a_change_that_invalidates_results_is_named(contents, settings, change, message):
    with pytest.raises(InputError, match=message):
        resumed(contents, settings | change)


def deck(template="a", **by_realization):
    return {"all": {"A.j2": template}} | {key[1:]: each for key, each in by_realization.items()}


def test_every_changed_file_is_named(contents, settings):
    inputs = {"full": deck("edited", r1={"r1/PERM": "p1"}, r2={"NEW": "n"})}
    with pytest.raises(InputError, match=r"(?s)A\.j2 has changed.*NEW was added.*r2/PERM was remo"):
        resumed(contents, settings, inputs)


def aside(contents):
    return [number for number, run in contents.simulations.items() if run.set_aside]


def test_a_realization_may_leave_and_return_and_is_compared_with_how_it_left(contents, settings):
    alone = {"all": {"A.j2": "a", "r1/PERM": "p1"}, "1": {}}
    _, fewer = resumed(contents, settings | {"realizations": "1"}, {"full": alone})
    assert aside(resumed(fewer, settings, contents.setup.inputs)[1]) == []
    edited = {"full": deck(r1={"r1/PERM": "p1"}, r2={"r2/PERM": "edited"})}
    assert aside(resumed(fewer, settings, edited)[1]) == [1, 3]


def test_a_changed_realization_has_its_results_set_aside_until_it_is_restored(
    contents, settings, tmp_path
):
    """Realization 1 has only failed."""
    mended = {"full": deck(r1={"r1/PERM": "mended", "r1/PORO": "n"}, r2={"r2/PERM": "p2"})}
    study, kept = resumed(contents, settings, mended)
    assert (aside(kept), kept.failures, len(kept.simulations)) == ([2], [], 3)
    assert not Optimizer(study, kept.cycles, kept.simulations.values()).aggregate().has_failures

    both = {"full": mended["full"] | {"2": {"r2/PERM": "edited"}}}
    _, edited = resumed(kept, settings, both)
    hdf5.write(tmp_path / "study.h5", edited)
    edited = hdf5.read(tmp_path / "study.h5")
    assert aside(edited) == [1, 2, 3]
    assert not any(cycle.best or cycle.settings for cycle in edited.cycles)
    assert resumed(edited, settings, contents.setup.inputs)[1].simulations == contents.simulations


def test_a_simulator_without_a_result_may_change_or_leave(contents, settings):
    def with_coarse(stored, template):
        simulators = [FULL, {"name": "coarse", "template": template}]
        inputs = contents.setup.inputs | {"coarse": deck(template, r1={}, r2={})}
        return resumed(stored, settings | {"simulators": simulators}, inputs)[1]

    mended = with_coarse(with_coarse(contents, "broken"), "mended")
    assert resumed(mended, settings, contents.setup.inputs)[1].succeeded == 2


def test_a_realization_may_bring_a_template_of_its_own(contents, settings):
    inputs = contents.setup.inputs["full"] | {"all": {"A.j2": "a", "3.j2": "t"}, "3": {}}
    contents.setup.templates["3.j2"] = "TSTEP"
    assert resumed(contents, settings | {"realizations": "1-3"}, {"full": inputs})[1].succeeded == 2


def test_a_study_without_a_success_starts_over(contents, settings):
    contents.simulations = {2: contents.simulations[2]}
    study, fresh = resumed(contents, settings, {"full": deck("mended")})
    assert (fresh.cycles, fresh.simulations, study.search.batch) == ([], {}, 4)


def test_new_prices_leave_no_value_at_the_old_ones(contents, settings):
    first = contents.simulations[1]
    contents.simulations[2] = replace(first, request=contents.simulations[2].request)
    _, again = resumed(contents, settings | {"economics": {"oil_price": 3}})
    assert [cycle.best and cycle.best.value for cycle in again.cycles] == [None, None, 21]
    assert not any(cycle.outlook or cycle.validation for cycle in again.cycles)


def test_new_weights_or_realizations_leave_no_value_over_the_old_ones(contents, settings):
    second = contents.simulations[2].request
    contents.simulations[2] = replace(contents.simulations[3], request=second, outputs={"npv": 12})
    _, weighted = resumed(contents, settings | {"realizations": {1: 6, 2: 1}})
    assert weighted.cycles[-1].best.value == pytest.approx((6 * 12 + 5) / 7)
    assert not weighted.cycles[1].best
    assert resumed(contents, settings)[1].cycles == contents.cycles
    kept = resumed(
        replace(weighted, cycles=contents.cycles), settings | {"realizations": {1: 6, 2: 1}}
    )
    assert kept[1].cycles == contents.cycles
    inputs = {"full": contents.setup.inputs["full"] | {"3": {}}}
    assert not resumed(contents, settings | {"realizations": "1-3"}, inputs)[1].cycles[-1].best


def test_a_control_that_is_fixed_without_bounds_keeps_its_old_ones(contents, settings):
    study, _ = resumed(
        contents, settings | {"controls": [RATE, {"name": "wells", "fixed": 3, "integer": True}]}
    )
    assert (study.controls[1].min, study.controls[1].max) == (1, 9)


def test_the_stored_settings_of_thousands_of_workers_are_valid(settings):
    study, contents = resume(None, Study.model_validate(settings), Setup("", {}, {}), 5000, derive)
    assert Study.model_validate(contents.setup.settings) == study
