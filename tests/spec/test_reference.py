import re

import pytest

from tests.spec.writing import load, spec_text
from tests.support import ROOT
from tunekit.spec.files import OWN_FILES
from tunekit.spec.model import Spec
from tunekit.spec.outputs import OutputSpec

PAGE = (ROOT / "docs" / "spec.md").read_text(encoding="utf-8")
BESIDE = dict.fromkeys(["model.inp.tpl", "settings.tpl", "solver", "case/a", "meshes/a"], "")
AROUND = {
    "parameters": "{cells: [1, 9], solver: {value: cg}}",
    "command": "sim",
    "outputs": "{landed: {type: binary}}",
    "objective": "{maximize: landed}",
}


@pytest.mark.parametrize("example", re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL))
def test_the_examples_load(tmp_path, example):
    keys = re.findall(r"^(\w+):", example, re.MULTILINE)
    spec = load(tmp_path, example + spec_text(**AROUND | dict.fromkeys(keys)), BESIDE).spec
    assert {Spec.model_fields[n].alias or n for n in spec.model_fields_set} >= set(keys)


def test_every_key_and_reserved_name_is_there():
    fields = Spec.model_fields | OutputSpec.model_fields
    del fields["matched"]  # The loader fills it in.
    names = [*(field.alias or name for name, field in fields.items()), *OWN_FILES]
    assert [name for name in names if f"`{name}" not in PAGE] == []
