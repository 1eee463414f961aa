"""Draws legal points, and remembers the densities that drew them."""

import numpy as np
from numpy.random import Generator

from tunekit.models.mixture import Mixture, Points, blend
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array, Space

_LEAST_VARIANCE = 1e-14
_TEST_DRAWS, _MOST_NARROWINGS = 400, 100
_LEAST_INSIDE = 0.03
_MOST_PAST_COMPONENTS = 120


class Sampler(Saved):
    """Uniform at first, then a mixture truncated to the space. Clipping would falsify densities."""

    def __init__(self, space: Space) -> None:
        dim = space.dim
        self.floor = space.level_width**2 / 12 + _LEAST_VARIANCE
        """The least variance of each axis. A discrete one keeps that of one level."""
        self.mixture = Mixture(np.ones(1), np.full((1, dim), 0.5), np.eye(dim)[None] / 12)
        """The present distribution; at first, the Gaussian closest to the uniform one."""
        self.uniform = True
        self._inside = 1.0
        self._draws = self._past_draws = self._uniform_draws = 0
        self._past, self._past_mass = self.mixture, 0.0

    @property
    def collapsed(self) -> bool:
        """Whether the main component is as narrow as it can get."""
        main = self.mixture.covariances[np.argmax(self.mixture.shares)]
        return bool(np.linalg.eigvalsh(main)[0] < 4 * _LEAST_VARIANCE)

    def draw(self, space: Space, count: int, rng: Generator) -> Array:
        """Shape (count, dim)."""
        if self.uniform:
            self._uniform_draws += count
            return space.sample(count, rng)
        self._draws += count
        # So many that too few legal ones, which leaves some to be clipped, is very rare.
        x = self.mixture.sample(int((2 * count + 12) / self._inside), rng)
        return space.clip(x[np.argsort(~space.contains(x), kind="stable")[:count]])

    def move_to(self, space: Space, mixture: Mixture, rng: Generator) -> None:
        if self._draws:
            self._past, self._past_mass = self._pooled()
            self._past_draws, self._draws = self._past_draws + self._draws, 0
        if len(self._past.shares) > _MOST_PAST_COMPONENTS:
            self._past = self._past.thinned(_MOST_PAST_COMPONENTS * 3 // 4, rng)
        # In many dimensions, or in a corner, nearly all of a wide Gaussian lies outside.
        for _ in range(_MOST_NARROWINGS):
            inside = float(space.contains(mixture.sample(_TEST_DRAWS, rng)).mean())
            if inside >= _LEAST_INSIDE:
                break
            widths = np.sqrt(np.einsum("kii->ki", mixture.covariances))
            means = space.clip(mixture.means + 0.2 * widths * np.sign(0.5 - mixture.means))
            mixture = Mixture(mixture.shares, means, 0.9 * mixture.covariances)
        self.mixture, self._inside, self.uniform = mixture, max(inside, _LEAST_INSIDE), False

    def log_density(self, points: Points, runs: int) -> Array:
        """The log of h, the density of all `runs` so far taken together.

        Weights from this pooled density vary far less than those from each point's own. Runs that
        no mixture drew, such as imports, count as uniform.
        """
        drawn = self._past_draws + self._draws
        runs = max(runs, drawn + max(self._uniform_draws, 1))  # some may still be under way
        uniform = np.full(len(points.x), np.log(1 - drawn / runs))
        if not drawn:
            return uniform
        pooled, mass = self._pooled()
        return np.asarray(np.logaddexp(uniform, pooled.log_density(points) + np.log(mass / runs)))

    def _pooled(self) -> tuple[Mixture, float]:
        """All mixtures so far as one, and its number of draws, counting those that fell outside."""
        mass = self._draws / self._inside
        if not self._past_draws:
            return self.mixture, mass
        masses = np.array([self._past_mass, mass])
        return blend([self._past, self.mixture], masses), float(masses.sum())
