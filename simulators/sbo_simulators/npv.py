"""Net present value of a simulation's production."""

import numpy as np

from sbo_core.errors import SboError
from sbo_core.study.economics import Economics
from sbo_simulators.vectors import Vectors

DAYS_PER_YEAR = 365
_CUBIC_METRES = {"SM3": 1.0, "M3": 1.0, "STB": 0.158987294928, "SCC": 1e-6}


def prices(economics: Economics) -> dict[str, float]:
    """The cash that a unit of each priced stream brings."""
    by_stream = {
        "OP": economics.oil_price,
        "WP": -economics.water_production_cost,
        "WI": -economics.water_injection_cost,
    }
    return {stream: price for stream, price in by_stream.items() if price}


def net_present_value(economics: Economics, vectors: Vectors) -> float:
    """The sum over summary rows k of cash[k] / (1 + discount_rate) ** (day[k] / 365).

    cash[k] is oil revenue less water costs, for the volumes between row k - 1 and row k.
    """
    discount = (1 + economics.discount_rate) ** -(vectors.get("TIME")[0] / DAYS_PER_YEAR)
    value, faults = 0.0, []
    for stream, price in prices(economics).items():
        try:
            volumes, unit = vectors.volumes(stream)
            if unit.upper() not in _CUBIC_METRES:
                raise SboError(f"F{stream}T is in {unit!r}, which is not a known unit of liquid")
        except SboError as error:
            faults.append(str(error))
            continue
        conversion = _CUBIC_METRES[unit.upper()] / _CUBIC_METRES[economics.liquid_unit.upper()]
        value += price * conversion * float(np.sum(volumes * discount))
    if faults:
        raise SboError("\n".join(faults))
    return value
