import numpy as np

from sbo_core.analysis.worth import worth_of

WELLS = "ABCDEFGH"


def test_the_margins_hold_most_of_the_true_changes(make_study, run):
    rng = np.random.default_rng(4)
    places, rates = rng.random((8, 2)), rng.lognormal(0, 0.5, (4, 8))
    sharing = np.exp(-10 * ((places[:, None] - places) ** 2).sum(axis=2))

    def npv(order):
        """On each realization. Wells that are near each other share their oil."""
        wells = list(map(WELLS.index, order))
        cash = rates[:, wells] / sharing[wells][:, wells].sum(axis=1) - 0.35
        return cash @ 0.85 ** np.arange(len(wells))

    study = make_study(
        controls=[{"name": "W", "order": list(WELLS), "min": 1, "max": 4}],
        realizations="0-3",
        search={"batch": 6},
        stop={"max_simulations": 40},
    )
    optimizer = run(study, lambda request: npv(request.controls["W"])[request.realization])
    data, result = optimizer.aggregate(), optimizer.result()
    worth = worth_of(study.controls[0], data.point(result.controls), optimizer.refit(data))
    errors = [
        abs(npv(change.value).mean() - result.value - change.amount) / change.margin
        for changes in worth.values()
        for change in changes.values()
        if change.margin
    ]
    assert np.quantile(errors, 0.85) < 1 < 10 * np.median(errors)
