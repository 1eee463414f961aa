"""Classic designs with one objective and limits on their outputs."""

import numpy as np

from benchmarks.problems.design import Design


def _waves(x, y):
    return x + y, 1.5 - x - 2 * y - np.sin(2 * np.pi * (x**2 - 2 * y)) / 2, (x**2 + y**2) / 1.5 - 1


def _spring(wire, coil, turns):
    shear = (4 * coil**2 - wire * coil) / (12566 * wire**3 * (coil - wire)) + 1 / (5108 * wire**2)
    return (
        (turns + 2) * coil * wire**2,
        1 - coil**3 * turns / (71785 * wire**4),
        shear - 1,
        1 - 140.45 * wire / (coil**2 * turns),
        (wire + coil) / 1.5 - 1,
    )


def _welded_beam(weld, seam, height, width):
    load, span, young, rigidity = 6000, 14, 30e6, 12e6
    radius = np.hypot(seam, weld + height) / 2
    inertia = 2 * np.sqrt(2) * weld * seam * (seam**2 / 12 + (weld + height) ** 2 / 4)
    direct = load / (np.sqrt(2) * weld * seam)
    torsion = load * (span + seam / 2) * radius / inertia
    buckling = 4.013 * young * height * width**3 / (6 * span**2)
    buckling *= 1 - height / (2 * span) * np.sqrt(young / (4 * rigidity))
    return (
        1.10471 * weld**2 * seam + 0.04811 * height * width * (span + seam),
        np.sqrt(direct**2 + direct * torsion * seam / radius + torsion**2) / 13600 - 1,
        6 * load * span / (width * height**2) / 30000 - 1,
        4 * load * span**3 / (young * height**3 * width) / 0.25 - 1,
        1 - buckling / load,
        weld / width - 1,
    )


def _stepped_beam(*sizes):
    """Each of five steps has a width, and a height that is given as a multiple of it."""
    load, step, young = 50000, 100, 2e7
    volume, deflection, stresses = 0, 0, []
    for from_tip, width, aspect in zip(range(5, 0, -1), sizes[:5], sizes[5:], strict=True):
        height = width * aspect
        volume += step * width * height
        share = from_tip**3 - (from_tip - 1) ** 3
        deflection += 4 * load * step**3 * share / (young * width * height**3)
        stresses.append(6 * load * step * from_tip / (width * height**2))
    return volume, deflection / 2.7 - 1, *(stress / 14000 - 1 for stress in stresses)


def _pressure_vessel(shell, head, radius, length):
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    return (
        cost + shell**2 * (3.1661 * length + 19.84 * radius),
        0.0193 * radius / shell - 1,
        0.00954 * radius / head - 1,
        1 - np.pi * radius**2 * (length + 4 * radius / 3) / 1296000,
    )


def _speed_reducer(face, module, teeth, span1, span2, shaft1, shaft2):
    """Without the five limits that are slack at the optimum and on nearly all of the box."""
    weight = 0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
    weight += 7.4777 * (shaft1**3 + shaft2**3) - 1.508 * face * (shaft1**2 + shaft2**2)
    pitch = module * teeth
    return (
        weight + 0.7854 * (span1 * shaft1**2 + span2 * shaft2**2),
        1.93 * span1**3 / (pitch * shaft1**4) - 1,
        np.sqrt((745 * span1 / pitch) ** 2 + 16.9e6) / (110 * shaft1**3) - 1,
        np.sqrt((745 * span2 / pitch) ** 2 + 157.5e6) / (85 * shaft2**3) - 1,
        5 * module / face - 1,
        (1.5 * shaft1 + 1.9) / span1 - 1,
        (1.1 * shaft2 + 1.9) / span2 - 1,
    )


WAVES = Design(_waves, [(0, 1)] * 2, published=0.5998)
SPRING = Design(_spring, [(0.05, 0.2), (0.25, 1.3), (2, 15)], published=0.012665)
WELDED_BEAM = Design(_welded_beam, [(0.125, 2), (0.1, 10), (0.1, 10), (0.1, 2)], published=1.724852)
STEPPED_BEAM = Design(_stepped_beam, [(1, 5)] * 5 + [(10, 20)] * 5)
PRESSURE_VESSEL = Design(
    _pressure_vessel, [(0.3, 3), (0.2, 3), (10, 100), (10, 200)], published=5885.33
)
SPEED_REDUCER = Design(
    _speed_reducer,
    [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)],
    published=2994.47,
)
