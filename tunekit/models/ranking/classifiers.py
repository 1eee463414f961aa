"""The two rankings of Hessel, Borgatelli and Ortalli. Both see only a net slope."""

import warnings
from collections.abc import Callable
from functools import reduce

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPRegressor

from tunekit.models.ranking.effects import Evidence, standardised
from tunekit.problem.space import Array

_DECOYS = 20
_MOST_ROWS = 3000


def logistic(
    x: Array, loss: Array, unordered: NDArray[np.bool_], bins: int, rng: Generator
) -> Evidence:
    """The size of the coefficients of a ridge logistic regression on classes of equal frequency."""
    edges = np.quantile(loss, np.arange(1, bins) / bins)
    classes = np.searchsorted(edges, loss)
    if not classes.any():  # Most results tie for the worst.
        classes = np.asarray(loss == loss.max(), dtype=int)

    def slopes(inputs: Array) -> Array:
        model = LogisticRegression(max_iter=200).fit(inputs, classes)  # Equations 5 and 8
        sizes: Array = np.linalg.norm(model.coef_, axis=0)
        return sizes

    return _with_noise_floor(slopes, x, unordered, rng)


def perceptron(
    x: Array,
    loss: Array,
    unordered: NDArray[np.bool_],
    layers: tuple[int, ...] | None,
    rng: Generator,
) -> Evidence:
    """The size of the product of the weight matrices of a perceptron fitted to the loss."""
    rows = rng.permutation(len(x))[:_MOST_ROWS]
    target = standardised(loss / np.abs(loss).max())[rows]
    widths = layers or (min(max(4, (x.shape[1] + 1) // 2), 32),)
    seed = int(rng.integers(2**31))

    def slopes(inputs: Array) -> Array:
        model = MLPRegressor(
            hidden_layer_sizes=widths,
            activation="tanh",
            solver="lbfgs",
            alpha=3.0,
            max_iter=150,
            random_state=seed,
        ).fit(inputs[rows], target)
        sizes: Array = np.abs(reduce(np.matmul, model.coefs_)).ravel()  # Equation 17
        return sizes

    return _with_noise_floor(slopes, x, unordered, rng)


def _with_noise_floor(
    slopes: Callable[[Array], Array], x: Array, unordered: NDArray[np.bool_], rng: Generator
) -> Evidence:
    """Fit once for the sizes, and again beside random decoys to see what chance gives."""
    blocks = [
        column[:, None] == np.unique(column) if choice else column[:, None]
        for column, choice in zip(x.T, unordered, strict=True)
    ]
    owner = np.repeat(np.arange(len(blocks)), [block.shape[1] for block in blocks])
    inputs = standardised(np.hstack(blocks).astype(float))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        sizes = slopes(inputs)
        beside = slopes(np.hstack([inputs, rng.standard_normal((len(x), _DECOYS))]))
    rescale = np.linalg.norm(sizes) / max(float(np.linalg.norm(beside[:-_DECOYS])), 1e-300)
    chance = float(rescale * np.sqrt(np.mean(beside[-_DECOYS:] ** 2)))
    detectable = chance * float(np.sqrt(2 * np.log(len(owner)) + 6))
    sizes = np.sqrt(np.bincount(owner, sizes**2))
    return Evidence(sizes, bool(sizes.max() > detectable), detectable, floor=2 * chance)
