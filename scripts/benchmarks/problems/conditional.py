"""Designs in which choices decide which other parameters exist."""

import math

import numpy as np
from scipy import signal, special

from benchmarks.problems.design import Conditional, choice, real
from benchmarks.problems.trade_offs import branin


def _tree(p):
    leaf = p["left"] if p["root"] == "l" else p["right"]
    return p[leaf] ** 2 + 0.1 * ("abcd".index(leaf) + 1) + p[f"shared_{p['root']}"]


TREE = Conditional(
    _tree,
    {
        "root": choice("l", "r"),
        "left": choice("a", "b", root=["l"]),
        "right": choice("c", "d", root=["r"]),
        **{leaf: real(-0.6, 1.4, left=[leaf]) for leaf in "ab"},
        **{leaf: real(-0.6, 1.4, right=[leaf]) for leaf in "cd"},
        **{f"shared_{side}": real(0, 1, root=[side]) for side in "lr"},
    },
    published=0.1,
)


def _branches(p):
    """The branch that is best on average has the worst minimum."""
    shared = 2 * (p["shared"] - 0.3) ** 2
    if p["branch"] == "bowl":
        return shared + 1.6 + (p["b1"] - 0.7) ** 2 + (p["b2"] - 0.2) ** 2
    if p["branch"] == "branin":
        return shared + 1.3 + branin(p["n1"], p["n2"]) / 30
    x, y, z = p["v1"], p["v2"], p["v3"]
    return shared + 1 + math.log1p(5 * (y - x**2) ** 2 + 5 * (z - y**2) ** 2 + (1 - x) ** 2)


BRANCHES = Conditional(
    _branches,
    {
        "branch": choice("bowl", "branin", "valley"),
        "shared": real(0, 1),
        **{name: real(0, 1, branch=["bowl"]) for name in ("b1", "b2")},
        **{name: real(0, 1, branch=["branin"]) for name in ("n1", "n2")},
        **{name: real(-0.5, 1.5, branch=["valley"]) for name in ("v1", "v2", "v3")},
    },
)

# Exhaust speed in km/s, the share of a stage that is structure, and the price of its mass.
_FUELS = {"solid": (2.7, 0.09, 0.7), "kerosene": (3.3, 0.06, 1.0), "hydrogen": (4.4, 0.11, 2.2)}


def _rocket(p):
    """The cost of giving a unit of payload 9.4 km/s, by the rocket equation."""
    stages = range(1, 3 if p["stages"] == "two" else 4)
    shares = {i: p.get(f"share{i}", 1.0) for i in stages}
    mass, cost = 1.0, 0.0
    for i in reversed(stages):
        speed, structure, price = _FUELS[p[f"fuel{i}"]]
        if pressure := p.get(f"pressure{i}"):  # gains speed, most in the air, and costs mass
            speed *= 1 - (0.5 if i == 1 else 0.15) / math.sqrt(pressure)
            structure += 0.001 * pressure
        left = math.exp(-9.4 * shares[i] / sum(shares.values()) / speed)
        # A stage that cannot reach its speed is merely very heavy.
        stage = mass * (1 - left) / (0.01 * np.logaddexp(0, (left - structure) / 0.01) + 1e-4)
        mass, cost = mass + stage, cost + price * stage + 2
    return cost


_LIQUID = ["kerosene", "hydrogen"]
ROCKET = Conditional(
    _rocket,
    {
        "stages": choice("two", "three"),
        "fuel1": choice(*_FUELS),
        "fuel2": choice(*_FUELS),
        "fuel3": choice(*_FUELS, stages=["three"]),
        "share2": real(0.4, 3),
        "share3": real(0.4, 3, stages=["three"]),
        **{f"pressure{i}": real(2, 30, **{f"fuel{i}": _LIQUID}) for i in (1, 2, 3)},
    },
)

_TAPS = np.arange(-15, 16)
_PASS, _STOP = np.linspace(0, 0.2, 40), np.linspace(0.36, 1, 120)
_COSINES = np.cos(np.pi * np.outer(np.hstack([_PASS, _STOP]), _TAPS))


def _low_pass(p):
    """The root-mean-square error of a windowed filter of 31 taps, in percent."""
    t = _TAPS / 16
    if p["window"] == "kaiser":
        window = special.i0(p["beta"] * np.sqrt(1 - t**2)) / special.i0(p["beta"])
    elif p["window"] == "gauss":
        window = np.exp(-((np.abs(t) / p["width"]) ** p["power"]) / 2)
    else:
        first, second = p["first"], p.get("second", 0)
        window = 1 - first * (1 - np.cos(np.pi * t)) - second * (1 - np.cos(2 * np.pi * t))
    gain = _COSINES @ (window * p["cutoff"] * np.sinc(p["cutoff"] * _TAPS))
    return 100 * np.sqrt(np.mean((gain[:40] - 1) ** 2) + 10 * np.mean(gain[40:] ** 2))


LOW_PASS = Conditional(
    _low_pass,
    {
        "window": choice("kaiser", "gauss", "cosines"),
        "terms": choice("one", "two", window=["cosines"]),
        "cutoff": real(0.22, 0.38),
        "beta": real(0, 10, window=["kaiser"]),
        "width": real(0.2, 1, window=["gauss"]),
        "power": real(1, 4, window=["gauss"]),
        "first": real(0.2, 0.6, window=["cosines"]),
        "second": real(-0.05, 0.15, terms=["two"]),
    },
)

_FREQUENCIES = 1j * np.linspace(0.4, 1.8, 400)


def _absorber(p):
    """The mean square response of a lightly damped mass that carries 8% more as absorbers."""
    s, stiffness = _FREQUENCIES, _FREQUENCIES**2 + 0.04 * _FREQUENCIES + 1

    def carried(which, mass, behind=0):
        link = mass * p[f"tune{which}"] * (p[f"tune{which}"] + 2 * p[f"damp{which}"] * s)
        return 1 / (1 / link + 1 / (mass * s**2 + behind))

    if p["absorbers"] == "one":
        stiffness += carried(1, 0.08)
    elif p["layout"] == "parallel":
        stiffness += carried(1, 0.08 * (1 - p["split"])) + carried(2, 0.08 * p["split"])
    else:
        stiffness += carried(1, 0.08 * (1 - p["tip"]), carried(2, 0.08 * p["tip"]))
    return np.mean(np.abs(stiffness) ** -2)


ABSORBER = Conditional(
    _absorber,
    {
        "absorbers": choice("one", "two"),
        "layout": choice("parallel", "series", absorbers=["two"]),
        "tune1": real(0.6, 1.3),
        "damp1": real(0.01, 0.4),
        "tune2": real(0.6, 1.3, absorbers=["two"]),
        "damp2": real(0.01, 0.4, absorbers=["two"]),
        "split": real(0.1, 0.7, layout=["parallel"]),
        "tip": real(0.03, 0.5, layout=["series"]),
    },
)

_STEP = 0.1
_LAG = math.exp(-_STEP)
_PLANT = np.hstack([np.zeros(6), (1 - _LAG) ** 3]), np.poly([_LAG] * 3)


def _controller(p):
    """The error after a step in the load, plus the effort that sensor noise causes."""
    top, bottom = np.array([1.0]), np.array([1.0])  # polynomials in the delay

    def add(more, under):
        total = np.polynomial.polynomial.polyadd(np.convolve(top, under), np.convolve(more, bottom))
        return total, np.convolve(bottom, under)

    if p["integral"] == "on":
        top, bottom = add([_STEP / p["reset"]], [1, -1])
    if p["derivative"] == "on":
        pole = math.exp(-_STEP / p["lag"]) if p["filter"] == "on" else 0.0
        top, bottom = add(np.array([1, -1]) * p["rate"] * (1 - pole) / _STEP, [1, -pole])
    top = p["gain"] * top
    loop = np.polynomial.polynomial.polyadd(
        np.convolve(_PLANT[1], bottom), np.convolve(_PLANT[0], top)
    )
    error = signal.lfilter(np.convolve(_PLANT[0], bottom), loop, np.ones(300))
    effort = signal.lfilter(np.convolve(_PLANT[1], top), loop, signal.unit_impulse(300))
    return math.log1p(_STEP * np.sum(error**2) + 0.01 * np.linalg.norm(effort))


CONTROLLER = Conditional(
    _controller,
    {
        "integral": choice("off", "on"),
        "derivative": choice("off", "on"),
        "filter": choice("off", "on", derivative=["on"]),
        "gain": real(0.1, 4),
        "reset": real(0.8, 8, integral=["on"]),
        "rate": real(0.1, 3, derivative=["on"]),
        "lag": real(0.02, 1, filter=["on"]),
    },
)
