from itertools import product

import numpy as np
import pytest
from scipy import optimize, stats

import sbo_templates
from sbo_core.data.records import Request
from sbo_core.errors import InputError
from sbo_core.study.loading import load_study
from sbo_simulators.runners.simulation import simulate
from sbo_templates.hybrid import model
from sbo_templates.hybrid.prepare import city_cycle, read_cycle

GOOD = {"engine": 30, "pump_e": 25, "pump_b": 36}
CORNERS = [dict(zip(GOOD, each, strict=True)) for each in product((15, 60), (10, 60), (10, 60))]


@pytest.mark.parametrize("controls", [GOOD, *CORNERS], ids=str)
def test_energy_is_conserved(controls):
    """From rest to rest, all that does not heat the car has gone into the air and the road."""
    cars, (seconds, speeds) = model.sampled_cars(), city_cycle()
    trip = model.drive(controls, cars, seconds, speeds)
    speed = (speeds[1:] + speeds[:-1]) / 2
    air = cars["air_density"] * cars["drag_coefficient"] * cars["frontal_area"] / 2 * sum(speed**3)
    road = cars["rolling_resistance"] * cars["mass"] * 9.81 * sum(speed)
    heat = trip.engine_heat + trip.drivetrain_heat + trip.brake_heat + trip.accessories
    assert trip.fuel + trip.unmet == pytest.approx(air + road + heat + trip.stored, rel=1e-10)
    assert np.min([trip.unmet, trip.drivetrain_heat, trip.brake_heat]) > -1e-6


def test_a_lossless_car_recovers_all_of_its_braking():
    perfect = dict.fromkeys(["gear_efficiency", "pump_e_efficiency", "pump_b_efficiency"], 1.0)
    free = dict.fromkeys(["friction_pressure", "accessory_power", "idle_fuel_share"], 0.0)
    cars = model.likeliest_car() | {key: np.array([each]) for key, each in (perfect | free).items()}
    speeds = np.array([*range(11), *range(9, -1, -1)], dtype=float)
    trip = model.drive({"engine": 40, "pump_e": 60, "pump_b": 60}, cars, np.arange(21.0), speeds)
    assert trip.brake_heat == pytest.approx(0, abs=1e-6)
    assert 0.36 * trip.fuel == pytest.approx(trip.traction)
    assert trip.stored == pytest.approx(trip.braking)


def test_the_top_speed_is_where_the_power_runs_out():
    def surplus(speed):
        return 0.95 * (30_000 - 500) - 0.6 * 0.28 * 2.2 * speed**3 - 0.009 * 1300 * 9.81 * speed

    expected = optimize.brentq(surplus, 1, 100)
    assert model.top_speed(GOOD, model.likeliest_car()) == pytest.approx(expected)


def test_the_best_price_is_that_of_the_population_surveyed():
    prices = np.arange(20_000, 60_000, 10)
    profits = stats.lognorm(0.2, scale=33_000).sf(prices) * 286_620 * (prices - 23_000) / 1e6
    price, profit = model.best_offer(np.array([50.0, 60.0]), 23_000)
    assert price[0] == pytest.approx(prices[profits.argmax()], rel=0.01)
    assert profit[0] == pytest.approx(profits.max(), rel=0.01)
    assert profit[1] > profit[0]


@pytest.mark.parametrize("control", GOOD)
@pytest.mark.parametrize("size", [0.4, 1.6])
def test_each_part_can_be_too_small_and_too_large(control, size):
    def profit(controls):
        return model.outputs(controls, model.likeliest_car(), *city_cycle())["profit"]

    assert profit(GOOD | {control: size * GOOD[control]}) < profit(GOOD)


def test_both_simulators_run_on_the_udds(shared, tmp_path):
    sbo_templates.write("hybrid", tmp_path, shared / "cases" / "udds.csv")
    seconds, speeds = np.loadtxt(tmp_path / "cycle.csv", delimiter=",", skiprows=1, unpack=True)
    assert (seconds[-1], speeds.sum() / 1609.344) == (1369, pytest.approx(7.45, abs=0.005))  # EPA
    file = load_study(tmp_path / "study.yaml")
    for name, cars in (
        ("monte_carlo", model.sampled_cars()),
        ("deterministic", model.likeliest_car()),
    ):
        outputs = simulate(file, Request(GOOD, None, name), tmp_path / name).outputs
        assert outputs == pytest.approx(model.outputs(GOOD, cars, seconds, speeds))


@pytest.mark.parametrize(
    "text",
    [
        "cycSecs,cycMps,cycGrade\n0,0,0\n2,4.4704,0\n",
        "UDDS\tCity schedule\nTest Time, secs\tTarget Speed, mph\n0\t0.0\n2\t10.0\n",
        "Speed (km/h);t [s]\n0;0\n16,09344;2\n",
        "time_seconds,speed_meters_per_second,Acceleration (m/s²)\n0,0,0\n2,4.4704,2.2\n",
    ],
)
def test_a_cycle_is_read_in_the_unit_that_it_names(tmp_path, text):
    (tmp_path / "cycle").write_text(text)
    assert np.allclose(read_cycle(tmp_path / "cycle"), [[0, 2], [0, 4.4704]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,speed\n0,0\n1,1\n", "mps, mph or km/h"),
        ("time,speed,acceleration (m/s^2)\n0,0,0\n1,1,1\n", "mps, mph or km/h"),
        ("time (min),mps\n0,0\n1,1\n", "must be in seconds"),
        ("time,mps\n0,0\n0,1\n", ":3: column 'time': must be later"),
        ("time,mps\n0,0\n1,-1\n", ":3: column 'mps': must be from 0 to 70"),
        ("time,mps,grade\n0,0,0\n1,1,0.02\n", ":3: column 'grade': the model's road is level"),
        ("time,mps\n0,0\n", "never speeds up"),
    ],
)
def test_a_faulty_cycle_is_refused(tmp_path, text, message):
    (tmp_path / "cycle").write_text(text)
    with pytest.raises(InputError, match=message):
        read_cycle(tmp_path / "cycle")
