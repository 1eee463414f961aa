"""The outside tuners on problems with limits, several objectives or conditions."""

from contextlib import suppress
from typing import Any

import numpy as np

from benchmarks.compare.problem import Answer, Array, Simulator

INSIDE = 1e-6  # or a solver that nears a limit from outside would never make a feasible run


class Runs:
    """A peer's runs, with each limit tightened by twice its noise, as a careful user would."""

    def __init__(self, simulator: Simulator, deviations: float = 2) -> None:
        self.simulator, self.count = simulator, simulator.instance.objectives
        self.margin = deviations * np.atleast_1d(simulator.instance.sizes)
        self.margin[: self.count] = 0
        self.points: list[Array] = []
        self.outputs: list[Array] = []

    def make(self, point: Any) -> Array:
        run = self.simulator.observe if len(self.margin) > 1 else self.simulator.loss
        self.outputs.append(run(np.clip(point, 0, 1)) + self.margin)
        self.points.append(np.clip(point, 0, 1))
        return self.outputs[-1]

    def answer(self, outputs: Array | None = None) -> Answer:
        """The feasible runs that no other beats or, if there is none, the nearest to feasible."""
        outputs = np.array(self.outputs) if outputs is None else outputs
        excess = outputs[:, self.count :].clip(0).sum(axis=1)
        points, values = (a[excess == excess.min()] for a in (np.array(self.points), outputs))
        if self.count == 1:
            return Answer(points[values[:, 0].argmin()])
        from moocore import is_nondominated

        return Answer(points[is_nondominated(values[:, : self.count])])


class _SpentError(Exception):
    """SciPy's solvers overrun their own limit on runs."""


def scipy_solver(method: str, simulator: Simulator) -> Answer:
    """If it converges early, it starts anew from a random setting. Its best run is its answer."""
    from scipy.optimize import Bounds, NonlinearConstraint, minimize

    runs, start = Runs(simulator), simulator.start
    rng = np.random.default_rng([simulator.seed, 3])
    known: dict[bytes, Array] = {}

    def outputs(point: Array) -> Array:
        """One run gives the objective and the limits, which SciPy asks for apart."""
        if (key := point.tobytes()) not in known:
            if not simulator.left:
                raise _SpentError
            known[key] = runs.make(point)
        return known[key]

    size, last = abs(outputs(start)[0]) or 1, 1e-3 if simulator.problem.noisy else 1e-7
    limits = [NonlinearConstraint(lambda point: outputs(point)[1:], -np.inf, -INSIDE)]
    radii = ("rhobeg", "tol") if method == "COBYLA" else ("initial_tr_radius", "final_tr_radius")
    with suppress(_SpentError):
        while True:
            minimize(
                lambda point: outputs(point)[0] / size,
                start,
                method=method,
                bounds=Bounds(np.zeros_like(start), np.ones_like(start)),
                constraints=limits if simulator.instance.limits else (),
                options=dict(zip(radii, (0.2, last), strict=True)),
            )
            start = rng.random(len(start))
    return runs.answer()


def optuna_limits(simulator: Simulator, sampler: Any) -> Answer:
    import optuna

    runs, names = Runs(simulator), simulator.names
    study = optuna.create_study(sampler=sampler, directions=["minimize"] * runs.count)
    if simulator.instance.start is not None:
        study.enqueue_trial(dict(zip(names, simulator.start, strict=True)))

    def objective(trial: Any) -> list[float]:
        outputs = runs.make([trial.suggest_float(name, 0, 1) for name in names]).tolist()
        for i, limit in enumerate(outputs[runs.count :]):
            trial.set_constraint(f"g{i}", limit)
        return outputs[: runs.count]

    study.optimize(objective, n_trials=simulator.budget)
    return runs.answer()


def suggest(trial: Any, simulator: Simulator, flat: bool = False) -> list[float]:
    """`flat` asks for inactive parameters too: the GP models only those that every trial has."""
    for name, parameter in simulator.space.items():
        if not (flat or parameter.is_active(trial.params)):
            continue
        if parameter.choices:
            trial.suggest_categorical(name, parameter.choices)
        else:
            trial.suggest_float(name, 0, 1)
    return simulator.point(trial.params)
