"""What a local model of every output suggests: a step, a safer step, or a step on a hunch."""

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.constrained.outputs import Merit
from tunekit.algorithms.auto.constrained.step import Slopes, Step, TrustRegion
from tunekit.models.responses import Responses
from tunekit.problem.space import Array

_PRICE = 2.0
"""Of a broken limit, over its multiplier."""
_BOLDNESS = 1.5
"""A hunch's size, in standard deviations: a model of few runs is too sure of itself."""
_SECANT = 0.3  # of the region, over which the doubt of a slope is taken


class Plan:
    """`seen` has the latent outputs at the region's centre. Gains are in latent loss.

    The model may miss those outputs by their last digit and their jitter, unless they are `exact`.
    """

    def __init__(
        self, belief: Responses, region: TrustRegion, seen: Array, exact: bool, rng: Generator
    ) -> None:
        self._belief, self.region, self._rng = belief, region, rng
        self._features = region.space.features
        miss = seen - belief.mean(self._features(region.centre[None]))[0]
        jitter = 2 * np.sqrt(belief.scatter) * (not exact)
        self._shift = miss - np.clip(miss, -jitter, jitter)
        self.step = region.step(self._slopes(), rng)
        units = region.units(self._slopes())
        prices = np.maximum(_PRICE * self.step.multipliers, units[0] / units[1:])
        self.merit = Merit(belief.bends, prices)
        self.blur = float(
            np.linalg.norm(jitter * np.append(1.0, prices * (self.step.multipliers > 0)))
        )
        """By how much a run's merit may miss the prediction through jitter alone."""
        self.now = float(self.merit.of_latent(self.mean(region.centre)))

    def mean(self, point: Array) -> Array:
        return np.asarray(self._belief.mean(self._features(point[None]))[0] + self._shift)

    def latent_loss(self, loss: float) -> float:
        bends = self._belief.bends
        return float(bends(np.append(loss, bends.anchor[1:]))[0]) if loss < np.inf else np.inf

    def gain(self, point: Array) -> float:
        return self.now - float(self.merit.of_latent(self.mean(point)))

    def safer(self, step: Step, worth: float, deviations: float) -> Array:
        """The step held back from the limits by so many `deviations`, or all that is `worth` it."""
        variance = self._belief.marginal(self._features(step.point[None]))[1][0]
        doubt = np.sqrt(variance + self._belief.scatter)[1:]
        if not step.met or not len(doubt) or worth <= 0:
            return step.point
        room = doubt * min(deviations, worth / (float(doubt @ step.multipliers) + 1e-300))
        if (self.mean(step.point)[1:] + room <= 0).all():
            return step.point
        # Between two limits there may be less room.
        for share in (1.0, 0.2):
            held = self.region.step(self._slopes(room=share * room), self._rng, step.point)
            if (self.mean(held.point)[1:] <= 0).all():
                return held.point
        return step.point

    def hunch(self) -> tuple[Array, float]:
        """The step, and its gain, if the slopes are off by a random draw of their error.

        This is Thompson sampling of the Lagrangian's gradient. It runs along the limits that bind,
        in directions that the runs so far have left unmeasured.
        """
        region, space = self.region, self.region.space
        if not region.free.any():
            return region.centre, 0.0
        x, columns = self._features(region.centre), region.free[space.feature_axes]
        offsets = np.minimum(_SECANT * region.widths[region.free], 0.5)
        offsets *= np.where(x[columns] < 0.5, 1, -1)
        points = x + np.vstack([0 * x, np.eye(len(x))[columns] * offsets[:, None]])
        weights = np.append(1.0, self.step.multipliers) ** 2
        joint = np.tensordot(weights, self._belief.covariance(points), 1)
        variances, axes = np.linalg.eigh(
            joint[1:, 1:] - joint[:1, 1:] - joint[1:, :1] + joint[0, 0]
        )
        draw = self._rng.choice([-1.0, 1.0], len(variances)) * np.sqrt(np.maximum(variances, 0))
        tilt = np.zeros(len(x))
        tilt[columns] = _BOLDNESS * (axes @ draw) / offsets
        point = region.step(self._slopes(tilt=tilt), self._rng, self.step.point).point
        return point, self.gain(point) - float(tilt @ (self._features(point) - x))

    def _slopes(self, tilt: Array | None = None, room: Array | None = None) -> Slopes:
        shift = self._shift if room is None else self._shift + np.append(0.0, room)
        origin = self._features(self.region.centre)

        def slopes(x: Array) -> tuple[Array, Array]:
            values, gradients = self._belief.slopes(x)
            if tilt is not None:
                values[0] += tilt @ (x - origin)
                gradients[0] += tilt
            return values + shift, gradients

        return slopes
