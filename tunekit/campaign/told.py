"""A result in the words given to `tell`."""

from tunekit.campaign.given_outputs import needed_outputs, number_mend, output_value
from tunekit.campaign.given_series import series_names
from tunekit.errors import ReadError, did_you_mean
from tunekit.reading.headers import columns_named
from tunekit.reading.numbers import NotFinite
from tunekit.reading.text import quote
from tunekit.simulator.derived import lacking
from tunekit.spec.model import Spec


def parse_told(words: list[str], spec: Spec) -> dict[str, float | str]:
    """The outputs that `0.42`, or `drag=0.03 flow=run.csv`, gives. A series stays as written."""
    needed, names = needed_outputs(spec), list(spec.outputs)
    example = " ".join(f"{name}=..." for name in lacking(spec, (), needed) or needed)
    outputs: dict[str, float | str] = {}
    for word in words:
        key, named, token = word.rpartition("=")
        if not named and (len(words) > 1 or len(needed) > 1):
            raise ReadError(f"say which output {quote(word)} is, as in: {example}")
        matches = [names[i] for i in columns_named(key.strip(), names)] if named else needed
        if len(matches) != 1:
            raise ReadError(f"there is no output {quote(key)}; {did_you_mean(key, names)}")
        if (name := matches[0]) in outputs:
            raise ReadError(f"the output {name!r} is given twice")
        if name in series_names(spec):
            outputs[name] = token
            continue
        try:
            outputs[name] = output_value(token, spec.outputs[name], spec.outputs[name].decimal)
        except NotFinite as error:
            raise ReadError(f"{name}: {error}; for a run with no result, use --crashed") from None
        except ReadError as error:
            raise ReadError(f"{name}: {error}{number_mend(error)}") from None
    if missing := lacking(spec, outputs, needed):
        raise ReadError(f"the objective needs the output {missing[0]!r}, as in: {example}")
    return outputs
