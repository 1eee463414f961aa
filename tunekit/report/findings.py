"""What a reader works out with the models: the recommendation, and the ranking."""

from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

from tunekit.record.ledger import Ledger
from tunekit.record.view import View
from tunekit.report.console import say
from tunekit.search.answer import best_from_json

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

        summary = Learner(view, say).summary()
    return completed(summary["best"], view.ledger) if summary["best"] else None


def completed(best: dict[str, Any], ledger: Ledger) -> dict[str, Any]:
    """Version 0.1 stored an answer with fewer fields. The answer itself is kept."""
    if "outputs" not in best:
        best = _with_outputs(best, ledger)
    return asdict(best_from_json(best)) | best


def _with_outputs(best: dict[str, Any], ledger: Ledger) -> dict[str, Any]:
    from tunekit.search.outputs import outputs_at

    problem, runs = _results(ledger)
    space = problem.space

    def measured(setting: dict[str, Any]) -> dict[str, Any]:
        x = space.encode(setting["params"])
        outputs = {} if x is None else outputs_at(x, runs, problem)
        if objective := ledger.setup["objective"]:
            outputs[objective] = setting["value"]
        return {**setting, "outputs": outputs, "runs": 0 if x is None else int(runs.at(x).sum())}

    start = best["start"] and measured(best["start"])
    start_outputs = start and start["outputs"]
    if not start and space.has_start and runs.at(space.start).any():
        start_outputs = outputs_at(space.start, runs, problem)
    return {**measured(best), "start": start, "start_outputs": start_outputs}


def _results(ledger: Ledger) -> "tuple[Problem, Observations]":
    from tunekit.report.settings import problem_of

    problem = problem_of(ledger.setup)
    if series := bool(problem.goal.curves):
        # Their values say all that is asked here, so no stored series is read.
        goal = problem.goal
        problem = replace(problem, goal=replace(goal, curves=(), references=()))
    runs = problem.table()
    for entry in ledger.trials.values():
        case = problem.case_numbers.get(entry.case)
        point = None if entry.value is None else problem.space.encode(entry.params)
        if point is not None and case is not None:
            outputs = entry.outputs
            if series:
                outputs = {**outputs, problem.goal.objective.output: entry.value or 0.0}
            if problem.goal.can_judge(outputs):
                runs.add(problem.result(entry.number, point, outputs, case=case))
    return problem, runs


def latest_confirmation(view: View, best: dict[str, Any] | None) -> dict[str, Any] | None:
    """The result of the last `confirm` that ran this very recommendation."""
    for confirmation in reversed(view.ledger.confirmations):
        if best and confirmation.recommendation[0].params == best["params"]:
            from tunekit.report.confirmation import confirmation_result

            return confirmation_result(confirmation, view.ledger.setup, view.ledger.trials.values())
    return None


def screening(
    view: View, method: "Method" = "default", best: dict[str, Any] | None = None
) -> dict[str, Any]:
    """The parameters, most relevant first, and any `doubt` about that order.

    Those that are `inactive` at the recommendation are not ranked.
    """
    import numpy as np

    from tunekit.models.ranking import clustered, rank_runs
    from tunekit.search.threads import one_thread

    problem, runs = _results(view.ledger)
    space, noisy = problem.space, bool(problem.noise or problem.cases)
    runs = _without_levels(runs) if problem.cases else runs
    with one_thread():
        found = rank_runs(space, runs, method, noisy=noisy)
    best = (best or current_best(view)) if space.conditions else None
    inactive = best["inactive"] if best else []
    axes = [a for a in np.argsort(-found.weights, kind="stable") if space.names[a] not in inactive]
    total = (float(found.weights[axes].sum()) if inactive else 1.0) or 1.0
    ranking = [
        {
            "name": space.names[axis],
            "weight": float(found.weights[axis]) / total,
            "selected": bool(found.selected[axis]),
        }
        for axis in axes
    ]
    results = int(runs.ok.sum())
    # Each residual of a match is nearly linear, so a few probes do rank its parameters.
    doubt = found.doubt or (None if problem.goal.matches else clustered(runs.x[runs.ok]))
    return {"ranking": ranking, "results": results, "doubt": doubt, "inactive": inactive}


def _without_levels(runs: "Observations") -> "Observations":
    """Each loss against the others on its case: as a ratio if all have one sign."""
    import numpy as np

    from tunekit.problem.observations import Observations, Result

    x, loss, case = runs.x[runs.ok], runs.loss[runs.ok], runs.case[runs.ok]
    if (loss > 0).all() or (loss < 0).all():
        loss = np.sign(loss) * np.log(np.abs(loss))
    counts = np.bincount(case)[case]
    loss = loss - np.bincount(case, loss / counts)[case]
    levelled = Observations(runs.x.shape[1], 0)
    # A lone run on a case tells that case's level, and nothing of its setting.
    for row in np.flatnonzero(counts > 1).tolist():
        levelled.add(Result(row, x[row], float(loss[row]), np.zeros(0), {}, own=False))
    return levelled
