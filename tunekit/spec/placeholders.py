"""`{{name}}` and `{{= formula}}` in commands, templates, variables and file names."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

from tunekit.errors import ReadError, SpecError, did_you_mean, shortened
from tunekit.problem.formula import Formula, tidy
from tunekit.problem.space import Value

PER_RUN = ("seed", "trial", "trial_dir", "slot")
"""The built-ins that differ between any two runs under way."""

_QUOTED = r"""'[^'\r\n]*'|"[^"\r\n]*\""""
_PLACEHOLDER = re.compile(
    r"\{\{(?P<marks>!*)[ \t]*(?:(?P<name>[^\W\d]\w*)[ \t]*(?::(?P<format>[^{}\r\n]*))?\}\}"
    # All that begins like a formula is one, so that a faulty one is never passed on as text.
    rf"|=(?P<formula>(?:{_QUOTED}|(?!\{{\{{|\}}\}})[^:\r\n])*)"
    r"(?::(?P<its_format>[^{}\r\n]*))?(?P<end>\}\})?)"
)
_SPACE = re.compile(rf"({_QUOTED})|(?<!\w)\s+|\s+(?!\w)")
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
    def names(self) -> tuple[str, ...]:
        """The values that it reads."""
        return (self.name,)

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


@dataclass(frozen=True)
class Calculation(Placeholder):
    """`{{= formula}}`. Its `name` is the formula's text."""

    closed: bool = True

    def __str__(self) -> str:
        name = shortened(self.name, 200)
        return "{{= " + name + (f":{self.format}" if self.format else "") + "}}" * self.closed

    @cached_property
    def formula(self) -> Formula:
        """Raises `SpecError` if it is not in the language."""
        if not self.closed:
            raise SpecError("end it with }} on the same line, and use no braces within it")
        return Formula(self.name)

    @property
    def names(self) -> tuple[str, ...]:
        try:
            return self.formula.names
        except SpecError:
            return ()

    def value(self, values: Mapping[str, Value]) -> Value:
        value = tidy(self.formula.evaluate(values))
        as_digit = isinstance(value, bool) and self.format.endswith(tuple("defgEFG"))
        return int(value) if as_digit else value

    def text(self, values: Mapping[str, Value]) -> str:
        value = self.value(values)
        try:
            return as_text(value, self.format)
        except (ValueError, OverflowError):
            raise ReadError(f"{self} cannot write {value!r}") from None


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
        parts += [before, _part(match, line)]
    return [part for part in (*parts, text[position:]) if part]


def _part(match: re.Match[str], line: int) -> str | Placeholder:
    if match["marks"]:
        return "{{" + match[0][3:]
    spec = (match["format"] or match["its_format"] or "").rstrip()
    if match["name"]:
        return Placeholder(match["name"], spec, line)
    return Calculation(match["formula"].strip(), spec, line, bool(match["end"]))


def placeholders(text: str) -> list[Placeholder]:
    return [part for part in parse(text) if isinstance(part, Placeholder)]


def one_spelling(text: str) -> str:
    """The same text without the spaces that placeholders may hold."""
    return _PLACEHOLDER.sub(_one_spelling, text)


def _one_spelling(match: re.Match[str]) -> str:
    part = _part(match, 1)
    if isinstance(part, Calculation):
        return "{{=" + without_spaces(part.name) + (f":{part.format}" if part.format else "") + "}}"
    return match[0] if isinstance(part, str) else str(part)


def without_spaces(formula_text: str) -> str:
    """A formula with only the spaces that it needs."""
    return _SPACE.sub(r"\1", formula_text)


_parse_once = lru_cache(maxsize=1024)(parse)


def fill(text: str, values: Mapping[str, Value]) -> str:
    """Plain text with its placeholders filled. Raises `ReadError` for one that cannot be."""
    return "".join(p if isinstance(p, str) else p.text(values) for p in _parse_once(text))
