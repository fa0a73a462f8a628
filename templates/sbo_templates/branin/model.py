"""The Branin function, standing in for a slow model."""

from math import cos, pi


def evaluate(controls: dict[str, float], realization: int | None) -> float:
    """The study calls this once for each simulation. A number is the output `value`."""
    x1, x2 = controls["x1"], controls["x2"]
    valley = x2 - 5.1 / (4 * pi**2) * x1**2 + 5 / pi * x1 - 6
    return valley**2 + 10 * (1 - 1 / (8 * pi)) * cos(x1) + 10
