"""What `tell` and `import` share: the outputs that a result needs, and how their values read."""

from tunekit.errors import ReadError
from tunekit.reading.numbers import AmbiguousNumber, Mark, parse_binary, parse_number
from tunekit.spec.model import Spec
from tunekit.spec.outputs import OutputSpec


def needed_outputs(spec: Spec) -> list[str]:
    goal = spec.goal(spec.binary)
    return goal.series_outputs + goal.outputs


def output_value(token: str, output: OutputSpec, mark: Mark | None) -> float:
    return parse_binary(token) if output.binary else parse_number(token, mark)


def number_mend(error: ReadError) -> str:
    if not isinstance(error, AmbiguousNumber):
        return ""
    return "; write it with no thousands separator, or with one more decimal"
