"""Imports point down the list in docs/architecture.md."""

import ast
import re

from tests.support import ROOT

PACKAGE = ROOT / "tunekit"
ENTRY_POINTS = {"__init__", "__main__"}


def documented_layers():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (`.*?) \|", page.split("## Layout")[1].split("\n## ")[0], re.MULTILINE)
    return {name: depth for depth, row in enumerate(rows) for name in re.findall(r"`(\w+)", row)}


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name.split(".")[1] for name in names if name.startswith("tunekit."))


def sources():
    return {
        path: path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for path in PACKAGE.rglob("*.py")
    }


def test_every_part_of_the_package_is_documented():
    assert set(sources().values()) - ENTRY_POINTS == set(documented_layers())


def test_imports_point_down():
    depth = documented_layers()
    upwards = [
        f"{path.relative_to(PACKAGE)} imports {other}"
        for path, part in sources().items()
        for other in imported_parts(path)
        if other != "__version__" and depth[other] < depth.get(part, 0)
    ]
    assert upwards == []
