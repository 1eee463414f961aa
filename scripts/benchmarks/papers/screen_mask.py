"""Hessel, Borgatelli and Ortalli: the rankings, Figures 7 and 8, and a real helicopter."""

import json
import resource
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import yaml

from benchmarks.papers import ROOT, cached, image, table, text
from benchmarks.papers.repeating import Runs
from benchmarks.problems.calibration import DIM, REFERENCES, RELEVANT, VARIANTS, Calibration
from benchmarks.problems.classic import FUNCTIONS
from tunekit import Tuner
from tunekit.models.ranking import METHODS, rank

TITLE = "Screening and sequential masking"

BUDGET, DATABASE, FIGURE_7_RUNS, GOAL = 700, 400, 100, 1e-5
FIRST_SEED = 100  # The defaults were chosen on lower seeds.
FLIGHT_SEEDS = (1, 2, 3)
RANKINGS = {
    "`default`": ("default", True),
    "`default`, given only the summed error": ("default", False),
    "`logistic`": ("logistic", False),
    "`perceptron`": ("perceptron", False),
}
SUBSETS = [*(f"selected by {method}" for method in METHODS), "all", "rejected by default"]
SCREEN_MASK = {"name": "screen-mask"}
CLIMBS = {
    "masking (the default)": SCREEN_MASK,
    "adaptive": {**SCREEN_MASK, "climb": "adaptive"},
    "basic": {**SCREEN_MASK, "climb": "basic"},
    "masking, `learn_shape: false`": {**SCREEN_MASK, "learn_shape": False},
    "the same, with `stage_runs: 105`": {**SCREEN_MASK, "learn_shape": False, "stage_runs": 105},
    "adaptive, `learn_shape: true`": {**SCREEN_MASK, "climb": "adaptive", "learn_shape": True},
    "`hill-climb` on all 47": {"name": "hill-climb"},
    "`random`": {"name": "random"},
}
# The parameters in all and the runs, for functions that are hidden among idle parameters.
HIDDEN = {
    "Branin": (10, 60),
    "Peak-5": (20, 100),
    "Rosenbrock-4": (20, 200),
    "Hartmann-6": (30, 300),
    "Bowl-10": (40, 400),
}


def centred(axes):
    return {f"p{axis}": {"low": 0, "high": 1, "start": 0.5} for axis in axes}


def ranked(problem, seed, method, sees_metrics):
    rng = np.random.default_rng(seed)
    x = np.clip(0.5 + rng.standard_normal((DATABASE, DIM)) / 6, 0, 1)
    errors = problem.residuals(x)
    shown = errors if sees_metrics else errors[:, :0]
    return rank(x, np.sum(errors**2, axis=1), shown, np.zeros(DIM, dtype=bool), method, rng)


def errors_of(problem, algorithm, budget, seed, free=range(DIM)):
    """The lowest error after each run, when only the `free` parameters are tuned."""
    tuner = Tuner(centred(free), algorithm, {"match": REFERENCES}, budget, seed, noise=False)
    x, errors = np.full(DIM, 0.5), []
    while (trial := tuner.ask()) is not None:
        x[list(free)] = list(trial.params.values())
        tuner.tell(trial, problem.metrics(x))
        errors.append(float(np.sum(problem.residuals(x) ** 2)))
    return np.minimum.accumulate(errors).tolist()


def found_first(variant, ranking, seed):
    problem = Calibration(seed, variant)
    result = ranked(problem, seed, *ranking)
    first = np.argsort(-result.weights)[:RELEVANT]
    return [int(np.isin(first, problem.relevant).sum())]


def figure_7(seed):
    problem, basic = Calibration(seed), {"name": "hill-climb", "climb": "basic"}
    masks = [ranked(problem, seed, method, True).selected for method in METHODS]
    return [
        errors_of(problem, basic, FIGURE_7_RUNS, seed, np.flatnonzero(mask))
        for mask in [*masks, np.ones(DIM, dtype=bool), ~masks[0]]
    ]


def figure_8(algorithm, alike, seed):
    return errors_of(Calibration(seed, VARIANTS[seed % 3], alike), algorithm, BUDGET, seed)


def regrets(name, seed):
    function, (dim, budget) = FUNCTIONS[name], HIDDEN[name]
    relevant = np.random.default_rng(seed).permutation(dim)[: len(function.bounds)]

    def regret(params):
        return float(function.regret_on_cube(np.array(list(params.values()))[relevant]))

    found = []
    for algorithm in ("screen-mask", "hill-climb", "random"):
        tuner = Tuner(centred(range(dim)), algorithm, budget=budget, seed=seed)
        while (trial := tuner.ask()) is not None:
            tuner.tell(trial, regret(trial.params))
        found.append(regret(tuner.best().params))
    return found


def fly(algorithm, seed):
    """Run the example through the command line, and give each run's relative errors."""
    example = ROOT / "configs" / "helicopter"
    spec = yaml.safe_load((example / "spec.yaml").read_text())
    spec |= {"algorithm": algorithm, "seed": seed}
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(example / "sim.py", folder)
        path = Path(folder, "spec.yaml")
        path.write_text(yaml.safe_dump(spec, sort_keys=False))
        tunekit = partial(subprocess.run, check=True, capture_output=True)
        tunekit([sys.executable, "-m", "tunekit", "run", path])
        exported = tunekit([sys.executable, "-m", "tunekit", "export", path, "--format", "json"])
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    references = spec["objective"]["match"]
    errors = [
        [trial["outputs"].get(name, np.inf) / value - 1 for name, value in references.items()]
        for trial in json.loads(exported.stdout)
    ]
    return {"errors": errors, "seconds": sum(after[:2]) - sum(before[:2])}


def median(errors):
    return f"{np.median(errors):.1e}"


def ranking_table(repeat):
    rows = []
    for name, ranking in RANKINGS.items():
        found = [repeat(found_first, variant, ranking) for variant in VARIANTS]
        rows.append([name, *(f"{each.mean():.1f} ({each.min():g})" for each in found)])
    return table(["Ranking", *(variant.capitalize() for variant in VARIANTS)], rows)


def climbing_table(*problems):
    rows = {name: [name] for name in CLIMBS}
    for curves in problems:
        for name, runs in curves.items():
            rows[name] += [median(runs[:, -1]), np.sum(runs[:, -1] < GOAL)]
    return table(["Climb", "Error", "Under 1e-5", "In the valley", "Under 1e-5"], rows.values())


def regret_table(repeat):
    rows = []
    for name, sizes in HIDDEN.items():
        *ours, blind = repeat(regrets, name).mean(axis=0)
        rows.append([name, *sizes, *(f"{regret / blind:.2g}" for regret in ours)])
    return table(["Function", "Parameters", "Runs", "`screen-mask`", "`hill-climb`"], rows)


def helicopter_table(algorithms):
    rows = []
    for name in algorithms:
        figures = []
        for seed in FLIGHT_SEEDS:
            flight, _ = cached(f"screen_mask/helicopter {name} {seed}", partial(fly, name, seed))
            worst = np.abs(flight["errors"]).max(axis=1)
            first = int(np.argmax(worst < 0.01)) + 1 if worst.min() < 0.01 else "never"
            figures.append([first, len(worst), round(flight["seconds"])])
        rows.append(
            [f"`{name}`", *(", ".join(map(str, each)) for each in zip(*figures, strict=True))]
        )
    return table(["Algorithm", "Runs until all are within 1%", "Runs in all", "CPU seconds"], rows)


def plot(panels, quick):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 3.6))
    for axes, (title, curves) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        for name, runs in curves.items():
            axes.semilogy(np.median(runs, axis=0), label=name)
        axes.set(title=title, xlabel="runs", ylabel="median error")
        axes.legend(fontsize=8)
    return image(figure, "screen-mask", "The error against runs", quick)


def report(quick):
    seeds, fewer = (2, 2) if quick else (30, 20)
    runs = Runs("screen_mask")

    def repeat(experiment, *arguments, seeds=seeds):
        name = " ".join(map(str, [experiment.__name__, *arguments]))
        return runs.repeat(name, lambda seed: experiment(*arguments, FIRST_SEED + seed), seeds)

    subsets = dict(zip(SUBSETS, repeat(figure_7).swapaxes(0, 1), strict=True))
    climbs, valleys = (
        {name: repeat(figure_8, options, alike, seeds=fewer) for name, options in CLIMBS.items()}
        for alike in (False, True)
    )
    panels = {
        "Basic climbing (Figure 7)": subsets,
        "Screening, then climbing (Figure 8)": dict(list(climbs.items())[:3]),
    }
    return text(
        "screen_mask",
        seeds=seeds,
        fewer=fewer,
        rankings=ranking_table(repeat),
        subsets=table(
            ["Parameters that move", f"Error after {FIGURE_7_RUNS} runs"],
            [[name.capitalize(), median(curves[:, -1])] for name, curves in subsets.items()],
        ),
        start=median(subsets["all"][:, 0]),
        climbs=climbing_table(climbs, valleys),
        plot=plot(panels, quick),
        regrets=regret_table(repeat),
        helicopter=helicopter_table(() if quick else ("screen-mask", "auto")),
        minutes=runs.minutes,
    )
