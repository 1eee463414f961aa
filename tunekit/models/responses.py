"""A Gaussian process for each of several exact outputs, all fitted in one pass.

Inputs and outputs are bent (see `bends`), and each output weighs the inputs for itself. In those
coordinates z, measured from the first run, with p = z . z', the covariance is
1 + p + bowl p^2 + ripple matern52(sharpness |z - z'|^2). The noise, floor + far distance^6, lets
remote runs count for less where an output changes its ways.
"""

from collections.abc import Callable
from copy import copy

import numpy as np
from scipy.special import softmax

from tunekit.models.bends import MOST_BEND, OutputBends, bend_inputs, possible_rates
from tunekit.models.kernel import matern52
from tunekit.models.model import Posterior
from tunekit.models.solve import Solve
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array

_JITTER = 1e-13
# A row an output: the logs of bowl, ripple, sharpness, floor and far, the output's share of the
# inputs' bends, and the log weight of each input. Here are the priors' centres and widths, and the
# limits; the last entry stands for all weights.
_USUAL = np.array([-4.0, -2.0, -1.0, -16.0, -10.0, 1.0, 0.0])
_WIDTH = np.array([3.0, 3.0, 1.0, 5.0, 4.0, 0.4, 0.8])
_LOW = np.array([-20.0, -20.0, -5.0, -28.0, -28.0, -0.5, -5.0])
_HIGH = np.array([8.0, 10.0, 5.0, 0.0, 3.0, 2.0, 2.5])
_WHOLE_SPACE = np.array([0.0, 2.0, 1.5, 0.0, 0.0, 0.0, 0.0])
"""Added to the centres where the runs lie far apart, and more may happen between them."""
_SCALARS, _BEND_WIDTH = 6, 0.8
_FIRST_STEP, _LONGEST_STEP = 0.12, 0.5  # in widths
_ITERATIONS = 6
_ROUGH_FLOORS = (-11.0, -8.0, -5.0)
_CLIFF = 1e4
"""A run this many times steeper than the usual one blew up, or gave a stand-in such as 1e10."""


def _squared(a: Array, b: Array, products: Array) -> Array:
    own, other = (a * a).sum(axis=2)[:, :, None], (b * b).sum(axis=2)[:, None]
    return np.asarray(np.maximum(own + other - 2 * products, 0))


def _tamed(x: Array, y: Array) -> tuple[Array, Array]:
    """The results with the first run's in place of those beyond a cliff; and where those are."""
    distances = np.linalg.norm(x - x[0], axis=1)
    slopes = np.abs(y - y[0]) / np.where(distances > 0, distances, np.inf)[:, None]
    usual = [np.quantile(s[s > 0], 0.4, method="lower") if s.any() else 0.0 for s in slopes.T]
    wild = slopes > _CLIFF * np.array(usual)
    return np.where(wild, y[0], y), wild.astype(float)


class ResponseModel(Saved):
    """The hyperparameters. Each fit goes on from the last, by Rprop (Riedmiller and Braun).

    Rprop gives each its own step length, so no output holds up the others. `bends` (features,) are
    those expected of the inputs; only the first `ordered` features can bend.
    """

    def __init__(self, outputs: int, bends: Array, ordered: int, local: bool = True) -> None:
        self._expected, self._ordered, self.local = bends, ordered, local
        self._outputs, self._usual = outputs, _USUAL if local else _USUAL + _WHOLE_SPACE
        self.values, self._fits = self._flat(self._usual, bends), 0

    def _flat(self, row: Array, bends: Array | float) -> Array:
        features = len(self._expected)
        row = np.append(row[:_SCALARS], np.full(features, row[-1]))
        return np.append(np.tile(row, self._outputs), np.broadcast_to(bends, features))

    def fit(
        self, x: Array, y: Array, anchor: Array, zero: Array, rounding: Array, effort: int = 1
    ) -> "Responses":
        """`y` is (n, outputs), and the first run is the origin. The rest has an entry an output.

        The latent scale is 0 at `anchor`. `zero` is where an output's logarithm would have its
        pole, and `rounding` the worth of its last digit.
        """
        belief = Responses(x, y, anchor, zero, rounding, self.local)
        usual, width = self._flat(self._usual, self._expected), self._flat(_WIDTH, _BEND_WIDTH)
        most = np.where(np.arange(x.shape[1]) < self._ordered, MOST_BEND, 0.0)
        low, high = self._flat(_LOW, -most), self._flat(_HIGH, most)
        values, steps, before = self._roughened(belief), np.full(len(usual), _FIRST_STEP), 0 * usual
        for _ in range(effort * _ITERATIONS):
            away = (values - usual) / width
            # The priors have exponential tails, which let data ask for much.
            gradient = belief.adapt(values)() + away / np.sqrt(1 + away**2) / width
            turned = gradient * before
            steps = np.minimum(
                steps * np.where(turned < 0, 0.4, 1 + 0.4 * (turned > 0)), _LONGEST_STEP
            )
            before = np.where(turned < 0, 0.0, gradient)
            values = np.clip(values - np.sign(gradient) * steps * width, low, high)
        self.values = values
        belief.adapt(values)
        return belief

    def _roughened(self, belief: "Responses") -> Array:
        """The values, with a higher floor for each output that this explains better.

        Meshes and solvers' tolerances make results jitter. While a sharp ripple follows the jitter,
        no gradient leads to the floor that it should be.
        """
        self._fits += 1
        rough, size = self.values.copy(), self._outputs * (_SCALARS + len(self._expected))
        own = rough[:size].reshape(self._outputs, -1)
        own[:, 2] = np.minimum(own[:, 2], self._usual[2])
        own[:, 3] = np.maximum(own[:, 3], _ROUGH_FLOORS[self._fits % len(_ROUGH_FLOORS)])
        misfits = []
        for values in (self.values, rough):
            belief.adapt(values)
            misfits.append(belief.misfits)
        better = np.repeat(misfits[1] < misfits[0] - 1, own.shape[1])
        return np.append(np.where(better, rough[:size], self.values[:size]), rough[size:])


class Responses(Posterior):
    """The belief about all outputs, on their latent scales. Marginals are (m, outputs)."""

    def __init__(
        self, x: Array, y: Array, anchor: Array, zero: Array, rounding: Array, local: bool
    ) -> None:
        y, self._wild = _tamed(x, y)
        self._x, self._y, self._rounding = x, y, rounding
        squared = ((x - x[0]) ** 2).sum(axis=1)
        self._unit = float(np.sqrt(np.median(squared[squared > 0]))) if squared.any() else 1.0
        self._remoteness = (squared / self._unit**2) ** 3 * local
        # Every bend of the outputs on offer: the shapes are (n, options, outputs) or its end.
        self._rates, odds = possible_rates(y, anchor, zero)
        bent = OutputBends(anchor, self._rates, np.ones(1))(y[:, None])
        spread = np.abs(bent - bent[0]).mean(axis=0)
        self._units = np.where(spread > 0, spread, np.abs(bent[0]) + (bent[0] == 0))
        slopes = OutputBends(anchor, self._rates, self._units).slope(y[:, None])
        # A result that repeats another says that an input is idle, and nothing about the bend.
        news = ~np.tril(y.T[:, None] == y.T[:, :, None], -1).any(axis=2).T[1:]
        self._news = np.maximum(news.sum(axis=0), 1)
        self._odds = odds + (np.log(slopes[1:]) * news[:, None]).sum(axis=0)
        self._options = np.ascontiguousarray(((bent - bent[0]) / self._units).transpose(2, 0, 1))
        self.bends = OutputBends(anchor, self._rates[0], self._units[0])
        self._scale = np.ones(y.shape[1])

    def adapt(self, values: Array) -> Callable[[], Array]:
        """Take these hyperparameters, and the likeliest bends of the outputs.

        `misfits` is then minus each output's log evidence. Gives a function for their gradient.
        """
        (count, features), outputs = self._x.shape, np.arange(self._y.shape[1])
        own, self.shared_bends = values[:-features].reshape(len(outputs), -1), values[-features:]
        self._bowl, self._ripple, self._sharpness = np.exp(own[:, :3]).T[:, :, None, None]
        floor, far = np.exp(own[:, 3:5]).T[:, :, None]
        self._input_bends = np.clip(own[:, 5:6] * self.shared_bends, -MOST_BEND, MOST_BEND)[:, None]
        shares = softmax(2 * own[:, _SCALARS:], axis=1)
        self._weights = np.sqrt(features * shares)[:, None] / self._unit
        bent, slopes = bend_inputs(self._x, self._input_bends)
        # Bends leave the slope at the origin as it is, so that they and the weights do not compete.
        self._origin, self._gains = bent[:, :1], self._weights / slopes[:, :1]
        z = self._z = (bent - self._origin) * self._gains
        products = z @ z.transpose(0, 2, 1)
        squared = self._sharpness * _squared(z, z, products)
        smooth, slope = matern52(squared)
        covariance = 1 + products * (1 + self._bowl * products) + self._ripple * smooth
        self._rounded = (self._rounding * self.bends.slope(self._y)).T ** 2 / 12
        self._floor, diagonal = floor[:, 0], np.einsum("jnn->jn", covariance)
        self._noise = floor + far * self._remoteness + diagonal * (_JITTER + 1e3 * self._wild.T)
        self._noise += np.minimum(self._rounded / self._scale[:, None], 1.0)
        root = self._root = np.array(
            [Solve(*each).root for each in zip(covariance, self._noise, strict=True)]
        )

        whitened = root @ self._options
        scales = (whitened**2).sum(axis=1) / self._news[:, None] + 1e-30
        best = (self._news[:, None] / 2 * np.log(scales) - self._odds.T).argmin(axis=1)
        self.bends = OutputBends(
            self.bends.anchor, self._rates[best, outputs], self._units[best, outputs]
        )
        self._scale = scales[outputs, best]
        self.misfits = (count - 1) / 2 * np.log(self._scale) - self._odds[best, outputs]
        self.misfits -= np.log(np.einsum("jnn->jn", root)[:, 1:]).sum(axis=1)
        self._alpha = (whitened[outputs, :, best][:, None] @ root)[:, 0]
        self._level = self.bends(self._y[0])

        def gradient() -> Array:
            alpha = self._alpha / np.sqrt(self._scale * self._news / max(count - 1, 1))[:, None]
            by_covariance = (
                root.transpose(0, 2, 1) @ root - alpha[:, :, None] * alpha[:, None]
            ) / 2
            # The first result is 0 by construction, so it is no evidence.
            by_covariance[:, 0, 0] -= 1 / (covariance[:, 0, 0] + self._noise[:, 0]) / 2
            by_squared, by_noise = (
                by_covariance * slope * self._ripple,
                np.einsum("jnn->jn", by_covariance),
            )
            by_z = 4 * self._sharpness * (by_squared.sum(axis=2)[:, :, None] * z - by_squared @ z)
            by_z += 2 * (by_covariance * (1 + 2 * self._bowl * products)) @ z
            nudged, stretch = bend_inputs(self._x, self._input_bends + 1e-4)
            moved = (nudged - nudged[:, :1]) * self._weights / stretch[:, :1] - z
            by_bends = (by_z * moved).sum(axis=1) / 1e-4
            by_weights = (by_z * z).sum(axis=1)
            by_own = [
                (self._bowl * by_covariance * products**2).sum(axis=(1, 2)),
                (self._ripple * by_covariance * smooth).sum(axis=(1, 2)),
                (by_squared * squared).sum(axis=(1, 2)),
                (floor * by_noise).sum(axis=1),
                (far * by_noise) @ self._remoteness,
                by_bends @ self.shared_bends,
                by_weights - shares * by_weights.sum(axis=1, keepdims=True),
            ]
            # An output that never changed has nothing to teach.
            varies = np.ptp(self._y, axis=0) > 0
            return np.append(
                np.column_stack(by_own) * varies[:, None], (own[:, 5] * varies) @ by_bends
            )

        return gradient

    def _place(self, x: Array) -> Array:
        return np.asarray((bend_inputs(x, self._input_bends)[0] - self._origin) * self._gains)

    def _kernel(self, a: Array, b: Array) -> Array:
        products = a @ b.transpose(0, 2, 1)
        smooth = matern52(self._sharpness * _squared(a, b, products))[0]
        return np.asarray(1 + products * (1 + self._bowl * products) + self._ripple * smooth)

    def mean(self, x: Array) -> Array:
        cross = self._kernel(self._place(x), self._z)
        return np.asarray(self._level + np.einsum("jmn,jn->mj", cross, self._alpha))

    def marginal(self, x: Array) -> tuple[Array, Array]:
        z = self._place(x)
        cross, own = self._kernel(z, self._z), (z * z).sum(axis=2)
        prior = 1 + own * (1 + self._bowl[:, 0] * own) + self._ripple[:, 0]
        left = prior - ((cross @ self._root.transpose(0, 2, 1)) ** 2).sum(axis=2)
        mean = self._level + np.einsum("jmn,jn->mj", cross, self._alpha)
        return mean, np.maximum(left, _JITTER * prior).T * self._scale

    @property
    def scatter(self) -> Array:
        """The variance (outputs,) of results near the origin about a smooth curve."""
        return np.asarray(self._floor * self._scale + self._rounded[:, 0])

    def covariance(self, x: Array) -> Array:
        """Shape (outputs, m, m)."""
        z = self._place(x)
        seen = self._kernel(z, self._z) @ self._root.transpose(0, 2, 1)
        left = self._kernel(z, z) - seen @ seen.transpose(0, 2, 1)
        return np.asarray(left * self._scale[:, None, None])

    def slopes(self, x: Array) -> tuple[Array, Array]:
        """The means (outputs,) at one point, and their gradients (outputs, features)."""
        bent, stretch = bend_inputs(x, self._input_bends)
        z = (bent - self._origin) * self._gains
        apart, products, alpha = z - self._z, z @ self._z.transpose(0, 2, 1), self._alpha[:, None]
        smooth, slope = matern52(self._sharpness * (apart * apart).sum(axis=2)[:, None])
        cross = 1 + products * (1 + self._bowl * products) + self._ripple * smooth
        by_z = (alpha * (1 + 2 * self._bowl * products)) @ self._z
        by_z += 2 * self._ripple * self._sharpness * ((alpha * slope) @ apart)
        return self._level + (cross * alpha).sum(axis=(1, 2)), (by_z * self._gains * stretch)[:, 0]

    def with_pending(self, x: Array) -> "Responses":
        after, zeros = copy(self), np.zeros((len(self._scale), len(x)))
        if len(x):
            after._z = np.hstack([self._z, self._place(x)])
            after._alpha = np.hstack([self._alpha, zeros])
            covariance = self._kernel(after._z, after._z)
            least = _JITTER * np.einsum("jnn->jn", covariance)[:, -len(x) :]
            after._noise = np.hstack([self._noise, least + self._floor[:, None]])
            after._root = np.array(
                [Solve(*each).root for each in zip(covariance, after._noise, strict=True)]
            )
        return after

    def output(self, latent: Array) -> Array:
        return self.bends.inverse(latent)
