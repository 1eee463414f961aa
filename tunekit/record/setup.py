"""The settings under which a writer works, and what it means when they differ from the last."""

import hashlib
import json
import os
from dataclasses import asdict

from tunekit import __version__
from tunekit.problem.cases import Case
from tunekit.problem.space import Params, Space, Value
from tunekit.record.folder import Folder
from tunekit.record.journal import Record
from tunekit.record.ledger import Ledger
from tunekit.search.budget import is_raised
from tunekit.search.seeds import new_campaign_seed
from tunekit.spec.model import Spec, SpecFile
from tunekit.spec.search import Budget


def setup_record(
    source: SpecFile, meaning: dict[str, str], folder: Folder, ledger: Ledger
) -> Record:
    """Beside the spec, it spells out what readers need, so that they need not validate one."""
    spec, earlier = source.spec, ledger.setup
    seed = earlier.get("seed", new_campaign_seed()) if spec.seed is None else spec.seed
    problem = spec.problem(spec.binary, source.formats)
    space, goal = problem.space, problem.goal
    search = [
        spec.algorithm.name,
        spec.algorithm.options().model_dump(mode="json", exclude_unset=True),
        {name: asdict(axis) for name, axis in space.parameters.items()},
        spec.objective.model_dump(mode="json"),
        [spec.noise, spec.binary, seed],
    ]
    combines = [o.combine for o in goal.objectives] + [limit.combine for limit in goal.limits]
    # Only where given, so that the digest of an older spec stays as it was.
    extras = {
        "constraints": list(spec.constraints),
        "when": {name: condition.text for name, condition in spec.conditions.items()},
        "cases": _listed(spec.tuning_cases),
        "combine": combines if set(combines) != {"mean"} else None,
    }
    search += [{key: value} for key, value in extras.items() if value]
    direction = "maximize" if goal.objective.maximize else "minimize"
    return {
        "event": "setup",
        "version": __version__,
        "spec": spec.model_dump(mode="json", exclude_unset=True),
        "spec_paths": [os.path.relpath(source.path, folder.path), str(source.path)],
        "seed": seed,
        "formats": source.formats,
        "meaning": meaning,
        "search": _digest(search),
        "algorithm": spec.algorithm.name,
        "goal": "match" if spec.objective.match else direction,
        "objective": goal.objective.output or None,
        "measurements": measurements_digest(spec),
        "objectives": spec.objective.directed,
        "constraints": extras["constraints"],
        "cases": extras["cases"],
        "test_cases": _listed(spec.testing_cases),
        "case_values": spec.case_values,
        "binary": spec.binary,
        "parameters": list(spec.parameters),
        "outputs": list(spec.outputs),
        "budget": spec.budget.model_dump(mode="json"),
        "parallel": spec.parallel,
        "warnings": list(source.warnings),
    }


def measurements_digest(spec: Spec) -> str | None:
    """Of all that turns a run's series into its value. None without measured series."""
    return _digest(spec.objective.model_dump(mode="json")) if spec.objective.series else None


def without_known_measurements(setup: Record, ledger: Ledger) -> Record:
    """As it is written. The ledger takes an objective of None from the setup before."""
    if not setup["measurements"] or setup["measurements"] != ledger.setup.get("measurements"):
        return setup
    return {**setup, "spec": {**setup["spec"], "objective": None}}


def _digest(data: object) -> str:
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()[:16]


def _listed(cases: tuple[Case, ...]) -> list[list[object]]:
    return [[case.name, dict(case.values)] for case in cases]


def consequences(spec: Spec, ledger: Ledger) -> Record:
    """The fields of a setup record that depend on what went before."""
    earlier = ledger.setup
    raised = bool(earlier) and is_raised(Budget.model_validate(earlier["budget"]), spec.budget)
    assumed = assumed_parameters(spec, ledger)
    space = spec.space({}) if spec.constraints else None
    trials = ledger.trials.values()
    illegal = [
        e.number for e in trials if space is not None and breaks_a_rule(space, assumed | e.params)
    ]
    return {"budget_raised": raised, "assumed": assumed, "illegal": illegal}


def breaks_a_rule(space: Space, params: Params) -> bool:
    return bool(space.rules) and space.encode(params) is not None and bool(space.broken(params))


def added_parameters(spec: Spec, ledger: Ledger) -> dict[str, Value | None]:
    """For each new tuned parameter its `start`, which is what earlier runs presumably had."""
    known = ledger.setup.get("parameters", spec.parameters)
    added = Space({n: p.parameter() for n, p in spec.parameters.items() if n not in known})
    starts = added.decode(added.start)
    return {n: None if axis.start is None else starts[n] for n, axis in added.axes.items()}


def assumed_parameters(spec: Spec, ledger: Ledger) -> Params:
    return {name: v for name, v in added_parameters(spec, ledger).items() if v is not None}


def only_failed_before(setup: Record, ledger: Ledger) -> bool:
    """Whether the earlier trials are crashes that the user has probably mended since."""
    if ledger.counts["ok"] or not ledger.counts["crashed"] or ledger.counts["running"]:
        return False
    edited = {**setup["spec"], "budget": None} != {**ledger.setup["spec"], "budget": None}
    return edited or ledger.end.get("state") == "aborted"
