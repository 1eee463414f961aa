"""The outside tuners, each set up as its documentation advises and told whether there is noise.

Each imports its package when called, so that the rest of the benchmark needs none of them.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks.compare.case_peers import irace, optuna_wilcoxon, smac_cases
from benchmarks.compare.design_peers import optuna_limits, scipy_solver, suggest
from benchmarks.compare.problem import Answer, Problem, Simulator


def _optuna(simulator: Simulator, sampler: Any, flat: bool = False) -> Answer:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    if simulator.problem.has_limits_or_front:
        return optuna_limits(simulator, sampler)
    study = optuna.create_study(sampler=sampler)
    if simulator.problem.kind == "calibration":
        study.enqueue_trial(dict(zip(simulator.names, simulator.start, strict=True)))
    study.optimize(lambda trial: simulator.loss(suggest(trial, simulator, flat)), simulator.budget)
    return Answer(simulator.point(study.best_params))


def optuna_tpe(simulator: Simulator) -> Answer:
    from optuna.samplers import TPESampler

    group = simulator.problem.kind == "conditional"
    return _optuna(simulator, TPESampler(seed=simulator.seed, group=group))


def optuna_gp(simulator: Simulator) -> Answer:
    from optuna.samplers import GPSampler

    exact = not simulator.problem.noisy
    sampler = GPSampler(seed=simulator.seed, deterministic_objective=exact)
    return _optuna(simulator, sampler, flat=True)


def botorch(simulator: Simulator) -> Answer:
    from benchmarks.compare.botorch_peer import tune

    return tune(simulator)


def pybads(simulator: Simulator) -> Answer:
    """Told the size of the noise. Without noise, it starts anew elsewhere if it converges early."""
    from pybads import BADS

    noisy, start = simulator.problem.noisy, simulator.start
    rng = np.random.default_rng([simulator.seed, 3])
    options: dict[str, Any] = {"display": "off", "uncertainty_handling": noisy, "random_seed": rng}
    if noisy:
        options["noise_size"] = simulator.instance.noise
        options["tol_stall_iters"] = np.inf  # or it may stop with a third of its budget unused
    low, high = np.zeros_like(start), np.ones_like(start)
    results: list[Any] = []
    while not results or (not noisy and simulator.left >= 5 * len(start)):
        limit = {"max_fun_evals": simulator.left}
        search = BADS(simulator.loss, start, low, high, low, high, options=options | limit)
        results.append(search.optimize())
        start = rng.random(len(start))
    return Answer(min(results, key=lambda result: result["fval"])["x"])


def pycma(simulator: Simulator) -> Answer:
    """Under noise its answer is the mean of its distribution, and otherwise its best run."""
    import cma

    options = {"bounds": [0, 1], "seed": simulator.seed + 1, "verbose": -9}
    if simulator.problem.dimension == 1:
        options["maxstd"] = np.inf  # its default limit fails in one dimension
    strategy = cma.CMAEvolutionStrategy(simulator.start, 0.25, options)
    runs = []
    while simulator.left:
        points = strategy.ask()[: simulator.left]
        losses = [simulator.loss(point) for point in points]
        runs += zip(losses, points, strict=True)
        if len(points) == strategy.popsize:
            strategy.tell(points, losses)
    if simulator.problem.noisy:
        return Answer(strategy.result.xfavorite)
    return Answer(min(runs, key=lambda run: run[0])[1])


def dfols(simulator: Simulator) -> Answer:
    """Under noise it fits regression models, which do many times better than its default."""
    from dfols import solve

    np.random.seed(simulator.seed)  # it takes no seed of its own
    noisy, start = simulator.problem.noisy, simulator.start
    result = solve(
        simulator.observe,
        start,
        bounds=(np.zeros_like(start), np.ones_like(start)),
        maxfun=simulator.budget,
        npt=(2 if noisy else 1) * len(start) + 1,
        objfun_has_noise=noisy,
        scaling_within_bounds=True,
        do_logging=False,
    )
    return Answer(result.x)


def smac(simulator: Simulator) -> Answer:
    """Its Gaussian process without noise; its random forest, which repeats runs, with noise."""
    from ConfigSpace import ConfigurationSpace, Float
    from smac import BlackBoxFacade, HyperparameterOptimizationFacade, Scenario
    from smac.runhistory import TrialValue

    if simulator.instance.cases:
        return smac_cases(simulator)
    names, noisy = simulator.names, simulator.problem.noisy
    space = ConfigurationSpace(seed=simulator.seed)
    space.add([Float(name, (0, 1), default=0.5) for name in names])
    facade = HyperparameterOptimizationFacade if noisy else BlackBoxFacade
    with TemporaryDirectory() as folder:
        scenario = Scenario(
            space,
            output_directory=Path(folder),
            deterministic=not noisy,
            n_trials=simulator.budget,
            use_default_config=simulator.problem.kind == "calibration",
            seed=simulator.seed,
        )
        search = facade(scenario, logging_level=logging.ERROR)
        while simulator.left:
            trial = search.ask()
            loss = simulator.loss([trial.config[name] for name in names])
            search.tell(trial, TrialValue(loss), save=False)
        incumbent = search.intensifier.get_incumbent()
    return Answer([incumbent[name] for name in names])


def nevergrad(simulator: Simulator) -> Answer:
    import nevergrad as ng

    np.random.seed(simulator.seed)  # some of its methods use the global state
    space, place = ng.p.Array(init=simulator.start, lower=0, upper=1), np.asarray
    if named := simulator.instance.space:
        real = partial(ng.p.Scalar, lower=0, upper=1)
        parts = {name: ng.p.Choice(p.choices) if p.choices else real() for name, p in named.items()}
        space, place = ng.p.Dict(**parts), simulator.point
    space.random_state = np.random.RandomState(simulator.seed)
    space.function.deterministic = not simulator.problem.noisy
    search = ng.optimizers.NgIohTuned(space, budget=simulator.budget)
    return Answer(place(search.minimize(lambda value: simulator.loss(place(value))).value))


_SMALL = ("binary", "noisy", "noise-free", "calibration")
_REALS = (*_SMALL, "many-parameters")
_DESIGNS = ("many-choices", "constrained", "trade-off", "conditional")


@dataclass(frozen=True)
class Peer:
    run: Callable[[Simulator], Answer]
    kinds: tuple[str, ...] = _REALS
    seeds: int = 10
    skips: Callable[[Problem], bool] = lambda problem: False

    def left_out(self, problem: Problem) -> bool:
        return problem.kind not in self.kinds or self.skips(problem)


def _too_slow_for_smac(problem: Problem) -> bool:
    """Its Gaussian process takes a minute for 100 runs, and it cannot use residuals."""
    if problem.kind == "cases":
        return False
    return (not problem.noisy and problem.budget > 100) or problem.kind == "calibration"


def _too_slow_for_gp(problem: Problem) -> bool:
    return problem.kind == "calibration" and problem.dimension > 10


def _too_noisy_for_cobyqa(problem: Problem) -> bool:
    return problem.noisy and problem.kind != "constrained"


PEERS = {
    "dfo-ls": Peer(dfols, ("calibration",)),
    "pycma": Peer(pycma),
    "optuna-tpe": Peer(optuna_tpe, (*_REALS, *_DESIGNS)),
    "nevergrad": Peer(nevergrad, (*_REALS, "many-choices")),
    "pybads": Peer(pybads),
    "optuna-gp": Peer(optuna_gp, (*_SMALL, *_DESIGNS), 3, _too_slow_for_gp),
    "smac3": Peer(smac, (*_SMALL, "cases"), 3, _too_slow_for_smac),
    "cobyqa": Peer(
        partial(scipy_solver, "COBYQA"), (*_REALS, "constrained"), skips=_too_noisy_for_cobyqa
    ),
    "cobyla": Peer(partial(scipy_solver, "COBYLA"), ("constrained",)),
    "botorch": Peer(botorch, ("constrained", "trade-off"), 2),
    "irace": Peer(irace, ("cases",), 5),
    "optuna-wilcoxon": Peer(optuna_wilcoxon, ("cases",), 5),
}
