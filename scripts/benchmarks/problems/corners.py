"""Made designs that must hold on five corners. An output after the cost is a limit, met up to 0."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

Array = NDArray[np.float64]

CORNERS = np.array([[0, 0], [-1, -1], [-1, 1], [1, -1], [1, 1]], dtype=float)


@dataclass(frozen=True)
class Cornered:
    outputs: Callable[[Array, Array], dict[str, float]]  # of a point of the cube, and a corner
    dim: int
    runs: int

    @cached_property
    def best(self) -> float:
        """The least worst cost within the limits."""

        def slack(v: Array) -> Array:
            table = np.array([[*self.outputs(v[1:], corner).values()] for corner in CORNERS])
            return np.r_[v[0] - table[:, 0], -table[:, 1:].ravel()]

        ends = [
            minimize(
                lambda v: v[0],
                first,
                bounds=[(None, None)] + [(0, 1)] * self.dim,
                constraints={"type": "ineq", "fun": slack},
                tol=1e-10,
            )
            for first in np.random.default_rng(0).random((8, 1 + self.dim))
        ]
        return float(min(end.fun for end in ends if slack(end.x).min() > -1e-8))


def _drifting(x: Array, corner: Array) -> dict[str, float]:
    """Each corner moves the optimum its own way."""
    a, b = corner
    offsets = x - [0.3 + 0.12 * a, 0.65 + 0.1 * b, 0.4 + 0.05 * a * b, 0.7 - 0.06 * a]
    return {"cost": 1 + 0.1 * b + 6 * float(np.sum(np.cumsum(offsets) ** 2))}


def _loop(x: Array, corner: Array) -> dict[str, float]:
    """The peak of a control loop's sensitivities, as the plant's gain and delay vary."""
    s = 1j * np.geomspace(0.02, 30, 200)
    gain, reset, lead = 10 ** (np.array([-1.3, -0.3, -1.5]) + x * [1.4, 1.6, 1.5])
    plant = (1 + 0.3 * corner[0]) * np.exp(-(0.4 + 0.15 * corner[1]) * s) / (1 + s) ** 2
    sensitivity = 1 / (1 + plant * gain * (1 + 1 / (reset * s) + lead * s / (1 + 0.1 * lead * s)))
    return {"cost": float(np.abs(sensitivity * (0.5 + 0.15 / s)).max())}


def _amplifier(x: Array, corner: Array) -> dict[str, float]:
    """Two stages by the square law: the least power for a gain, a bandwidth and a phase margin."""
    first, second, wide, wider, miller = 10 ** (1.5 * x - [1.2, 0.7, 0.5, 0.3, 0.9])
    mobility, supply = 1 + 0.2 * corner[0], 1 + 0.1 * corner[1]
    gm1, gm2 = np.sqrt(mobility * supply * np.array([first * wide, second * wider]))
    gain = gm1 * gm2 / (first * second * supply**2)
    unity, pole = gm1 / (miller + 0.05 * wide), gm2 / (1 + 0.1 * wider)
    lag = np.degrees(np.arctan(unity / pole) + np.arctan(unity * miller / gm2))
    cost = supply**2 * (2 * first + second)
    return {"cost": cost, "gain": 6 - gain, "speed": 0.55 - unity, "lag": lag - 35}


def _beam(x: Array, corner: Array) -> dict[str, float]:
    """A stepped cantilever's mass, under loads and stiffnesses that vary."""
    heights, widths = 0.5 + 2 * x[:3], 0.3 + x[3:]
    down, aside, stiffness = 1 + 0.25 * corner[0], 0.2 - 0.12 * corner[0], 1 + 0.15 * corner[1]
    stress = np.array([3, 2, 1]) * (down / heights + aside / widths) / (widths * heights)
    sag = down * float(np.sum(np.array([19, 7, 1]) / (widths * heights**3))) / stiffness
    return {"cost": float(heights @ widths), "stress": stress.max() - 1.6, "sag": sag - 6}


CORNERED = {
    "drifting-4": Cornered(_drifting, 4, 200),
    "loop-3": Cornered(_loop, 3, 150),
    "amplifier-5": Cornered(_amplifier, 5, 250),
    "beam-6": Cornered(_beam, 6, 250),
}
