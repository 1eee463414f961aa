"""The settings under which a writer works, and what it means when they differ from the last."""

import hashlib
import json
import os
from dataclasses import asdict

from tunekit import __version__
from tunekit.problem.space import Space, Value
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
    space = spec.problem(spec.binary, source.formats).space
    search = [
        spec.algorithm.name,
        spec.algorithm.options().model_dump(mode="json", exclude_unset=True),
        {name: asdict(axis) for name, axis in space.parameters.items()},
        spec.objective.model_dump(mode="json"),
        [spec.noise, spec.binary, seed],
    ]
    objective = spec.objective
    return {
        "event": "setup",
        "version": __version__,
        "spec": spec.model_dump(mode="json", exclude_unset=True),
        "spec_paths": [os.path.relpath(source.path, folder.path), str(source.path)],
        "seed": seed,
        "formats": source.formats,
        "meaning": meaning,
        "search": hashlib.sha256(json.dumps(search).encode()).hexdigest()[:16],
        "algorithm": spec.algorithm.name,
        "goal": "match" if objective.match else "maximize" if objective.maximize else "minimize",
        "objective": objective.minimize or objective.maximize,
        "binary": spec.binary,
        "parameters": list(spec.parameters),
        "outputs": list(spec.outputs),
        "budget": spec.budget.model_dump(mode="json"),
        "parallel": spec.parallel,
        "warnings": list(source.warnings),
    }


def consequences(spec: Spec, ledger: Ledger) -> Record:
    """The fields of a setup record that depend on what went before."""
    earlier = ledger.setup
    raised = bool(earlier) and is_raised(Budget.model_validate(earlier["budget"]), spec.budget)
    assumed = {name: v for name, v in added_parameters(spec, ledger).items() if v is not None}
    return {"budget_raised": raised, "assumed": assumed}


def added_parameters(spec: Spec, ledger: Ledger) -> dict[str, Value | None]:
    """For each new tuned parameter its `start`, which is what earlier runs presumably had."""
    known = ledger.setup.get("parameters", spec.parameters)
    added = Space({n: p.parameter() for n, p in spec.parameters.items() if n not in known})
    starts = added.decode(added.start)
    return {n: None if axis.start is None else starts[n] for n, axis in added.axes.items()}


def only_failed_before(setup: Record, ledger: Ledger) -> bool:
    """Whether the earlier trials are crashes that the user has probably mended since."""
    if ledger.counts["ok"] or not ledger.counts["crashed"] or ledger.counts["running"]:
        return False
    edited = {**setup["spec"], "budget": None} != {**ledger.setup["spec"], "budget": None}
    return edited or ledger.end.get("state") == "aborted"
