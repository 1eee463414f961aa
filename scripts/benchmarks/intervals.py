"""The parameters' 95% intervals, over calibrations against curves with known errors.

Each fit has a true setting and errors of its own. The exact width is that of least squares when the
errors' covariance is known.
"""

import argparse
from dataclasses import dataclass

import numpy as np
from scipy.linalg import toeplitz
from scipy.stats import norm

from tunekit import Tuner

RANGES = {
    "height": {"low": 0.5, "high": 5, "start": 1.5},
    "rate": {"low": 0.1, "high": 10, "log": True, "start": 1},
    "base": {"low": -1, "high": 2, "start": 0},
}
TRUTHS = [1.5, 0.7, 0.0], [3.0, 2.0, 1.0]
ERROR, BUDGET = 0.03, 25


@dataclass(frozen=True)
class Logger:
    """Its errors are a first-order autoregression, with a share of white noise."""

    points: int
    correlation: float = 0.0
    white: float = 0.0
    digits: int = 14
    """The decimals that the simulator prints."""
    noise: float = 0.0
    """The simulator's own."""

    @property
    def covariance(self):
        serial = toeplitz(self.correlation ** np.arange(self.points))
        return ERROR**2 * ((1 - self.white) * serial + self.white * np.eye(self.points))


LOGGERS = {
    "independent-12": Logger(12),
    "independent-100": Logger(100),
    "three-decimals-100": Logger(100, digits=3),
    "noisy-runs-100": Logger(100, noise=ERROR / 2),
    "serial-0.5-30": Logger(30, 0.5),
    "serial-0.8-60": Logger(60, 0.8),
    "serial-0.7-200": Logger(200, 0.7),
    "serial-0.95-200": Logger(200, 0.95),
    "half-white-0.9-200": Logger(200, 0.9, white=0.5),
}


def decay(t, height, rate, base):
    return height * np.exp(-rate * t) + base


def exact_widths(t, truth, covariance):
    height, rate, _ = truth
    fall = np.exp(-rate * t)
    inverse = np.linalg.pinv(np.column_stack([fall, -height * t * fall, np.ones_like(t)]))
    return 2 * norm.ppf(0.975) * np.sqrt((inverse @ covariance @ inverse.T).diagonal())


def fit(logger, seed):
    """For each parameter, whether its interval holds the truth, and its width over the exact one.

    A parameter that is given no interval counts as a miss.
    """
    rng, t = np.random.default_rng([seed, logger.points]), np.linspace(0, 4, logger.points)
    truth, covariance = rng.uniform(*TRUTHS), logger.covariance
    measured = decay(t, *truth) + np.linalg.cholesky(covariance) @ rng.normal(size=len(t))
    tuner = Tuner(
        RANGES, objective={"match": {"y": {"values": measured}}}, budget=BUDGET, seed=seed
    )
    while trial := tuner.ask():
        simulated = decay(t, **trial.params) + logger.noise * rng.normal(size=len(t))
        tuner.tell(trial, {"y": simulated.round(logger.digits)})
    if not (found := tuner.best().uncertainty):
        return np.zeros(len(truth)), np.full(len(truth), np.inf)
    low, high = np.array([found[name].interval for name in RANGES]).T
    return (low <= truth) & (truth <= high), (high - low) / exact_widths(t, truth, covariance)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=LOGGERS, default=list(LOGGERS))
    parser.add_argument("--fits", type=int, default=100)
    options = parser.parse_args()
    if options.fits < 2:
        parser.error("--fits must be at least 2")
    print("errors and points   holds the truth  median width over the exact one")
    for name in options.only:
        held, widths = zip(*(fit(LOGGERS[name], seed) for seed in range(options.fits)), strict=True)
        shares = np.mean(held, axis=1)
        error = shares.std(ddof=1) / np.sqrt(len(shares))
        print(f"{name:19} {shares.mean():6.1%} ± {error:4.1%} {np.median(widths):7.2f}", flush=True)
