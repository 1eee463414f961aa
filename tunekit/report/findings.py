"""What a reader works out with the models: the recommendation, and the ranking."""

from typing import TYPE_CHECKING, Any

from tunekit.record.ledger import Ledger
from tunekit.record.view import View

if TYPE_CHECKING:
    from tunekit.models.ranking import Method
    from tunekit.problem.observations import Observations
    from tunekit.problem.problem import Problem

# The models are imported where they are used: a finished campaign's answer needs none.


def current_best(view: View) -> dict[str, Any] | None:
    """The recommendation from every result in the journal, as `best --json` prints it."""
    summary = view.ledger.end.get("summary")
    if summary is None:
        from tunekit.record.learner import Learner

        summary = Learner(view).summary()
    return with_outputs(summary["best"], view.ledger) if summary["best"] else None


def with_outputs(best: dict[str, Any], ledger: Ledger) -> dict[str, Any]:
    """Version 0.1 stored its answer without the outputs there. The answer itself is kept."""
    if "outputs" in best:
        return best
    from tunekit.search.outputs import outputs_at

    problem, runs = _results(ledger)
    space = problem.space

    def completed(setting: dict[str, Any]) -> dict[str, Any]:
        x = space.encode(setting["params"])
        outputs = {} if x is None else outputs_at(x, runs, problem)
        if objective := ledger.setup["objective"]:
            outputs[objective] = setting["value"]
        return {**setting, "outputs": outputs, "runs": 0 if x is None else int(runs.at(x).sum())}

    start = best["start"] and completed(best["start"])
    start_outputs = start and start["outputs"]
    if not start and space.has_start and runs.at(space.start).any():
        start_outputs = outputs_at(space.start, runs, problem)
    return {**completed(best), "start": start, "start_outputs": start_outputs}


def _results(ledger: Ledger) -> "tuple[Problem, Observations]":
    from tunekit.problem.observations import Observations
    from tunekit.spec.model import Spec

    spec = Spec.model_validate(ledger.setup["spec"])
    problem = spec.problem(spec.binary, ledger.setup["formats"])
    runs = Observations(problem.space.dim, problem.residual_count)
    for entry in ledger.trials.values():
        if entry.value is not None and (point := problem.space.encode(entry.params)) is not None:
            runs.add(problem.result(entry.number, point, entry.outputs))
    return problem, runs


def latest_confirmation(view: View, best: dict[str, Any] | None) -> dict[str, Any] | None:
    """The result of the last `confirm`, if it ran this very recommendation."""
    confirmations = view.ledger.confirmations
    if (
        not best
        or not confirmations
        or confirmations[-1].recommendation[0].params != best["params"]
    ):
        return None
    from tunekit.report.confirmation import confirmation_result

    return confirmation_result(confirmations[-1], view.ledger.setup)


def screening(view: View, method: "Method" = "default") -> dict[str, Any]:
    """The parameters, most relevant first, and any `doubt` about that order."""
    import numpy as np

    from tunekit.models.ranking import rank
    from tunekit.search.threads import one_thread

    problem, runs = _results(view.ledger)
    space, ok, noisy = problem.space, runs.ok, bool(problem.noise)
    with one_thread():
        found = rank(
            runs.x[ok], runs.loss[ok], runs.residuals[ok], space.unordered, method, noisy=noisy
        )
    ranking = [
        {
            "name": space.names[axis],
            "weight": float(found.weights[axis]),
            "selected": bool(found.selected[axis]),
        }
        for axis in np.argsort(-found.weights, kind="stable")
    ]
    return {"ranking": ranking, "results": int(ok.sum()), "doubt": found.doubt}
