"""What a reader works out with the models: the recommendation, and the ranking."""

from typing import TYPE_CHECKING, Any

from tunekit.record.view import View

if TYPE_CHECKING:
    from tunekit.models.ranking import Method

# The models are imported where they are used: a finished campaign's answer needs none.


def current_best(view: View) -> dict[str, Any] | None:
    """The recommendation from every result in the journal, as `best --json` prints it."""
    summary = view.ledger.end.get("summary")
    if summary is None:
        from tunekit.record.learner import Learner

        summary = Learner(view).summary()
    best: dict[str, Any] | None = summary["best"]
    return best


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
    from tunekit.problem.observations import Observations
    from tunekit.search.threads import one_thread
    from tunekit.spec.model import Spec

    spec = Spec.model_validate(view.ledger.setup["spec"])
    problem = spec.problem(spec.binary, view.ledger.setup["formats"])
    space, runs = problem.space, Observations(problem.space.dim, problem.residual_count)
    for entry in view.ledger.trials.values():
        if entry.value is not None and (point := space.encode(entry.params)) is not None:
            runs.add(problem.result(entry.number, point, entry.outputs))
    ok, noisy = runs.ok, bool(problem.noise)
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
