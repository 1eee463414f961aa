"""The distribution from which a Fourier expansion draws its frequencies."""

import numpy as np
from numpy.random import Generator
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import minimize

from tunekit.models.kernel import length_gradient, squared_distances, squared_exponential
from tunekit.models.solve import Solve
from tunekit.problem.space import Array

_SIGMA_LIMITS = (0.03, 40.0)
_NOISE_LIMITS = (1e-9, 10.0)
_COMMON_SPREAD = 1.0  # prior standard deviation of the mean log sigma
_OWN_SPREAD = 0.7  # and of each axis's departure from that mean


def draw_from_table(table: Array, count: int, rng: Generator) -> Array:
    """Frequencies with a density in proportion to the magnitude (Bliek and others, Theorem 5).

    Rows are (frequency, magnitude), joined by straight lines. A real function has a symmetric
    spectrum, so the signs are drawn too.
    """
    knots = len(table)
    grid = np.interp(np.linspace(0, knots - 1, 64 * knots), np.arange(knots), table[:, 0])
    mass = cumulative_trapezoid(np.interp(grid, *table.T), grid, initial=0)
    sizes = np.interp(rng.random(count) * mass[-1], mass, grid)
    return np.asarray(sizes * rng.choice([-1.0, 1.0], count))


def usual_sigma(dim: int) -> float:
    """A first guess on [-1, 1]^d. Points lie further apart in more dimensions."""
    return float(2.5 / np.sqrt(dim))


def likeliest_sigma(x: Array, y: Array, previous: Array) -> Array:
    """The standard deviations (dim,) of normal frequencies that best explain `y` at `x` (n, dim).

    With many such frequencies an expansion is a Gaussian process with the kernel
    exp(-|sigma (x - x')|^2 / 2). This maximises that process's evidence under a weak prior.
    """
    dim = x.shape[1]
    limits = np.log([_SIGMA_LIMITS] * dim + [_NOISE_LIMITS])
    options = {"maxfun": 30, "ftol": 1e-4}
    fits = [
        minimize(_misfit, np.log(start), (x, y), "L-BFGS-B", True, bounds=limits, options=options)
        for start in ([*previous, 1e-4], [*[usual_sigma(dim)] * dim, 0.1])
    ]
    return np.asarray(np.exp(min(fits, key=lambda fit: fit.fun).x[:-1]))


def _misfit(logs: Array, x: Array, y: Array) -> tuple[float, Array]:
    """Minus the log posterior of (log sigma, log noise-to-signal variance), and its gradient."""
    z, noise = x * np.exp(logs[:-1]), np.exp(logs[-1])
    kernel, slope = squared_exponential(squared_distances(z, z))
    solve = Solve(kernel, noise)
    by_kernel = solve.gradient(solve.weights(y), solve.scale(y))
    common = (logs[:-1].mean() - np.log(usual_sigma(x.shape[1]))) / _COMMON_SPREAD
    own = (logs[:-1] - logs[:-1].mean()) / _OWN_SPREAD
    by_sigma = common / _COMMON_SPREAD / len(own) + own / _OWN_SPREAD
    by_sigma -= length_gradient(z, by_kernel * slope)
    value = solve.scaled_misfit(y) + (common**2 + own @ own) / 2
    return float(value), np.append(by_sigma, noise * by_kernel.trace())
