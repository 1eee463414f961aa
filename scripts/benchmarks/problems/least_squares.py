"""Least-squares problems on the unit cube, with the solution placed by a random generator.

Kowalik and Osborne's and Watson's are problems 15 and 20 of Moré, Garbow and Hillstrom, "Testing
Unconstrained Optimization Software". No setting makes their residuals vanish.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import least_squares

Array = NDArray[np.float64]


@dataclass(frozen=True)
class LeastSquares:
    residuals: Callable[[Array], Array]
    solution: Array


def _place(rng: np.random.Generator, dimension: int) -> Array:
    return rng.uniform(0.15, 0.85, dimension)


def metrics(rng: np.random.Generator, dimension: int, relevant: int, count: int) -> LeastSquares:
    """Relative errors of `count` curved, coupled metrics that depend on `relevant` parameters."""
    solution = _place(rng, dimension)
    chosen = rng.permutation(dimension)[:relevant]
    slope, left, right = rng.normal(size=(3, count, relevant)) / np.sqrt(relevant)
    bowl = rng.normal(size=(count, relevant)) / np.sqrt(relevant)

    def residuals(point: Array) -> Array:
        z = (point - solution)[chosen]
        return np.asarray(np.expm1(slope @ z + bowl @ z**2 + np.sin(2 * left @ z) * (right @ z)))

    return LeastSquares(residuals, solution)


def boxed(
    rng: np.random.Generator, residuals: Callable[[Array], Array], near: ArrayLike, width: ArrayLike
) -> LeastSquares:
    """A box of the given widths, laid at random around the minimum that lies `near` a point."""
    minimum = least_squares(residuals, near, xtol=1e-15, ftol=1e-15, gtol=1e-15).x
    solution = _place(rng, len(minimum))
    return LeastSquares(lambda point: residuals(minimum + (point - solution) * width), solution)


def kowalik_osborne(rng: np.random.Generator) -> LeastSquares:
    """An enzyme's reaction rate: 4 parameters, 11 residuals, least sum of squares 3.07505e-4."""
    u = np.array([4, 2, 1, 0.5, 0.25, 0.167, 0.125, 0.1, 0.0833, 0.0714, 0.0625])
    y = np.array([1957, 1947, 1735, 1600, 844, 627, 456, 342, 323, 235, 246]) / 1e4

    def residuals(x: Array) -> Array:
        return np.asarray(y - x[0] * (u**2 + u * x[1]) / (u**2 + u * x[2] + x[3]))

    return boxed(rng, residuals, [0.19, 0.19, 0.12, 0.14], [0.22, 0.22, 0.14, 0.15])


def watson(rng: np.random.Generator) -> LeastSquares:
    """An ill-conditioned fit: 6 parameters, 31 residuals, least sum of squares 2.28767e-3."""
    powers = np.vander(np.arange(1, 30) / 29, 6, increasing=True)

    def residuals(x: Array) -> Array:
        fit = powers[:, :-1] @ (np.arange(1, 6) * x[1:]) - (powers @ x) ** 2 - 1
        return np.append(fit, [x[0], x[1] - x[0] ** 2 - 1])

    return boxed(rng, residuals, np.zeros(6), 4.0)


def oscillator(rng: np.random.Generator) -> LeastSquares:
    """Height, damping, frequency, phase and offset of a damped wave, read at 12 times."""
    t = np.linspace(0, 4, 12)

    def wave(x: Array) -> Array:
        return np.asarray(x[0] * np.exp(-x[1] * t) * np.cos(x[2] * t + x[3]) + x[4])

    true = np.array([2.0, 0.5, 2.5, 0.3, 0.0])
    return boxed(rng, lambda x: wave(x) - wave(true), true, [2.0, 0.55, 2.0, 2.0, 1.0])
