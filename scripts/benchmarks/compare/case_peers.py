"""The outside tuners that spend their runs over cases."""

import json
import logging
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks.compare.design_peers import suggest
from benchmarks.compare.problem import Answer, Simulator

IRACE = Path(__file__).with_name("irace.R")


class RefusedError(Exception):
    """irace does not start on so few runs."""


def _irace_parameters(simulator: Simulator) -> str:
    def vector(values: Any) -> str:
        return f"({json.dumps(list(values))[1:-1]})"

    lines = []
    for name, parameter in simulator.space.items():
        domain = f"c {vector(parameter.choices)}" if parameter.choices else "r (0, 1)"
        when = " & ".join(f"{key} %in% c{vector(ok)}" for key, ok in parameter.when.items())
        lines.append(f'{name} "" {domain}' + f" | {when}" * bool(when))
    return "\n".join(lines)


def irace(simulator: Simulator) -> Answer:
    """R asks for each run on its output, and reads the result on its input."""

    def point(cells: list[str]) -> list[float]:
        given = zip(simulator.space.items(), cells, strict=True)
        active = {name: c if p.choices else float(c) for (name, p), c in given if c != "NA"}
        return simulator.point(active)

    numbers = simulator.instance.cases, simulator.budget, simulator.seed + 1
    exact = not simulator.problem.noisy
    command = ["Rscript", IRACE, _irace_parameters(simulator), *map(str, (*numbers, int(exact)))]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    said = []
    with subprocess.Popen(command, text=True, **pipes) as process:
        for line in process.stdout:
            match line.split():
                case ["@run", case, *cells]:
                    print(simulator.loss(point(cells), int(case)), file=process.stdin, flush=True)
                case ["@best", seconds, *cells]:
                    return Answer(point(cells), other_seconds=float(seconds))
            said.append(line)
    message = "".join(said[-10:])
    raise RefusedError(message) if "Insufficient budget" in message else RuntimeError(message)


def smac_cases(simulator: Simulator) -> Answer:
    """Each case's feature is its number, as SMAC's manual advises where there is no other."""
    import ConfigSpace as cs
    from smac import AlgorithmConfigurationFacade, Scenario
    from smac.runhistory import TrialValue

    space = cs.ConfigurationSpace(seed=simulator.seed)
    for name, parameter in simulator.space.items():
        choices = parameter.choices
        space.add(cs.Categorical(name, choices) if choices else cs.Float(name, (0, 1), default=0.5))
        for parent, values in parameter.when.items():
            space.add(cs.InCondition(space[name], space[parent], list(values)))
    features = {str(case): [float(case)] for case in range(simulator.instance.cases)}
    with TemporaryDirectory() as folder:
        scenario = Scenario(
            space,
            output_directory=Path(folder),
            deterministic=not simulator.problem.noisy,
            n_trials=simulator.budget,
            instances=list(features),
            instance_features=features,
            seed=simulator.seed,
        )
        search = AlgorithmConfigurationFacade(scenario, logging_level=logging.ERROR)
        while simulator.left:
            trial = search.ask()
            loss = simulator.loss(simulator.point(dict(trial.config)), int(trial.instance))
            search.tell(trial, TrialValue(loss), save=False)
        return Answer(simulator.point(dict(search.intensifier.get_incumbent())))


def optuna_wilcoxon(simulator: Simulator) -> Answer:
    """TPE on as many cases as leave room for a search: its first trial runs them all.

    A pruned trial's value is scaled from the best's on the same cases. Its plain mean would say
    more of which cases it met than of its setting.
    """
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    rng, count = np.random.default_rng([simulator.seed, 3]), max(6, simulator.budget // 20)
    sampler = optuna.samplers.TPESampler(seed=simulator.seed, group=True)
    study = optuna.create_study(sampler=sampler, pruner=optuna.pruners.WilcoxonPruner())
    while simulator.left:
        trial, losses = study.ask(), {}
        point = suggest(trial, simulator)
        for case in rng.permutation(count)[: simulator.left].tolist():
            losses[case] = simulator.loss(point, case)
            trial.report(losses[case], case)
            if trial.should_prune():
                break
        value = np.mean(list(losses.values()))
        if len(losses) < count:
            best = study.best_trial
            theirs = np.mean([best.intermediate_values[case] for case in losses])
            value = best.value * max(value / theirs, 1.0001)
        study.tell(trial, value)
    return Answer(simulator.point(study.best_params))
