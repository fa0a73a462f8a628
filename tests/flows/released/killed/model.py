import math
import os
import time
from pathlib import Path


def evaluate(controls, realization):
    while int(Path.cwd().name.partition("-")[0]) > int(os.environ.get("HOLD_AFTER", 10**6)):
        time.sleep(0.1)
    x, y = controls["x"], controls["y"]
    return math.exp(-(x**2) - y**2) + 1.5 * math.exp(-((x - 3) ** 2) - (y - 3) ** 2)
