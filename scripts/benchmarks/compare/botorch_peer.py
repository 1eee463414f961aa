"""BoTorch: a Gaussian process for each output, with settings light enough for one core."""

from typing import Any

import numpy as np
import torch
from botorch.acquisition import analytic
from botorch.acquisition.multi_objective.logei import qLogNoisyExpectedHypervolumeImprovement
from botorch.acquisition.multi_objective.objective import IdentityMCMultiOutputObjective
from botorch.acquisition.multi_objective.parego import qLogNParEGO
from botorch.models import SingleTaskGP
from botorch.optim import optimize_acqf
from botorch.optim.fit import fit_gpytorch_mll_scipy
from botorch.sampling import SobolQMCNormalSampler
from gpytorch.mlls import ExactMarginalLogLikelihood
from scipy.stats import norm, qmc

from benchmarks.compare.design_peers import Runs
from benchmarks.compare.problem import Answer, Array, Simulator

REFIT = 5  # runs between fits of the kernels


def _model(runs: Runs, last: Any, refit: bool) -> Any:
    """Of the negated outputs, since BoTorch maximises. It is told the size of the noise."""
    points, outputs = torch.tensor(np.array(runs.points)), -torch.tensor(np.array(runs.outputs))
    noise = torch.tensor(runs.simulator.instance.sizes) ** 2 + 1e-6 * outputs.var(dim=0)
    model = SingleTaskGP(points, outputs, noise.expand_as(outputs))
    if last is not None:
        model.covar_module.load_state_dict(last.covar_module.state_dict())
        model.mean_module.load_state_dict(last.mean_module.state_dict())
    if refit or last is None:
        likelihood = ExactMarginalLogLikelihood(model.likelihood, model)
        fit_gpytorch_mll_scipy(likelihood.train(), options={"maxiter": 50})
    return model.eval()


def _believed(model: Any, runs: Runs) -> tuple[Array, Array]:
    """The mean and standard deviation of each run's outputs."""
    if not runs.simulator.problem.noisy:
        return np.array(runs.outputs), np.zeros_like(runs.outputs)
    with torch.no_grad():
        posterior = model.posterior(torch.tensor(np.array(runs.points)))
        return -posterior.mean.numpy(), posterior.variance.sqrt().numpy()


def _acquisition(model: Any, runs: Runs) -> Any:
    outputs, count = _believed(model, runs)[0], runs.count
    limits = dict.fromkeys(range(count, outputs.shape[1]), (0.0, None))
    feasible = outputs[np.all(outputs[:, count:] <= 0, axis=1), :count]
    if not len(feasible):
        return analytic.LogProbabilityOfFeasibility(model, limits)
    if count == 1:
        return analytic.LogConstrainedExpectedImprovement(model, -feasible.min(), 0, limits)
    from moocore import filter_dominated

    shared = {
        "model": model,
        "X_baseline": torch.tensor(np.array(runs.points)),
        "sampler": SobolQMCNormalSampler(torch.Size([16])),
        "objective": IdentityMCMultiOutputObjective(list(range(count))),
        "constraints": [lambda y, i=i: -y[..., i] for i in limits] or None,
        "prune_baseline": True,
    }
    if count > 3:
        return qLogNParEGO(**shared)
    front = filter_dominated(feasible)
    extent = np.ptp(front if len(front) > 1 else outputs[:, :count], axis=0)
    corner = front.max(axis=0) + extent / 10
    return qLogNoisyExpectedHypervolumeImprovement(ref_point=(-corner).tolist(), **shared)


def tune(simulator: Simulator) -> Answer:
    """It recommends by its model, among the runs that are 95% likely to meet each limit."""
    torch.manual_seed(simulator.seed)
    runs, size = Runs(simulator, deviations=0), len(simulator.start)
    if simulator.instance.start is not None:
        runs.make(simulator.start)
    for point in qmc.Sobol(size, rng=simulator.seed).random(2 * size + 2):
        runs.make(point)
    box, model = torch.tensor([[0.0] * size, [1.0] * size], dtype=torch.float64), None
    while simulator.left:
        model = _model(runs, model, refit=simulator.left % REFIT == 0)
        acquisition = _acquisition(model, runs)
        # Sampling around the best fails on the limits of an analytic acquisition.
        around = not isinstance(acquisition, analytic.AnalyticAcquisitionFunction)
        options = {"maxiter": 30, "sample_around_best": around}
        point, _ = optimize_acqf(
            acquisition, box, 1, 4, 128, options, retry_on_optimization_warning=False
        )
        runs.make(point.detach().numpy()[0])
    means, deviations = _believed(_model(runs, model, refit=True), runs)
    means[:, runs.count :] += norm.ppf(0.95) * deviations[:, runs.count :]
    return runs.answer(means)
