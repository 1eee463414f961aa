"""The held-out design problems. Whoever tunes a method does not read this file."""

import math

import numpy as np

from benchmarks.problems.design import Conditional, Design, choice, real


def _himmelblau(a, b, c, d, e):
    u = 85.334407 + 0.0056858 * b * e + 0.0006262 * a * d - 0.0022053 * c * e
    v = 80.51249 + 0.0071317 * b * e + 0.0029955 * a * b + 0.0021813 * c**2
    w = 9.300961 + 0.0047026 * c * e + 0.0012547 * a * c + 0.0019085 * c * d
    cost = 5.3578547 * c**2 + 0.8356891 * a * e + 37.293239 * a - 40792.141
    return cost, u / 92 - 1, v / 110 - 1, 1 - v / 90, w / 25 - 1, 1 - w / 20


def _exchangers(area1, area2, area3, cold1, cold2, hot1, hot2, hot3):
    return (
        area1 + area2 + area3,
        0.0025 * (cold1 + hot1) - 1,
        0.0025 * (cold2 + hot2 - cold1) - 1,
        0.01 * (hot3 - cold2) - 1,
        (100 * area1 + 833.33252 * cold1 - 83333.333 - area1 * hot1) / 1e5,
        (area2 * (cold1 - hot2) + 1250 * (cold2 - cold1)) / 2e5,
        (area3 * (cold2 - hot3) + 1250000 - 2500 * cold2) / 5e5,
    )


def _side_impact(a, b, c, d, e, f, g):
    """With the limits on the three ribs, the pubic force and the two velocities."""
    return (
        1.98 + 4.9 * a + 6.67 * b + 6.98 * c + 4.01 * d + 1.78 * e + 1e-5 * f + 2.73 * g,
        (28.98 + 3.818 * c - 4.2 * a * b + 1.27296 * f - 2.68065 * g) / 32 - 1,
        (35.31728 + 2.95 * c - 5.057 * a * b - 3.795 * b - 3.4431 * g) / 32 - 1,
        (46.36 - 9.9 * b - 4.4505 * a) / 32 - 1,
        (4.72 - 0.5 * d - 0.19 * b * c) / 4 - 1,
        (10.58 - 0.674 * a * b - 0.67275 * b) / 9.9 - 1,
        (16.45 - 0.489 * c * g - 0.843 * e * f) / 15.7 - 1,
    )


HIMMELBLAU = Design(_himmelblau, [(78, 102), (33, 45)] + [(27, 45)] * 3, published=-30665.539)
EXCHANGERS = Design(
    _exchangers, [(100, 1e4), (1e3, 1e4), (1e3, 1e4)] + [(100, 500)] * 5, published=7049.248
)
SIDE_IMPACT = Design(
    _side_impact,
    [(0.5, 1.5), (0.45, 1.35), (0.5, 1.5), (0.5, 1.5), (0.875, 2.625), (0.4, 1.2), (0.4, 1.2)],
    published=23.5857,
)


def _poloni(x, y):
    def reach(x, y):
        return (
            0.5 * np.sin(x) - 2 * np.cos(x) + np.sin(y) - 1.5 * np.cos(y),
            1.5 * np.sin(x) - np.cos(x) + 2 * np.sin(y) - 0.5 * np.cos(y),
        )

    (a, b), (u, v) = reach(1, 2), reach(x, y)
    return 1 + (a - u) ** 2 + (b - v) ** 2, (x + 3) ** 2 + (y + 1) ** 2


def _carrier(length, beam, depth, draught, knots, block):
    """The cost of carrying a tonne, the ship's own weight, and the yearly cargo, negated."""
    displaced = 1.025 * length * beam * draught * block
    froude = 0.5144 * knots / np.sqrt(9.8065 * length)
    admiralty = np.polyval([4977.06, -8105.61, 4456.51], block)
    admiralty += froude * np.polyval([-10847.2, 12817, -6960.32], block)
    power = displaced ** (2 / 3) * knots**3 / admiralty
    steel = 0.034 * length**1.7 * beam**0.7 * depth**0.4 * block**0.5
    outfit = length**0.8 * beam**0.6 * depth**0.3 * block**0.1
    light = steel + outfit + 0.17 * power**0.9
    dead = displaced - light
    daily, at_sea = 0.19 * 24 * power / 1000 + 0.2, 5000 / (24 * knots)
    cargo = dead - daily * (at_sea + 5) - 2 * np.sqrt(dead)
    trips = 350 / (at_sea + 2 * (cargo / 8000 + 0.5))
    yearly = 0.26 * (2000 * steel**0.85 + 3500 * outfit + 2400 * power**0.8) + 40000 * dead**0.3
    yearly += (105 * daily * at_sea + 6.3 * dead**0.8) * trips
    stability = 0.53 * draught + (0.085 * block - 0.002) * beam**2 / (draught * block)
    return (
        yearly / (cargo * trips),
        light,
        -cargo * trips,
        1 - length / beam / 6,
        length / depth / 15 - 1,
        length / draught / 19 - 1,
        draught / (0.45 * dead**0.31) - 1,
        draught / (0.7 * depth + 0.7) - 1,
        0.07 * beam / stability + (1 + 0.52 * depth) / stability - 1,
    )


def _storm_drain(storage, treatment, overflow):
    """Four of the five costs, and two of the limits."""
    small = 1 / (storage * treatment)
    return (
        106780.37 * (treatment + overflow) + 61704.67,
        3000 * storage,
        250 * 2289 * np.exp(-39.75 * treatment + 9.9 * overflow + 2.74),
        25 * (1.39 * small + 4940 * overflow - 80),
        0.00139 * small + 4.94 * overflow - 1.08,
        (12.307 * small + 49408.24 * overflow + 4051.02) / 50000 - 1,
    )


POLONI = Design(_poloni, [(-np.pi, np.pi)] * 2, 2)
CARRIER = Design(
    _carrier, [(150, 274.32), (20, 32.31), (13, 25), (10, 11.71), (14, 18), (0.63, 0.75)], 3
)
STORM_DRAIN = Design(_storm_drain, [(0.01, 0.45), (0.01, 0.1), (0.01, 0.1)], 4)

_INDICES = {"fluoride": 1.38, "alumina": 1.63, "zirconia": 2.1}
_WAVELENGTHS = np.linspace(420, 680, 27)


def _coating(p):
    """The percentage of visible light that coated glass reflects. The first layer is outermost."""
    admittance = np.full(len(_WAVELENGTHS), 1.52 + 0j)
    for layer in (3, 2, 1):
        if f"material{layer}" in p:
            index = _INDICES[p[f"material{layer}"]]
            turn = 1j * np.tan(2 * np.pi * p[f"path{layer}"] / _WAVELENGTHS)
            admittance = index * (admittance + index * turn) / (index + admittance * turn)
    return 100 * np.mean(np.abs((1 - admittance) / (1 + admittance)) ** 2)


COATING = Conditional(
    _coating,
    {
        "second": choice("no", "yes"),
        "third": choice("no", "yes", second=["yes"]),
        "material1": choice("fluoride", "alumina"),
        "path1": real(30, 300),
        "material2": choice(*_INDICES, second=["yes"]),
        "path2": real(30, 300, second=["yes"]),
        "material3": choice(*_INDICES, third=["yes"]),
        "path3": real(30, 300, third=["yes"]),
    },
)

_BAND = np.linspace(0.8, 1.2, 21)


def _matching(p):
    """The mean share of power that a load of four times the line's impedance reflects."""
    load = 1 / (0.25 + 0.3j * _BAND)
    if p["network"] == "line":
        turn = 1j * np.tan(p["angle"] * _BAND)
        load = p["line"] * (load + p["line"] * turn) / (p["line"] + load * turn)
    else:
        load = 1 / (1 / load + 1j * p["shunt"] * _BAND) + 1j * p["coil"] * _BAND
        if p["section"] == "low_pass":
            load = 1 / (1 / load + 1j * p["shunt2"] * _BAND) + 1j * p["coil2"] * _BAND
        elif p["section"] == "high_pass":
            load = 1 / (1 / (load + p["series"] / (1j * _BAND)) + p["choke"] / (1j * _BAND))
    return 0.01 + np.mean(np.abs((load - 1) / (load + 1)) ** 2)


MATCHING = Conditional(
    _matching,
    {
        "network": choice("line", "ladder"),
        "section": choice("bare", "low_pass", "high_pass", network=["ladder"]),
        "line": real(0.5, 4, network=["line"]),
        "angle": real(0.2, 2.5, network=["line"]),
        "shunt": real(0, 1, network=["ladder"]),
        "coil": real(0.2, 4, network=["ladder"]),
        **{name: real(0, 2, section=["low_pass"]) for name in ("shunt2", "coil2")},
        **{name: real(0, 2, section=["high_pass"]) for name in ("series", "choke")},
    },
)


def _compressors(p):
    """The work and hardware to compress air twentyfold, in units of its heat content."""
    count = 2 if p["stages"] == "two" else 3
    shares = [1.0] + [p[f"share{i}"] for i in range(2, count + 1)]
    coolers = [p[f"cooler{i}"] for i in range(1, count)]
    sizes = [p.get(f"fins{i}", p.get(f"tubes{i}", 0.0)) for i in range(1, count)]
    rise = math.log(20) + sum(0.015 * size for size in sizes)  # a cooler loses pressure
    heat, cost = 1.0, 0.02 * count
    for share, cooler, size in zip(shares, [*coolers, "bare"], [*sizes, 0.0], strict=True):
        work = heat * math.expm1(0.286 * rise * share / sum(shares)) / 0.8
        sink, fixed, price = {"bare": (1, 0, 0), "air": (1.08, 0, 0.006)}.get(
            cooler, (0.98, 0.02, 0.01)
        )
        heat = sink + (heat + work - sink) * math.exp(-size)
        cost += work + fixed + price * size
    return cost


COMPRESSORS = Conditional(
    _compressors,
    {
        "stages": choice("two", "three"),
        "share2": real(0.2, 4),
        "share3": real(0.2, 4, stages=["three"]),
        "cooler1": choice("bare", "air", "water"),
        "cooler2": choice("bare", "air", "water", stages=["three"]),
        **{f"fins{i}": real(0.2, 9, **{f"cooler{i}": ["air"]}) for i in (1, 2)},
        **{f"tubes{i}": real(0.2, 9, **{f"cooler{i}": ["water"]}) for i in (1, 2)},
    },
)
