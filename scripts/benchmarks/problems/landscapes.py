"""Made problems with skewed noise, lopsided bowls, many parameters or many choices."""

import math

import numpy as np

from benchmarks.problems.classic import hartmann
from benchmarks.problems.design import Conditional, choice, real, reals, vector

_RNG = np.random.default_rng(0)


def _log_scatter(p):
    return 0.5 + 0.9 * p["x0"]


def _log_normal(p):
    """The scatter grows with the first parameter, so the best median is not the best mean."""
    return math.exp(4 * np.sum((vector(p) - [0.7, 0.35, 0.6, 0.3]) ** 2) + _log_scatter(p) ** 2 / 2)


LOG_NORMAL = Conditional(
    _log_normal,
    reals(4),
    draw=lambda p, rng: (
        _log_normal(p) * rng.lognormal(-(_log_scatter(p) ** 2) / 2, _log_scatter(p))
    ),
)

_DISASTER = 15


def _usual(p):
    return 1 + 4 * np.sum((vector(p) - [0.8, 0.35, 0.6]) ** 2)


def _risk(p):
    return 0.005 + 0.15 / (1 + math.exp(-(p["x0"] - 0.62) / 0.05))


def _disasters(p):
    """One run in seven is a disaster at the setting whose usual run is the best."""
    return _usual(p) + _DISASTER * _risk(p)


DISASTERS = Conditional(
    _disasters,
    reals(3),
    draw=lambda p, rng: _usual(p) + rng.normal(0, 0.2) + _DISASTER * (rng.random() < _risk(p)),
)

_TURN = np.linalg.qr(_RNG.normal(size=(6, 6)))[0]


def _lopsided(p):
    """Along each of its rotated axes, it rises exponentially one way and linearly the other."""
    z = np.geomspace(3, 12, 6) * (_TURN @ (vector(p) - [0.3, 0.7, 0.4, 0.65, 0.25, 0.6]))
    return 1 + np.sum(np.expm1(z) - z)


LOPSIDED = Conditional(_lopsided, reals(6), published=1)

_MATTER = _RNG.permutation(100)[:6]


def _hartmann(p):
    return 4 + hartmann(vector(p)[_MATTER])


HIDDEN_HARTMANN = Conditional(_hartmann, reals(100), published=4 - 3.322368)

_ALONE = _RNG.normal(size=20) * np.geomspace(0.3, 0.03, 20)
_TOGETHER = np.triu(_RNG.normal(0, 0.1, (20, 20)) * (_RNG.random((20, 20)) < 0.15), 1)


def _flags(p):
    """Switches multiply a run time, alone and in pairs."""
    signs = np.array([1 if value == "on" else -1 for value in p.values()])
    return math.exp((_ALONE @ signs + signs @ _TOGETHER @ signs) / 2)


FLAGS = Conditional(_flags, {f"flag{i}": choice("off", "on") for i in range(20)})

_LETTERS = "abcdef"
_OWN, _JOINED = _RNG.exponential(1, (10, 6)), _RNG.exponential(0.4, (9, 6, 6))


def _pipeline(p):
    """Each stage has a cost for its method, and one for handing over to the next."""
    picked = [_LETTERS.index(value) for value in p.values()]
    return _OWN[range(10), picked].sum() + _JOINED[range(9), picked[:-1], picked[1:]].sum()


PIPELINE = Conditional(_pipeline, {f"stage{i}": choice(*_LETTERS) for i in range(10)})

_SHIFTS = _RNG.normal(0, 0.08, (4, 6, 4))


def _shifted(p):
    """Each choice has a cost, and moves the best values of the real parameters."""
    picked = [_LETTERS.index(p[f"part{i}"]) for i in range(4)]
    offsets = [p[f"x{i}"] for i in range(4)] - _SHIFTS[range(4), picked].sum(axis=0) - 0.45
    return 1 + 0.3 * _OWN[range(4), picked].sum() + np.array([8, 4, 2, 1]) @ offsets**2


SHIFTED = Conditional(_shifted, {f"part{i}": choice(*_LETTERS) for i in range(4)} | reals(4))

_ITEMS = {f"item{i}": (_RNG.gamma(2, 0.3), *_RNG.normal(0.4, 0.1, 2)) for i in range(40)}


def _catalogue(p):
    level, x, y = _ITEMS[p["item"]]
    return 1 + level + 3 * (p["x"] - x) ** 2 + 2 * (p["y"] - y) ** 2


CATALOGUE = Conditional(_catalogue, {"item": choice(*_ITEMS), "x": real(0, 1), "y": real(0, 1)})
