"""Multi-start L-BFGS-B on a surrogate with an analytic gradient."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import Bounds, minimize

from tunekit.problem.space import Array

ValueAndGradient = Callable[[Array], tuple[Array, Array]]


def descend(surrogate: ValueAndGradient, starts: Array) -> Array:
    """Where each row of `starts` leads on the unit cube. Values should be of the order of 1.

    The starts run as one separable problem, which costs about as much as one of them alone. They
    then share step lengths and a stopping test, so the best is finished by itself.
    """
    ends = _together(surrogate, starts, 30)
    best = int(surrogate(ends)[0].argmin())
    ends[best] = _together(surrogate, ends[best, None], 40)[0]
    return ends


def _together(surrogate: ValueAndGradient, starts: Array, evaluations: int) -> Array:
    def total(flat: Array) -> tuple[float, Array]:
        values, gradients = surrogate(flat.reshape(starts.shape))
        return float(values.sum()), gradients.ravel()

    limits = {"maxfun": evaluations, "maxls": 8, "ftol": 1e-10, "gtol": 1e-6}
    found = minimize(
        total, starts.ravel(), jac=True, method="L-BFGS-B", bounds=Bounds(0, 1), options=limits
    )
    return np.asarray(found.x).reshape(starts.shape)
