"""The simulator computes in the deck's own units, which differ by these constants alone."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Units:
    darcy: float  # flow rate from mD × length × pressure / cP
    gravity: float  # pressure from density × length
    volume: float  # liquid volume in a cubic unit of length
    atmosphere: float
    summary_code: int
    liquid_name: str
    pressure_name: str


UNITS = {
    "METRIC": Units(0.00852702, 9.80665e-5, 1.0, 1.01325, 1, "SM3", "BARSA"),
    "FIELD": Units(0.00112712, 1 / 144, 1 / 5.614583, 14.6959, 2, "STB", "PSIA"),
}
