"""Held-out problems with one result, or residuals. Whoever tunes a method does not read this."""

import math

import numpy as np
from scipy.linalg import solveh_banded
from scipy.special import ndtr

from benchmarks.problems.design import Conditional, choice, real, reals, vector
from benchmarks.problems.least_squares import boxed

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(31)


def _throw(p):
    """The chance that a ball, thrown with errors in speed and angle, misses a pit 8 m away."""
    angles = np.radians(p["angle"] + 4 * _NODES).clip(0.02, 1.55)

    def speed_for(distance):
        return distance / np.cos(angles) * np.sqrt(4.905 / (2 + distance * np.tan(angles)))

    near, far = ((speed_for(distance) / p["speed"] - 1) / 0.05 for distance in (6.8, 9.2))
    return 1 - _WEIGHTS @ (ndtr(far) - ndtr(near)) / _WEIGHTS.sum()


def _moulding(p):
    """The chance that a moulded part is short, flashed, burnt or warped."""
    flow = p["pressure"] * math.exp(1.2 * (p["heat"] - 0.5))
    margins = [
        (flow - 0.42) / 0.12,
        (1.05 - p["pressure"] - 0.3 * p["heat"]) / 0.1,
        (1.1 - p["heat"] - 0.5 * p["hold"]) / 0.12,
        (p["hold"] - 0.45 * p["heat"] + 0.05) / 0.13,
    ]
    return 1 - np.prod(ndtr(margins))


def _packet(p):
    """The chance that a radio packet is lost to fading, or collides with another."""
    gain = math.cos(p["aim"] - 0.4) ** 2 + 0.05
    signal = 10 ** p["power"] * gain / (1 + (10 ** p["power"] / 60) ** 2)
    needed = 2 ** (p["rate"] / (1 - p["pilots"])) - 1
    estimate = p["pilots"] / (p["pilots"] + 0.04)
    return 1 - math.exp(-needed / (signal * estimate) - 0.15 / p["rate"])


THROW = Conditional(_throw, {"speed": real(5.5, 12), "angle": real(5, 75)})
MOULDING = Conditional(_moulding, {name: real(0, 1) for name in ("pressure", "heat", "hold")})
PACKET = Conditional(
    _packet,
    {
        "power": real(0.3, 2.6),
        "aim": real(-1, 1.2),
        "rate": real(0.2, 4),
        "pilots": real(0.01, 0.6),
    },
)


def _desks(p):
    """The spare rate at each of three queues in a row, and the price of their servers."""
    spare = np.exp(vector(p))
    return spare, spare @ [0.5, 1.5, 3]


def _queues(p):
    """The price of service, plus one customer's time in the queues, which is exponential."""
    spare, price = _desks(p)
    return price + np.sum(1 / spare)


QUEUES = Conditional(
    _queues,
    reals(3, -2.5, 1.5),
    draw=lambda p, rng: _desks(p)[1] + rng.exponential(1 / _desks(p)[0]).sum(),
)


def _wear(p):
    """The output between overhauls, the hazard of a Weibull failure by then, and the fixed cost."""
    output = p["interval"] * p["speed"]
    return output, (p["interval"] * p["speed"] ** 1.5) ** 3, 1 + 0.8 * p["interval"]


def _overhaul(p):
    """The cost of a unit of output, where a failure before the overhaul costs ten overhauls."""
    output, hazard, fixed = _wear(p)
    return (fixed - 10 * math.expm1(-hazard)) / output


def _one_overhaul(p, rng):
    output, hazard, fixed = _wear(p)
    return (fixed * rng.normal(1, 0.1) + 10 * (rng.exponential() < hazard)) / output


OVERHAUL = Conditional(
    _overhaul, {"interval": real(0.2, 1.6), "speed": real(0.25, 1.1)}, draw=_one_overhaul
)


def _reactor(p):
    """The share of the feed that does not end as the middle product of A -> B -> C, plus costs."""
    cold = 1000 / p["kelvin"] - 1000 / 350
    first = p["catalyst"] / (0.5 + p["catalyst"]) * math.exp(-5 * cold)
    second = 0.12 * (1 + p["catalyst"]) * math.exp(-9 * cold)
    hours = math.exp(p["time"])
    made = first * (math.exp(-first * hours) - math.exp(-second * hours)) / (second - first)
    return 1 - made + 0.015 * hours + 0.03 * p["catalyst"]


REACTOR = Conditional(
    _reactor, {"kelvin": real(300, 400), "time": real(-1, 3), "catalyst": real(0.05, 3)}
)

_RAYS = np.tile([3.0, 6.0, 9.0], 2)
_CROWN, _FLINT = np.repeat([1.5224, 1.5143], 3), np.repeat([1.6321, 1.6150], 3)


def _lens(p):
    """The blur in mm of a doublet's red and blue rays, 100 mm behind it."""
    y, z, angle, index = _RAYS, np.zeros(6), np.zeros(6), 1.0
    surfaces = zip(vector(p) / 100, (0, 4, 4.5, 7), (_CROWN, 1.0, _FLINT, 1.0), strict=True)
    for curvature, vertex, behind in surfaces:
        y = y + (vertex - z) * np.tan(angle)
        incidence = np.arcsin(np.sin(angle) + curvature * y * np.cos(angle))
        travel = (
            curvature * y**2 / (np.cos(angle) - curvature * y * np.sin(angle) + np.cos(incidence))
        )
        y, z = y + travel * np.sin(angle), vertex + travel * np.cos(angle)
        angle, index = angle - incidence + np.arcsin(index / behind * np.sin(incidence)), behind
    return 1e-3 + np.sqrt(np.mean((y + (107 - z) * np.tan(angle)) ** 2))


LENS = Conditional(
    _lens, {"a": real(0.8, 2.6), "b": real(-3.4, -1.6), "c": real(-3.4, -1.6), "d": real(-1.2, 0.6)}
)

_BEARINGS = np.linspace(0.22, 1, 80)


def _antennas(p):
    """The highest side lobe of a symmetric row of ten antennas, by their gaps in wavelengths."""
    places = np.cumsum(vector(p)) - p["x0"] / 2
    return np.abs(np.cos(2 * np.pi * np.outer(_BEARINGS, places)).mean(axis=1)).max()


ANTENNAS = Conditional(_antennas, reals(5, 0.25, 1))


def _charges(p):
    """The energy of six charges on a sphere, one at the pole and one opposite."""
    polar, around = vector(p)[:4], np.hstack([0, vector(p)[4:]])
    ring = np.transpose(
        [np.sin(polar) * np.cos(around), np.sin(polar) * np.sin(around), np.cos(polar)]
    )
    places = np.vstack([ring, [0, 0, 1], [0, 0, -1]])
    first, second = np.triu_indices(6, 1)
    return np.sum(1 / np.sqrt(1e-4 + np.sum((places[first] - places[second]) ** 2, axis=1)))


CHARGES = Conditional(_charges, reals(4, 0.2, 2.3) | {name: real(0.3, 6) for name in "abc"})


def _slide(p):
    """The time that a bead takes down straight pieces of wire, by the depths of their joints."""
    depths = np.hstack([0, vector(p), 0.5])
    speeds = np.sqrt(2 * 9.81 * depths)
    lengths = np.hypot(3 / (len(depths) - 1), np.diff(depths))
    return np.sum(2 * lengths / (speeds[:-1] + speeds[1:]))


SLIDE = Conditional(_slide, reals(20, 0.1, 1.4))


def _fin(p):
    """A cooling fin's thermal resistance plus its metal, by the log thickness of each piece."""
    thickness = np.exp(vector(p))
    count = len(thickness)
    links = count * thickness
    diagonal = np.hstack([links, 0]) + np.hstack([0, links]) + 2 / count
    warmth = solveh_banded([np.hstack([0, -links]), diagonal], np.eye(1, count + 1)[0])
    return warmth[0] + 0.5 * thickness.mean()


FIN = Conditional(_fin, reals(80, -4, 1.5))

_PLIES = {f"deg{angle}": math.radians(angle) for angle in (0, 15, 30, 45, 60, 75, 90)}
_WAVES = np.array([[m / 2, n] for m in range(1, 6) for n in (1, 2)]).T


def _laminate(p):
    """One over the lesser of a plate's buckling load and its strength, by its plies' angles."""
    angles = np.array([_PLIES[ply] for ply in p.values()])
    depth = -np.diff(np.linspace(1, 0, len(angles) + 1) ** 3)
    two, four, (m, n) = depth @ np.cos(2 * angles), depth @ np.cos(4 * angles), _WAVES
    stiffness = (57 + 58 * two + 14 * four) * m**4 + (57 - 58 * two + 14 * four) * n**4
    stiffness += 2 * (57 - 42 * four) * (m * n) ** 2
    buckling = np.min(stiffness / (m**2 + 0.5 * n**2))
    strength = 230 * np.mean(np.cos(angles) ** 4) + 30
    return 100 / min(buckling, strength)


LAMINATE = Conditional(_laminate, {f"ply{i}": choice(*_PLIES) for i in range(12)})

# Each pump's greatest head and price, and each pipe's bore and price.
_PUMPS = {"p1": (40, 2), "p2": (55, 3.4), "p3": (60, 3.1), "p4": (75, 5), "p5": (90, 5.5)}
_PIPES = {f"dn{bore}": (bore / 100, (bore / 100) ** 1.4) for bore in (50, 80, 100, 125, 150, 200)}
_DEMANDS = np.array([3.0, 2.6, 2.0, 1.7, 1.2, 0.7, 0.3])


def _water_main(p):
    """The cost of pipes, pump and power, and of the pressure that the last house lacks."""
    bores, prices = np.transpose([_PIPES[p[f"pipe{i}"]] for i in range(len(_DEMANDS))])
    most, price = _PUMPS[p["pump"]]
    head = most * p["speed"] ** 2
    lacking = max(0.0, 25 + np.sum(1.5 * _DEMANDS**1.85 / bores**4.87) - head)
    return (
        prices.sum()
        + price
        + 0.1 * head * (1 + (p["speed"] - 0.85) ** 2)
        + 4 * math.log1p(lacking / 4)
    )


WATER_MAIN = Conditional(
    _water_main,
    {f"pipe{i}": choice(*_PIPES) for i in range(len(_DEMANDS))}
    | {"pump": choice(*_PUMPS), "speed": real(0.5, 1)},
)


def arm(rng):
    """The lengths and joint offsets of a planar arm, from where its tip was in eight poses."""
    poses = rng.uniform(-1.5, 1.5, (8, 4))

    def tips(x):
        return (x[:4] * np.exp(1j * np.cumsum(poses + x[4:], axis=1))).sum(axis=1).view(float)

    true = np.array([1, 0.8, 0.6, 0.4, 0, 0, 0, 0])
    measured = tips(true) + rng.normal(0, 0.01, 16)
    return boxed(rng, lambda x: tips(x) - measured, true, [0.5] * 4 + [2] * 4)


def epidemic(rng):
    """Rates of infection, onset and recovery, and the first cases, from 15 counts of the ill."""

    def ill(x):
        infection, onset, recovery, exposed = np.exp(x)
        open_to_it, sick, counts = 1 - exposed, 0.0, []
        for _ in range(90):
            caught, showing = -open_to_it * math.expm1(-infection * sick), onset * exposed
            open_to_it, exposed = open_to_it - caught, exposed + caught - showing
            sick += showing - recovery * sick
            counts.append(sick)
        return 10 * np.array(counts[5::6])

    true = np.log([0.5, 0.3, 0.12, 0.002])
    return boxed(rng, lambda x: ill(x) - ill(true), true, [1.2, 1.2, 1.2, 3])
