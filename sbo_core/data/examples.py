"""Values of the choices and orders with which to try a template before anything runs."""

import numpy as np

from sbo_core.data.space import Space
from sbo_core.study import Study
from sbo_core.study.controls import Controls


def examples(study: Study) -> list[Controls]:
    """Within the constraints: as many items as may be, as few, each item first, and each out."""
    controls = [control for control in study.controls if control.is_discrete]
    rules = [each for each in study.constraints if not each.linear]
    space, widest = Space(controls, rules), max(control.width for control in controls)
    points = np.zeros((2 + widest, space.size))
    points[0] = 1
    for control in controls:
        for position, axis in enumerate(space.axes(control)):
            points[2 + position % control.width, axis] = 1
    if any(control.order and control.min < control.width for control in controls):
        points = np.vstack([points, 1 - points[2:]])
    return [space.decode(point) for point in points]
