"""The `outputs` section."""

from pathlib import PurePosixPath
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from tunekit.reading.patterns import pattern
from tunekit.spec.base import AtLeastOne, Model, Number, Text
from tunekit.spec.references import Columns, Window, check_columns

_SELECTORS = {"regex": "regex", "json_path": "json", "column": "column", "contains": "contains"}
_ADJUSTMENTS = ("pick", "decimal", "count", "default", "at", "between", "dates")
_PART = ("after", "before")
_READING = ("file", "source", *_SELECTORS, "size", *_PART, *_ADJUSTMENTS, "failure")


class OutputSpec(Model):
    file: str | None = None
    """The file to read, relative to the folder where the command runs. It may hold placeholders."""
    source: Literal["stdout", "stderr", "runtime", "exit_code"] = Field(
        default="stdout", alias="from"
    )
    """Where the value comes from, if not from a file. `runtime` is in seconds."""
    regex: str | None = None
    """A regular expression whose group captures the value."""
    json_path: str | None = Field(default=None, alias="json")
    """Keys and list indices joined by dots, such as `forces.lift` or `steps.-1.error`."""
    column: str | int | None = None
    """A table's column, by its name in the header or by its number from 1."""
    contains: str | None = None
    """Text to look for: the output is 1 if it is there and 0 if not."""
    size: bool = False
    """The output is the size of the source, in bytes."""
    after: Text | None = None
    """Read only what follows the first line with this exact text. Without one, the run crashes."""
    before: Text | None = None
    """Read only up to the next line with this exact text."""
    pick: Literal["first", "last", "min", "max", "mean", "sum", "all"] = "last"
    """What to make of several matches, rows or lines.
    `all`, the default with `at`, is a series."""
    at: Columns | None = None
    """The table's column that is the axis, or several that join to a date and time."""
    between: Window | None = None
    """Only the rows from one place on the axis up to, but without, another."""
    dates: Literal["day-first", "month-first"] | None = None
    """How to read dates with slashes, where the column's own values do not tell."""
    count: AtLeastOne | None = None
    """How many matches, rows or lines there must be. Any other number is a crash."""
    default: Number | None = None
    """The value where nothing matches. A value that is there but bad still crashes."""
    type: Literal["scalar", "binary"] = "scalar"
    """`binary` reads 1/0, true/false, yes/no, pass/fail, success/failure, win/loss or W/L."""
    decimal: Literal["point", "comma", "spice"] | None = None
    """The decimal mark, where a number such as 1,234 is in doubt; `spice` also reads 4.7u."""
    failure: tuple[int, ...] | None = None
    """With `from: exit_code`, the exit codes that mean a failure rather than a crash."""
    formula: Text | None = None
    """Work the output out from other outputs and parameters, instead of reading it."""
    combine: Literal["mean", "median", "worst"] | None = None
    """How this output's results over cases and seeds are combined, if not as the spec says."""

    @property
    def binary(self) -> bool:
        """Whether the value is always 0 or 1. The mean or sum of binary words is a number."""
        words = self.type == "binary" and self.pick not in ("mean", "sum", "all")
        return words or self.contains is not None or self.source == "exit_code"

    @property
    def aggregates(self) -> bool:
        """Whether the value is made of all matches, rows or lines."""
        return self.pick in ("min", "max", "mean", "sum")

    @property
    def is_series(self) -> bool:
        return self.pick == "all"

    @property
    def takes_all(self) -> bool:
        """Whether every match, row or line is read."""
        return self.pick not in ("first", "last") or self.count is not None

    @model_validator(mode="before")
    @classmethod
    def _series_by_default(cls, data: Any) -> Any:
        has_axis = isinstance(data, dict) and data.get("at") is not None
        return {"pick": "all", **data} if has_axis else data

    @field_validator("file", *_SELECTORS, *_PART, "formula", mode="before")
    @classmethod
    def _not_blank(cls, value: Any) -> Any:
        if isinstance(value, str) and not value.strip():
            raise ValueError("cannot be empty")
        return value

    @field_validator("file")
    @classmethod
    def _inside_the_folder(cls, name: str | None) -> str | None:
        path = PurePosixPath(name or "unset")
        if path.is_absolute() or ".." in path.parts or not path.parts or "\0" in str(path):
            raise ValueError(f"{name!r} must be a file inside the folder where the command runs")
        return name

    @field_validator(*_PART)
    @classmethod
    def _one_line(cls, text: str | None) -> str | None:
        if text is not None and ("\n" in text or "\r" in text):
            raise ValueError("it is looked for within a line, so it cannot hold a line break")
        return text

    @field_validator("regex")
    @classmethod
    def _has_one_group(cls, source: str | None) -> str | None:
        if source is not None:
            pattern(source, False)
        return source

    @field_validator("column", mode="before")
    @classmethod
    def _name_or_number(cls, column: Any) -> Any:
        if column is None or isinstance(column, str) or (type(column) is int and column >= 1):
            return column
        raise ValueError(f"expected a name in quotes, or a number from 1, got {column!r}")

    @field_validator("failure", mode="before")
    @classmethod
    def _one_or_more(cls, codes: Any) -> Any:
        return [codes] if isinstance(codes, int) else codes

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.formula is not None and (unused := self._given(*_READING)):
            raise ValueError(f"a `formula` reads nothing, so remove `{unused[0]}`")
        selectors, adjustments = self._given(*_SELECTORS, "size"), self._given(*_ADJUSTMENTS)
        if len(selectors) > 1:
            raise ValueError(f"give only one of {' and '.join(selectors)}")
        if self.file is not None and self.source != "stdout":
            raise ValueError("give either `file` or `from`, not both")
        for_text = adjustments + self._given(*_PART)
        if self.source in ("runtime", "exit_code") and (unused := selectors + for_text):
            raise ValueError(f"`from: {self.source}` reads no text, so remove `{unused[0]}`")
        if self.contains is not None and adjustments:
            raise ValueError(f"`contains` is 1 or 0, so remove `{adjustments[0]}`")
        if self.size and (unused := for_text + self._given("type")):
            raise ValueError(f"`size` counts all the bytes, so remove `{unused[0]}`")
        if self.source == "runtime" and self.type == "binary":
            raise ValueError("`from: runtime` is a number of seconds, so remove `type: binary`")
        if self.binary and self.default not in (None, 0, 1):
            raise ValueError(f"the `default` of a binary output is 0 or 1, got {self.default:g}")
        self._check_failure()
        self._check_series()
        return self

    def _given(self, *names: str) -> list[str]:
        """The keys of those fields that differ from their defaults."""
        given = [name for name in names if name in self.model_fields_set]
        fields = OutputSpec.model_fields if given else {}
        return [fields[n].alias or n for n in given if getattr(self, n) != fields[n].default]

    def _check_series(self) -> None:
        if self.at is None and (unused := self._given("between", "dates")):
            raise ValueError(f"`{unused[0]}` needs an axis; name its column with `at`")
        if self.at is not None and (self.column is None or self.type == "binary"):
            raise ValueError("`at` is the axis of a `column` of numbers; for others, `pick: all`")
        if self.at is not None:
            check_columns("at", self.at)
        if self.is_series and self.default is not None:
            raise ValueError("one `default` cannot stand for a series; remove it, or add a `pick`")

    def _check_failure(self) -> None:
        if self.source != "exit_code":
            if self.failure is not None:
                raise ValueError("`failure` lists exit codes, so it needs `from: exit_code`")
        elif not self.failure:
            raise ValueError("list the exit codes that mean a failure, as in `failure: [1]`")
        elif wrong := [code for code in self.failure if not 1 <= code <= 255]:
            raise ValueError(f"a failure's exit code is from 1 to 255, got {wrong[0]}")
