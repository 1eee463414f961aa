"""The recommendation in forms that are ready to use."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from tunekit.errors import TunekitError
from tunekit.record.locate import find_spec

if TYPE_CHECKING:
    from tunekit.spec.model import SpecFile


class _Dumper(yaml.SafeDumper):
    """Quotes all text that begins like a number: YAML readers disagree on words such as 1e-3."""

    def represent_str(self, data: str) -> yaml.ScalarNode:
        quote = "'" if data[:1] in "+-.0123456789" else None
        return self.represent_scalar("tag:yaml.org,2002:str", data, quote)


_Dumper.add_representer(str, _Dumper.represent_str)


def as_yaml_text(params: dict[str, Any]) -> str:
    return yaml.dump(params, Dumper=_Dumper, sort_keys=False, allow_unicode=True)


def render_templates(
    target: Path,
    directory: Path | None,
    params: dict[str, Any],
    into: Path,
    *,
    trial: int = 0,
    seed: int = 1,
    case: str | None = None,
) -> list[Path]:
    """Write the spec's templates with these parameters. No file is overwritten."""
    from tunekit.simulator.inputs import Inputs
    from tunekit.simulator.run import Run

    source, _ = find_spec(target, directory)
    if not source.spec.templates:
        raise TunekitError(
            f"{source.path.name} has no `templates` to render; --yaml prints the parameters"
        )
    inputs, on_case = Inputs(source), None if case is None else source.spec.case_named(case)
    if on_case is None and inputs.templates_use_the_case:
        example = source.spec.tuning_cases[0].name
        raise TunekitError(f"the templates depend on the case; name one, as in --case {example}")
    paths = [into / name for name in source.spec.templates]
    try:
        if taken := [path for path in paths if path.exists() or path.is_symlink()]:
            raise TunekitError(f"{taken[0]} exists already; remove it, or choose another folder")
        parents = (parent for path in paths for parent in path.parents)
        if files := [parent for parent in parents if parent.is_file()]:
            raise TunekitError(f"{files[0]} is a file, not a folder; choose another folder")
        run = Run(source, into.resolve(), trial, _with_additions(source, params), seed, 0, on_case)
        inputs.write_templates(run)
    except OSError as error:
        raise TunekitError(f"cannot write into {into}: {error.strerror}") from None
    return paths


def _with_additions(source: "SpecFile", params: dict[str, Any]) -> dict[str, Any]:
    """Fixed and derived parameters may be newer than the campaign, as its template may be."""
    from tunekit.simulator.derived import with_untuned

    values = with_untuned(source.spec, params)
    if missing := [n for n, p in source.spec.parameters.items() if p.tuned and n not in params]:
        raise TunekitError(
            f"the spec has gained the parameter {missing[0]!r} since the campaign ran"
        )
    return values
