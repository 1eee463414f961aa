"""The recommendation in forms that are ready to use."""

from pathlib import Path
from typing import Any

import yaml

from tunekit.errors import TunekitError
from tunekit.record.locate import find_spec


class _Dumper(yaml.SafeDumper):
    """Quotes all text that begins like a number: YAML readers disagree on words such as 1e-3."""

    def represent_str(self, data: str) -> yaml.ScalarNode:
        quote = "'" if data[:1] in "+-.0123456789" else None
        return self.represent_scalar("tag:yaml.org,2002:str", data, quote)


_Dumper.add_representer(str, _Dumper.represent_str)


def as_yaml_text(params: dict[str, Any]) -> str:
    return yaml.dump(params, Dumper=_Dumper, sort_keys=False, allow_unicode=True)


def render_templates(
    target: Path, directory: Path | None, params: dict[str, Any], into: Path
) -> list[Path]:
    """Write the spec's templates with these parameters. No file is overwritten."""
    from tunekit.simulator.inputs import Inputs
    from tunekit.simulator.run import Run

    source, _ = find_spec(target, directory)
    if not source.spec.templates:
        raise TunekitError(
            f"{source.path.name} has no `templates` to render; --yaml prints the parameters"
        )
    if missing := source.spec.parameters.keys() - params.keys():
        raise TunekitError(
            f"the spec has gained the parameter {min(missing)!r} since the campaign ran"
        )
    paths = [into / name for name in source.spec.templates]
    if taken := [path for path in paths if path.exists() or path.is_symlink()]:
        raise TunekitError(f"{taken[0]} exists already; remove it, or choose another folder")
    into.mkdir(parents=True, exist_ok=True)
    Inputs(source).write_templates(Run(source, into.resolve(), 0, params, 1, 0))
    return paths
