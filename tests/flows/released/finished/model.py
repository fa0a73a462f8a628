import math


def evaluate(controls, realization):
    x, y = controls["x"] - realization / 10, controls["y"]
    return math.exp(-(x**2) - y**2) + 1.5 * math.exp(-((x - 3) ** 2) - (y - 3) ** 2)
