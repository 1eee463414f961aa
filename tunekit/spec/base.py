"""What all parts of the spec share."""

import math
import re
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from tunekit.spec.placeholders import as_number, as_text

_SECONDS = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400}
DURATION = r"\s*([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?\s*([smhd]?)\s*"
_LONGEST_QUOTE = 60


class Model(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        serialize_by_alias=True,
    )


class Plain(str):
    """A YAML scalar that had no quotes. The key that it stands under decides its type."""


def canonical(value: Any) -> Any:
    """Plain text becomes a number or a truth value if it would be written back just as it is."""
    if isinstance(value, dict):
        return {key: canonical(item) for key, item in value.items()}
    if isinstance(value, list):
        return [canonical(item) for item in value]
    if not isinstance(value, Plain):
        return value
    if value in ("true", "false"):
        return value == "true"
    number = as_number(value)
    return number if number is not None and repr(number) == value else str(value)


def shown(value: Any) -> str:
    """A value as a message quotes it."""
    if value is None:
        return "nothing"
    if isinstance(value, Mapping):
        return "a mapping"
    if isinstance(value, list | tuple):
        return "a list"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    is_number = isinstance(value, Plain) and as_number(value) is not None
    text = as_text(value) if is_number or isinstance(value, bool) else repr(value)
    return text if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}..."


def number(value: Any, kind: str = "a number") -> int | float:
    """The finite number that a value is or spells."""
    if isinstance(value, str):
        text = re.sub(r"(?<=[0-9])_(?=[0-9])", "", value.strip().replace("\N{MINUS SIGN}", "-"))
        found = as_number(text)
    else:
        found = as_number(value) if isinstance(value, int | float) else None
    if found is None:
        raise ValueError(f"expected {kind}, got {shown(value)}{number_hint(value)}")
    if not abs(found) <= 1e300:
        raise ValueError(f"expected a finite number of size up to 1e300, got {shown(value)}")
    return found


def number_hint(value: Any) -> str:
    if isinstance(value, str) and re.fullmatch(r"[-+]?[0-9.]*,[0-9,.]+([eE][-+]?[0-9]+)?", value):
        return "; write decimals with a point, and no thousands separator"
    return ""


def _whole(value: Any) -> int:
    found = number(value, "a whole number")
    if found != math.floor(found):
        raise ValueError(f"expected a whole number, got {shown(value)}")
    return int(found)


def _seconds(value: Any) -> Any:
    if not isinstance(value, str):
        return number(value, "seconds, or a number with s, m, h or d")
    if not (match := re.fullmatch(DURATION, value)):
        raise ValueError(
            f"expected seconds, or a number with s, m, h or d, as in 90m or 1.5h, "
            f"got {shown(value)}"
        )
    return float(match[1] + (match[2] or "")) * _SECONDS[match[3]]


def _text(value: Any) -> str:
    if not isinstance(value, str | int | float):
        hint = "; write '' for empty text" if value is None else ""
        raise ValueError(f"expected text, got {shown(value)}{hint}")
    if "\0" in (text := as_text(value)):
        raise ValueError("text cannot hold a NUL character")
    return str(text)


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | int) else value


_NUMBER = BeforeValidator(lambda value: number(value))
_WHOLE = BeforeValidator(_whole)

Number = Annotated[float, _NUMBER]
Positive = Annotated[float, Field(gt=0), _NUMBER]
Count = Annotated[int, Field(ge=0), _WHOLE]
AtLeastOne = Annotated[int, Field(ge=1), _WHOLE]
ExitCode = Annotated[int, Field(ge=0, le=255), _WHOLE]
Duration = Annotated[float, Field(gt=0), BeforeValidator(_seconds, float | str)]
Wait = Annotated[float, Field(ge=0), BeforeValidator(_seconds, float | str)]
Text = Annotated[str, BeforeValidator(_text, str | float | bool)]
OneOrMore = BeforeValidator(_listed)
"""Lets one item stand for a list of it."""
