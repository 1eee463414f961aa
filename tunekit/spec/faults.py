"""Faults in settings, each at its key and in the user's words."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic.json_schema import SkipJsonSchema
from pydantic_core import ErrorDetails

from tunekit.errors import SpecError, did_you_mean
from tunekit.spec.base import number_hint, shown

Key = tuple[str | int, ...]
"""The way from the top of the spec to a value."""

MOST_SHOWN = 20
_EXPECTED = {
    "bool": "true or false",
    "int": "a whole number",
    "float": "a number",
    "finite": "a finite number",
    "string": "text",
    "dict": "a mapping of the form name: value",
    "model": "a mapping of the form key: value",
    "list": "a list, as in [a, b]",
    "tuple": "a list, as in [a, b]",
    "greater_than": "more than {gt}",
    "greater_than_equal": "at least {ge}",
    "less_than": "less than {lt}",
    "less_than_equal": "at most {le}",
    "multiple_of": "a multiple of {multiple_of}",
    "too_short": "at least {min_length} entries",
    "too_long": "at most {max_length} entries",
    "string_too_short": "some text",
    "literal_error": "{expected}",
}
_EXAMPLES = {
    ("parameters",): "parameters: {x: [0, 10]}",
    ("objective",): "objective: minimize",
    ("budget",): "budget: 100",
}
# Words that other tools use, too unlike ours for a spelling match.
_SYNONYMS = {
    "low": ("min", "lower", "minimum"),
    "high": ("max", "upper", "maximum"),
    "start": ("default", "init", "initial"),
    "choices": ("values", "options", "categories"),
    "trials": ("runs", "evaluations", "iterations"),
    "parallel": ("jobs", "workers", "slots"),
    "parameters": ("variables", "space"),
    "algorithm": ("method", "optimizer"),
    "env": ("environment",),
    "regex": ("pattern",),
    "convert": ("unit", "units", "factor", "offset"),
    "formula": ("expr", "expression", "derived"),
    "command": ("run", "cmd", "simulator", "steps"),
    "budget": ("trials", "runs", "evaluations", "iterations"),
    "objective": ("minimize", "maximize", "match", "goal"),
}


@dataclass(frozen=True)
class Fault:
    key: Key
    text: str
    line: int = 0
    """The line within the value, or within `file`, counted from 1."""
    file: str = ""
    """The template that holds the fault, if it is not in the spec itself."""
    meant: Key | None = None
    """The key that a misspelt one probably stands for."""

    def __str__(self) -> str:
        key = ".".join(part for part in self.key if isinstance(part, str))
        return f"{key}: {self.text}" if key else self.text


def refusal(messages: list[str]) -> SpecError:
    messages = list(dict.fromkeys(messages))
    if len(messages) > MOST_SHOWN:
        messages[MOST_SHOWN:] = ["and more"]
    return SpecError("\n".join(messages))


def faults_of(error: ValidationError, model: type[BaseModel], under: Key = ()) -> list[Fault]:
    """The faults that pydantic found in the data for `model`, which stands at `under`."""
    by_key: dict[Key, list[ErrorDetails]] = {}
    holders: dict[Key, list[str]] = {}
    for detail in error.errors(include_url=False):
        key, known = _follow(model, detail["loc"])
        by_key.setdefault(under + key, []).append(detail)
        holders[under + key] = known
    faults = [_fault(key, details, holders[key]) for key, details in by_key.items()]
    meant = {fault.meant for fault in faults}
    return [f for f in faults if f.key not in meant or by_key[f.key][0]["type"] != "missing"]


def _follow(kind: Any, location: Key) -> tuple[Key, list[str]]:
    """The key without the labels that pydantic gives to unions, and the keys valid beside it."""
    key: list[str | int] = []
    known: list[str] = []
    for part in location:
        members = _members(kind)
        kind = next((m for m in members if _fields(m) or get_origin(m) in (dict, tuple)), Any)
        if len(members) > 1 or part == "[key]":
            continue
        key.append(part)
        if fields := _fields(kind):
            known, kind = list(fields), fields.get(str(part), Any)
        else:
            known, kind = [], next((a for a in reversed(get_args(kind)) if a is not ...), Any)
    return tuple(key), known


def _members(kind: Any) -> list[Any]:
    if get_origin(kind) is Annotated:
        return _members(get_args(kind)[0])
    if get_origin(kind) in (Union, UnionType):
        return [member for arg in get_args(kind) if arg is not NoneType for member in _members(arg)]
    return [kind]


def _fields(kind: Any) -> dict[str, Any]:
    if get_origin(kind) or not (isinstance(kind, type) and issubclass(kind, BaseModel)):
        return {}
    # What the schema leaves out is in stored specs only: no user writes it.
    return {
        field.alias or name: field.annotation
        for name, field in kind.model_fields.items()
        if SkipJsonSchema not in map(type, field.metadata)
    }


def _fault(key: Key, details: list[ErrorDetails], known: list[str]) -> Fault:
    first = details[0]
    kind, value = first["type"], first["input"]
    if kind == "extra_forbidden":
        return _unknown_key(key, known)
    if kind == "missing":
        example = f", as in `{_EXAMPLES[key]}`" if key in _EXAMPLES else ""
        return Fault(key, f"missing; add it{example}")
    if kind in ("value_error", "assertion_error"):
        return Fault(key, str(first["ctx"]["error"]))
    if kind == "invalid_key" or first["loc"][-1:] == ("[key]",):
        return Fault(key, f"a name must be text, got {shown(value)}")
    expected = " or ".join(dict.fromkeys(_expected(detail) for detail in details))
    hint = number_hint(value)
    if isinstance(value, str) and (words := expected.split("'")[1::2]):
        guess = did_you_mean(value, words)
        hint = f"; {guess}" if guess.endswith("?") else hint
    return Fault(key, f"expected {expected}, got {shown(value)}{hint}")


def _expected(detail: ErrorDetails) -> str:
    kind = detail["type"]
    wording = _EXPECTED.get(kind) or _EXPECTED.get(kind.partition("_")[0], "another value")
    context: Mapping[str, Any] = detail.get("ctx", {})
    return wording.format_map(
        {k: v if isinstance(v, str) else shown(v) for k, v in context.items()}
    )


def _unknown_key(key: Key, known: list[str]) -> Fault:
    word = str(key[-1])
    if (head := word.replace("=", ":").partition(":")[0]) in known:
        hint = f"write a colon and a space after it, as in `{head}: {word[len(head) + 1 :]}`"
        return Fault(key, f"unknown key; {hint}", meant=(*key[:-1], head))
    if word.count(")") > word.count("("):
        return Fault(key[:-1], "a comma ends a value within { }; put the formula in quotes")
    word = next((ours for ours in known if word.lower() in _SYNONYMS.get(ours, ())), word)
    hint = did_you_mean(word, known)
    meant = (*key[:-1], hint.split("'")[1]) if hint.endswith("?") else None
    return Fault(key, f"unknown key; {hint}", meant=meant)
