"""The part of a spec that defines the search. `Tuner` takes the same settings."""

import numbers
from collections.abc import Collection, Iterator, KeysView, Mapping
from dataclasses import replace
from decimal import Decimal
from os import PathLike, fspath
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import ConfigDict, ValidationError, field_validator, model_validator

from tunekit.algorithms import REGISTRY, algorithm_class
from tunekit.algorithms.base import Options
from tunekit.errors import SpecError, did_you_mean
from tunekit.problem.cases import Case
from tunekit.problem.constraint import Combine, limits_of, outputs_of, rules_of
from tunekit.problem.formula import Formula
from tunekit.problem.goal import Goal
from tunekit.problem.problem import Problem
from tunekit.problem.space import Space
from tunekit.spec.base import (
    AtLeastOne,
    Count,
    Duration,
    Model,
    Number,
    OneOrMore,
    canonical,
    number,
    shown,
)
from tunekit.spec.cases import Cases, listed
from tunekit.spec.constraints import condition_faults, constraint_fault, space_faults
from tunekit.spec.faults import Fault, faults_of, refusal
from tunekit.spec.formulas import FormulaText, cycle_faults, formula, unknown_name
from tunekit.spec.objective import ObjectiveSpec
from tunekit.spec.parameters import ParameterSpec

MOST_PARAMETERS = 1000
MOST_LEVELS_OF_NESTING = 20

Formats = dict[str, list[str]]
"""For each parameter, the format specs in its placeholders."""


class AlgorithmSpec(Model):
    """Options are checked apart from this model, as that imports the algorithm and SciPy."""

    model_config = ConfigDict(extra="allow")

    name: str = "auto"

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, data: Any) -> Any:
        data = {"name": data} if isinstance(data, str) else canonical(data)
        if not isinstance(data, dict | cls):
            raise ValueError(f"expected a name, or a mapping with a name, got {shown(data)}")
        name = str(data.get("name", "auto")) if isinstance(data, dict) else data.name
        if name not in REGISTRY:
            raise ValueError(f"unknown algorithm {name!r}; {did_you_mean(name, REGISTRY)}")
        return data

    def options(self) -> Options:
        return algorithm_class(self.name).options_type.model_validate(self.model_extra)

    def faults(self) -> list[Fault]:
        known = algorithm_class(self.name).options_type
        if self.model_extra and not known.model_fields:
            text = f"unknown key; {self.name} has no options"
            return [Fault(("algorithm", key), text) for key in self.model_extra]
        try:
            self.options()
        except ValidationError as error:
            return faults_of(error, known, ("algorithm",))
        return []


class Budget(Model):
    """When to stop: whichever comes first."""

    trials: AtLeastOne | None = None
    """The number of trials, crashed ones included."""
    time: Duration | None = None
    """Seconds, or a number with s, m, h or d. It adds up over resumes."""
    target: Number | None = None
    """Stop once the recommendation is this good."""
    patience: AtLeastOne | None = None
    """Stop after this many runs in a row with no real gain."""

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, data: Any) -> Any:
        if isinstance(data, dict | cls):
            return data
        number(data, "a number of trials, or a mapping such as {time: 8h}")
        return {"trials": data}

    @model_validator(mode="after")
    def _ends(self) -> Self:
        if self.trials is None and self.time is None:
            raise ValueError("give trials or time, as a target alone may never be reached")
        return self


class SearchSpec(Model):
    parameters: dict[str, ParameterSpec]
    """What to tune, by name: [low, high], or a mapping."""
    objective: ObjectiveSpec
    """What to achieve. Bare `minimize` or `maximize` means the only output."""
    algorithm: AlgorithmSpec = AlgorithmSpec()
    """The method: a name, or a mapping with a name and its options."""
    budget: Budget
    """When to stop: a number of trials, or a mapping."""
    parallel: AtLeastOne | None = None
    """How many runs may be under way at once; by default 1."""
    seed: Count | None = None
    """Makes the campaign repeatable; by default drawn once, then kept."""
    noise: bool | Literal["auto"] = "auto"
    """Whether one setting gives varying results."""
    constraints: Annotated[tuple[FormulaText, ...], OneOrMore] = ()
    """Formulas that must hold. Of parameters alone: a setting that breaks one is never run. With
    an output: an inequality, which is learned from the runs."""
    cases: Cases | None = None
    """What one setting must work on: a pattern of files, a list of values, or names with values."""
    combine: Combine = "mean"
    """How a setting's results, over cases and seeds, make its value."""

    @field_validator("parameters", mode="before")
    @classmethod
    def _not_too_many(cls, data: Any) -> Any:
        if isinstance(data, dict) and len(data) > MOST_PARAMETERS:
            raise ValueError(f"the limit is {MOST_PARAMETERS} parameters, got {len(data)}")
        return data

    @field_validator("parameters")
    @classmethod
    def _something_to_tune(cls, parameters: dict[str, ParameterSpec]) -> dict[str, ParameterSpec]:
        if not any(parameter.tuned for parameter in parameters.values()):
            raise ValueError("there is nothing to tune; give a parameter a range or choices")
        return parameters

    @property
    def derived_parameters(self) -> dict[str, Formula]:
        return {n: formula(p.formula) for n, p in self.parameters.items() if p.formula is not None}

    def name_hints(self) -> dict[str, str]:
        """The mend for words that a formula may use as names by mistake."""
        words = (c for p in self.parameters.values() for c in p.choices or () if isinstance(c, str))
        return {word: f"put text in quotes, as in {word!r}" for word in words}

    def parameter_faults(self, hints: Mapping[str, str] | None = None) -> Iterator[Fault]:
        """Unknown names and cycles among the derived parameters."""
        formulas, hints = self.derived_parameters, {**self.name_hints(), **(hints or {})}
        for name, found in formulas.items():
            if problem := unknown_name(found, self.parameters, hints):
                yield Fault(("parameters", name, "formula"), problem)
        yield from cycle_faults("parameters", formulas)

    @property
    def conditions(self) -> dict[str, Formula]:
        return {n: formula(p.when) for n, p in self.parameters.items() if p.when is not None}

    @property
    def tuning_cases(self) -> tuple[Case, ...]:
        return listed(self.cases)

    @property
    def case_values(self) -> list[str]:
        """The names of the values that each case has."""
        return list(next(iter(self.cases.values()), ())) if isinstance(self.cases, dict) else []

    def combine_of(self, output: str) -> Combine:
        return self.combine

    def is_binary(self, output: str) -> bool:
        """Whether the output is declared so."""
        return False

    def constraint_faults(
        self, formats: Formats, outputs: Collection[str] | None = None
    ) -> list[Fault]:
        """Of `constraints` and `when`. It needs derived parameters that have no faults."""
        if not self.constraints and not self.conditions:
            return []
        parameters = {n: p.parameter() for n, p in self.parameters.items()}
        hints = self.name_hints()
        unknown_yet = dict.fromkeys(
            outputs or (), "it is an output, which is not known before the run"
        )
        faults = list(condition_faults(parameters, self.conditions, hints | unknown_yet))
        constraints = [formula(text) for text in self.constraints]
        for index, found in enumerate(constraints):
            if text := constraint_fault(found, parameters, self.case_values, outputs, hints):
                faults.append(Fault(("constraints", index), text))
        return faults or list(space_faults(self.space(formats), constraints))

    def case_faults(self) -> Iterator[Fault]:
        if self.cases is not None and len(self.tuning_cases) < 2:
            yield Fault(("cases",), "give at least two cases; for a single one, leave the key out")
        for name in self.case_values:
            if name in self.parameters:
                yield Fault(
                    ("cases",), f"{name!r} is both a parameter and a case's value; rename one"
                )
        if self.combine == "worst" and self.cases is None:
            yield Fault(
                ("combine",), "`worst` needs `cases`, as the worst of all seeds is never seen"
            )

    def space(self, formats: Formats) -> Space:
        parameters = {n: p.parameter(tuple(formats.get(n, ()))) for n, p in self.parameters.items()}
        rules = [rule for text in self.constraints for rule in rules_of(formula(text), parameters)]
        return Space(parameters, self.conditions, rules)

    def goal(self, binary: bool) -> Goal:
        goal, inputs = self.objective.goal(binary), frozenset([*self.parameters, *self.case_values])
        first = replace(goal.objective, combine=self.combine_of(goal.objective.output))
        rivals = tuple(
            replace(
                rival, binary=self.is_binary(rival.output), combine=self.combine_of(rival.output)
            )
            for rival in goal.rivals
        )
        limits = []
        for text in self.constraints:
            for limit in limits_of(formula(text), inputs):
                # Of several outputs in one formula, one with a rule of its own decides.
                rules = [self.combine_of(name) for name in outputs_of(limit, inputs)]
                own = next((rule for rule in rules if rule != self.combine), self.combine)
                limits.append(replace(limit, combine=own))
        return replace(goal, objective=first, rivals=rivals, limits=tuple(limits), inputs=inputs)

    def problem(self, binary: bool, formats: Formats) -> Problem:
        """What the algorithm is told. Raises `SpecError` if the algorithm does not suit it."""
        noise = None if self.noise == "auto" else self.noise
        problem = Problem(self.space(formats), self.goal(binary), noise, self.tuning_cases)
        method = algorithm_class(self.algorithm.name)
        if problem.goal.rivals and not method.weighs_objectives:
            raise SpecError(
                f"{self.algorithm.name} searches for one objective; for a trade-off use `auto`, or "
                "keep one objective and hold the others with constraints"
            )
        if objection := method.objection(problem, self.algorithm.options()):
            raise SpecError(objection)
        return problem


def search_spec(settings: Mapping[str, Any]) -> SearchSpec:
    """Validate settings given from Python."""
    data = _builtin(settings)
    try:
        spec = SearchSpec.model_validate(data)
    except ValidationError as error:
        faults = faults_of(error, SearchSpec)
        if isinstance(data, dict) and not any(f.key[:1] == ("algorithm",) for f in faults):
            faults += AlgorithmSpec.model_validate(data.get("algorithm", {})).faults()
    else:
        faults = [*spec.parameter_faults()] or spec.constraint_faults({})
        if isinstance(spec.cases, str):
            faults.append(Fault(("cases",), "give a list, such as sorted(glob(...)), not a text"))
        else:
            faults += spec.case_faults()
        if not (faults := faults + spec.algorithm.faults()):
            return spec
    raise refusal([str(fault) for fault in faults])


def _builtin(value: Any, depth: int = 0) -> Any:
    """The same data in dicts, lists and Python's own numbers."""
    if depth > MOST_LEVELS_OF_NESTING:
        raise SpecError(f"the settings are nested more than {MOST_LEVELS_OF_NESTING} levels deep")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, set | frozenset):
        raise SpecError("a set has no order, so a seed would not repeat the search; give a list")
    if isinstance(value, PathLike):
        return fspath(value)
    if isinstance(value, Mapping):
        return {key: _builtin(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | range | Iterator | KeysView):
        return [_builtin(item, depth + 1) for item in value]
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, int):
        return float(value)
    return value
