"""The answer for the mean or for the median, and a word on the other where they disagree."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.noisy.objective import ExpectedLoss
from tunekit.algorithms.auto.noisy.sampling import answer_point, best_point
from tunekit.algorithms.base import Estimate, Recommendation
from tunekit.models.latent.mean import MeanPosterior
from tunekit.problem.space import Array

MODELLED_MEDIAN = "a model's estimate of the median"
DISAGREE = "Mean and median disagree:"
_FEWEST_RESULTS = 20
"""Fewer show nothing of the shape of the noise."""


def mean_or_median(objective: ExpectedLoss, hints: Array, rng: Generator) -> Recommendation:
    """`objective` is of the mean if its posterior is a `MeanPosterior`, and else of the median."""
    history, posterior = objective.situation.history, objective.posterior
    found = objective.recommendation(answer_point(objective.guide, hints, rng))
    if not isinstance(posterior, MeanPosterior):
        found = replace(found, basis=MODELLED_MEDIAN)
        posterior = MeanPosterior.of(posterior, history.loss[history.ok])
    if posterior.skew.slight or history.ok.sum() < _FEWEST_RESULTS:
        return found
    mean, median = (replace(objective, posterior=each) for each in (posterior, posterior.typical))
    note = _disagreement(found, mean, median, rng)
    return replace(found, notes=(note,)) if note else found


def _disagreement(
    found: Recommendation, mean: ExpectedLoss, median: ExpectedLoss, rng: Generator
) -> str | None:
    """They do if their figures here differ, or if the other is clearly better somewhere else."""
    by_median = found.basis == MODELLED_MEDIAN
    aim, name, other = ("median", "mean", mean) if by_median else ("mean", "median", median)
    here = other.estimate(found.x)
    elsewhere = best_point(other, found.x[None], rng)
    moves = other.beats(elsewhere, found.x)
    differ = _outside(median.estimate(found.x), mean.estimate(found.x).loss)
    if not (moves or differ):
        return None
    flip = mean.situation.problem.goal.flip
    text = f"{DISAGREE} the {name} at this setting is about {flip(here.loss):.4g}"
    if moves:
        text += f", and at its own best setting about {flip(other.estimate(elsewhere).loss):.4g}"
    return f"{text}. The search aimed at the {aim}; `combine: {name}` aims at the {name}."


def _outside(estimate: Estimate, value: float) -> bool:
    low, high = estimate.interval or (-np.inf, np.inf)
    return not low <= value <= high
