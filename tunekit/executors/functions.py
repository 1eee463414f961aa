"""The functions that bash exports, such as `module`.

They travel in variables with names like BASH_FUNC_module%%, which dash drops. Every run passes
through /bin/sh, so they are written out and defined anew on the other side.
"""

import os
import re
import shlex
from pathlib import Path

FUNCTIONS = "functions.bash"
_EXPORTED = re.compile(r"BASH_FUNC_([\w.:+-]+)(?:%%|\(\))")
_MODULE = ("BASH_FUNC_module%%", "BASH_FUNC_module()")

# For a driver that was started from zsh, cron or a script of dash. Lmod sets MODULESHOME too.
FIND_MODULE = """\
for tk_init in "$MODULESHOME/init/bash" /etc/profile.d/modules.sh /etc/profile.d/lmod.sh; do
    command -v module >/dev/null || [ ! -r "$tk_init" ] || . "$tk_init" >&2
done"""


def exported_functions() -> dict[str, str]:
    """By name, the lines that define each function in bash and export it again."""
    return {
        name[1]: f"{name[1]} {body}\nexport -f {name[1]}\n"
        for variable, body in os.environ.items()
        if (name := _EXPORTED.fullmatch(variable)) and body.startswith("() {")
    }


def pass_on_module(folder: Path) -> dict[str, str]:
    """The variables by which a bash script that the command calls gets `module`, if we have it."""
    # A site that sets BASH_ENV defines `module` there.
    if not any(variable in os.environ for variable in _MODULE) or "BASH_ENV" in os.environ:
        return {}
    functions = exported_functions()
    (folder / FUNCTIONS).write_bytes(os.fsencode("".join(functions.values())))
    # bash expands the value as if it stood in double quotes.
    return {"BASH_ENV": re.sub(r"([\\$`])", r"\\\1", str(folder / FUNCTIONS))}


def define_functions() -> list[str]:
    """Lines for a shell that may or may not be bash."""
    text = "".join(exported_functions().values())
    return [f'[ -z "$BASH_VERSION" ] || eval {shlex.quote(text)}'] if text else []
