"""Formulas under the keys of a spec: their text, and the names that they may read."""

import re
from collections.abc import Collection, Iterator, Mapping
from functools import lru_cache
from typing import Annotated

from pydantic import AfterValidator

from tunekit.errors import SpecError, did_you_mean
from tunekit.problem.formula import Formula, in_order
from tunekit.spec.base import Text
from tunekit.spec.faults import Fault


@lru_cache(maxsize=2**14)
def formula(text: str) -> Formula:
    """Each text is parsed once. Raises `SpecError` if it is not in the language."""
    if "{{" in re.sub(r"""'[^']*'|"[^"]*\"""", "", text):
        raise SpecError("a formula names a value without braces, as in 2 * w")
    return Formula(text)


def _in_the_language(text: str) -> str:
    formula(text)
    return text


FormulaText = Annotated[Text, AfterValidator(_in_the_language)]


def is_condition(text: object) -> bool:
    try:
        return isinstance(text, str) and formula(text).is_condition
    except SpecError:
        return False


def unknown_name(
    found: Formula, known: Collection[str], hints: Mapping[str, str] | None = None
) -> str | None:
    """What to say of the first name that is not known. `hints` has the mend for some names."""
    for name in found.unknown(known):
        hint = (hints or {}).get(name) or did_you_mean(name, known)
        return f"unknown name {name!r} in `{found}`; {hint}"
    return None


def cycle_faults(section: str, formulas: Mapping[str, Formula]) -> Iterator[Fault]:
    try:
        in_order(formulas)
    except SpecError as error:
        members = str(error).partition(": ")[2].split(" needs ")
        first = next(name for name in formulas if name in members)
        yield Fault((section, first, "formula"), str(error))
