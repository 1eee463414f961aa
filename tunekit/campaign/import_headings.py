"""Which column of an import file holds which parameter, output or fact about the run."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from tunekit.errors import ReadError
from tunekit.reading.headers import columns_named, unguard_formula
from tunekit.reading.text import fold, quote
from tunekit.spec.model import Spec
from tunekit.spec.objective import ONLY_OUTPUT

Target = tuple[str, str]
"""`params`, `outputs` or `fields`, and a name."""

_EXPORTED = ("trial", "status", "seed", "value", "error")
_FIELDS = (*_EXPORTED, "origin", "runtime", "case", "feasible")
_OTHER_NAMES = {"status": ("state",), "value": ("result", "objective")}
# What Optuna and its like write beside a result, and which therefore is none.
_BOOKKEEPING = re.compile(
    r"number|id|index|run|iteration|duration|(date|time|(user|system)_attrs_|unnamed: ).*"
    r"|notes?|comments?"
)
_GROUP = re.compile(r"(?:(param(?:eter)?s?)|outputs?|results?|series)[._](?=.)", re.IGNORECASE)


@dataclass(frozen=True)
class Headings:
    params: dict[str, int]
    outputs: dict[str, int]
    fields: dict[str, int]
    ignored: list[str]

    @property
    def exported(self) -> bool:
        """Whether a program such as this one wrote the rows, so that they hold no slips."""
        return {"trial", "status"} <= self.fields.keys()


def count_known(header: Sequence[str], spec: Spec) -> int:
    """How many of the spec's names a line holds, to tell the header from a title."""
    names = [*header, *(_GROUP.sub("", cell, count=1) for cell in header)]
    return sum(bool(columns_named(name, names)) for name in {*spec.parameters, *spec.outputs})


def match_headings(header: Sequence[str], spec: Spec) -> Headings:
    """Each heading serves once: first `params.NAME`, then as spelled, then in any case."""
    header = [unguard_formula(cell) for cell in header]
    targets = [("params", name) for name in spec.parameters]
    targets += [("outputs", name) for name in spec.outputs]
    columns: dict[Target, int] = {}

    def claim(wanted: list[Target], find: Callable[[Target, list[str]], list[int]]) -> None:
        free = ["" if i in columns.values() else cell for i, cell in enumerate(header)]
        found = {t: indices for t in wanted if t not in columns and (indices := find(t, free))}
        for target, indices in found.items():
            if len(indices) > 1:
                raise ReadError(f"there is more than one column for {target[1]!r}")
            if rival := next((t for t in found if t != target and found[t] == indices), None):
                raise ReadError(
                    f"the column {quote(header[indices[0]])} may be {'.'.join(target)} or "
                    f"{'.'.join(rival)}; name it as one of those"
                )
            columns[target] = indices[0]

    if {*header} >= {*_EXPORTED}:
        claim([("fields", name) for name in _EXPORTED], lambda t, free: _spelled(t[1], free))
    claim(targets, lambda t, free: _spelled(".".join(t), free))
    claim(targets, lambda t, free: columns_named(t[1], [_within(t[0], c, ".") for c in free]))
    claim(targets, lambda t, free: _spelled(t[1], free))
    claim(targets, lambda t, free: columns_named(t[1], free))
    claim(targets, lambda t, free: columns_named(t[1], [_within(t[0], c, "_") for c in free]))
    claim([("fields", name) for name in _FIELDS], _field)
    params, outputs, fields = (
        {name: index for (kind, name), index in columns.items() if kind == group}
        for group in ("params", "outputs", "fields")
    )
    ignored = [cell for i, cell in enumerate(header) if cell and i not in columns.values()]
    only, *others = spec.outputs
    # `value` is the objective, so it can stand for the only output if nothing else might.
    rivals = [cell for cell in ignored if not _BOOKKEEPING.fullmatch(fold(cell))]
    stands_in = not (others or spec.objective.match) and (only == ONLY_OUTPUT or not rivals)
    if stands_in and not outputs and "value" in fields:
        outputs[only] = fields["value"]
    return Headings(params, outputs, fields, ignored)


def missing_column(kind: str, name: str, headings: Headings, header: Sequence[str]) -> ReadError:
    close = get_close_matches(name, headings.ignored, n=1)
    if kind == "output" and not close and "value" in headings.fields:
        close = [header[headings.fields["value"]]]
    seen = ", ".join(quote(cell, 30) for cell in header[:12]) + ", ..." * (len(header) > 12)
    mend = f"if it is {close[0]!r}, rename that" if close else f"the names there are {seen}"
    return ReadError(f"there is no column for the {kind} {name!r}; {mend}")


def _spelled(name: str, header: list[str]) -> list[int]:
    return [index for index, cell in enumerate(header) if cell == name]


def _within(group: str, cell: str, joint: str) -> str:
    """The name in a heading such as `params.gain`, if it belongs to this group."""
    prefix = _GROUP.match(cell)
    if prefix and prefix[0].endswith(joint) and bool(prefix[1]) == (group == "params"):
        return cell[prefix.end() :]
    return ""


def _field(target: Target, header: list[str]) -> list[int]:
    folded = [fold(cell) for cell in header]
    names = (target[1], *_OTHER_NAMES.get(target[1], ()))
    return next((found for name in names if (found := _spelled(name, folded))), [])
