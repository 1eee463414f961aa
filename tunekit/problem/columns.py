"""The values that formulas read, for many points at once, and which parameters are active."""

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from tunekit.problem.formula import Formula, in_order
from tunekit.problem.formula_arrays import Array, as_float, evaluate_rows
from tunekit.problem.parameters import Axis, Derived, Fixed, Parameter, resting_place

Mask = NDArray[np.bool_]


def dependencies(
    parameters: Mapping[str, Parameter], conditions: Mapping[str, Formula]
) -> dict[str, Formula]:
    """For each derived or conditional parameter, a formula that reads all that it depends on."""
    found = {name: p.formula for name, p in parameters.items() if isinstance(p, Derived)}
    for name, condition in conditions.items():
        found[name] = (
            Formula(f"({condition.text}) and ({found[name].text})") if name in found else condition
        )
    return found


class ParameterColumns:
    """Works out some parameters, and those that they depend on.

    A condition that turns on an inactive parameter is false, so conditions nest.
    """

    def __init__(
        self,
        parameters: Mapping[str, Parameter],
        conditions: Mapping[str, Formula],
        wanted: Iterable[str],
    ) -> None:
        needs, waiting, read = dependencies(parameters, conditions), list(wanted), set[str]()
        while waiting:
            if (name := waiting.pop()) in parameters and name not in read:
                read.add(name)
                waiting += needs[name].names if name in needs else ()
        order = [name for name in parameters if name not in needs] + in_order(needs)
        self._parameters = {name: parameters[name] for name in order if name in read}
        self._conditions = {name: conditions[name] for name in conditions if name in read}
        axes = {name: p for name, p in parameters.items() if isinstance(p, Axis)}
        self.axes = {name: index for index, name in enumerate(axes) if name in read}
        """The tuned parameters that are read, each with its axis."""
        self._resting = {
            name: axes[name].column(np.array([resting_place(axes[name])]))
            for name in self._conditions
            if name in axes
        }

    def at(self, x: Array, relaxed: bool = False) -> tuple[dict[str, Array], dict[str, Mask]]:
        """For points (n, dim): the values (n,) as run, and where each condition holds (n,)."""
        values: dict[str, Array] = {}
        known: dict[str, Array] = {}  # The same, but NaN where inactive.
        active: dict[str, Mask] = {}
        for name, parameter in self._parameters.items():
            if isinstance(parameter, Derived):
                values[name] = known[name] = evaluate_rows(parameter.formula.tree, values)
                if active:
                    known[name] = evaluate_rows(parameter.formula.tree, known)
            elif isinstance(parameter, Fixed):
                values[name] = known[name] = np.asarray(as_float(parameter.value))
            else:
                values[name] = known[name] = parameter.column(x[:, self.axes[name]], relaxed)
            if name in self._conditions:
                truth = np.abs(evaluate_rows(self._conditions[name].tree, known)) > 0
                active[name] = np.broadcast_to(truth, len(x))
                known[name] = np.where(truth, known[name], np.nan)
                values[name] = np.where(truth, values[name], self._resting.get(name, values[name]))
        return values, active
