"""`{{name}}` and `{{name:format}}` in commands, templates, variables and file names."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from tunekit.errors import ReadError, did_you_mean
from tunekit.problem.space import Value

PER_RUN = ("seed", "trial", "trial_dir", "slot")
"""The built-ins that differ between any two runs under way."""

_PLACEHOLDER = re.compile(r"\{\{(!*)([ \t]*([^\W\d]\w*)[ \t]*(?::([^{}\r\n]*))?)\}\}")
_LINE_END = re.compile(r"\r\n?|\n")
_DECIMAL = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
FORMAT = re.compile(
    r"(?:(?P<fill>.)?(?P<align>[<>=^]))?[-+ ]?z?#?(?P<zero>0)?(?P<width>[0-9]*)(?P<group>[,_])?"
    r"(?:\.(?P<precision>[0-9]+))?(?P<type>[a-zA-Z%]?)"
)
"""Python's format specification."""


@dataclass(frozen=True)
class Placeholder:
    name: str
    format: str = ""
    line: int = 1

    def __str__(self) -> str:
        return "{{" + self.name + (f":{self.format}" if self.format else "") + "}}"

    @property
    def width(self) -> int:
        """The width of the field; 0 if the format sets none."""
        parts = FORMAT.fullmatch(self.format)
        return int(parts["width"] or 0) if parts else 0

    def text(self, values: Mapping[str, Value]) -> str:
        if self.name not in values:
            raise ReadError(f"unknown placeholder {self}; {did_you_mean(self.name, values)}")
        try:
            return as_text(values[self.name], self.format)
        except (ValueError, OverflowError):
            raise ReadError(f"{self} cannot write {values[self.name]!r}") from None


def as_number(value: Value) -> int | float | None:
    """The number that a value is or spells, as `010` and `1.10` do."""
    if isinstance(value, bool):
        return None
    if not isinstance(value, str):
        return value
    if not _DECIMAL.fullmatch(value):
        return None
    return int(value) if value.lstrip("+-").isdigit() and len(value) < 100 else float(value)


def as_text(value: Value, spec: str = "") -> str:
    """A value as the simulator is given it."""
    if isinstance(value, bool):
        value = "true" if value else "false"
    if spec.endswith("s"):
        value = str(value)
    elif spec[-1:].isalpha() and (number := as_number(value)) is not None:
        value = int(number) if spec.endswith("d") and number == int(number) else number
    return format(value, spec)


def parse(text: str) -> list[str | Placeholder]:
    """Literal text and placeholders, in order. `{{!name}}` loses its mark and becomes text."""
    parts: list[str | Placeholder] = []
    position, line = 0, 1
    for match in _PLACEHOLDER.finditer(text):
        before, position = text[position : match.start()], match.end()
        line += len(_LINE_END.findall(before))
        marks, inside, name, spec = match.groups("")
        literal = "{{" + marks[1:] + inside + "}}"
        parts += [before, literal if marks else Placeholder(name, spec.rstrip(), line)]
    return [part for part in (*parts, text[position:]) if part]


def placeholders(text: str) -> list[Placeholder]:
    return [part for part in parse(text) if isinstance(part, Placeholder)]


def one_spelling(text: str) -> str:
    """The same text without the spaces that placeholders may hold."""
    return _PLACEHOLDER.sub(lambda found: found[0] if found[1] else str(parse(found[0])[0]), text)


_parse_once = lru_cache(maxsize=1024)(parse)


def fill(text: str, values: Mapping[str, Value]) -> str:
    """Plain text with its placeholders filled. Raises `ReadError` for one that cannot be."""
    return "".join(p if isinstance(p, str) else p.text(values) for p in _parse_once(text))
