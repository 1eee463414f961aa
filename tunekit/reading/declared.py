"""Formats that name their columns, or mark their tables, in lines of their own kind."""

import re

from tunekit.reading.blocks import Place
from tunekit.reading.header_lines import Header

_GRACE = re.compile(r'@\s*(?:([xy])axis\s+label|s(\d+)\s+legend|legend\s+string\s+(\d+))\s+"(.*)"')
_VARIABLES = re.compile(r"""(?i)variables\s*=\s*(?=["'a-z\\]|$)""")
_VARIABLE = re.compile(r""""([^"]*)"|'([^']*)'|([^\s,]+)""")
_ZONE = re.compile(r"(?i)zone(?:$|[\s,]+\w+\s*=)")
_SETTING = re.compile(r"(?i),?\s*(?:\w*auxdata\s+\S+|\w+)\s*=")
_BLOCK = re.compile(r"(?i)\b(?:f|datapacking)\s*=\s*(?:fe)?block")
_NODES = re.compile(r"(?i)\b(?:n|nodes)\s*=\s*(\d+)")
_CALCULIX = re.compile(r"[a-z][^()]*?(?:\((.*)\))? ?for set ?\S+ and time +\S+$")
_LAMMPS_START = ("Per MPI rank memory allocation", "Memory usage per processor")
_LAMMPS_END = "Loop time of "
_HINT = re.compile(r"[@&]|(?i:variables|zone)|Per MPI|Memory usage|Loop time|[a-z].* and time ")

LAMMPS_RUN = "a run of LAMMPS"
"""The title of each table of thermodynamic output: together they are one."""


class Declarations:
    """Takes the lines of Grace (GROMACS .xvg), Tecplot, CalculiX and LAMMPS that are no rows."""

    def __init__(self) -> None:
        self.title: tuple[str, Place] | None = None
        """Of the next table."""
        self.refusal: str | None = None
        self.row_limit: int | None = None
        self._names: list[str] = []
        self._legends: dict[int, str] = {}
        self._axes: dict[str, str] = {}
        self._format = ""
        self._in_variables = self._in_zone = False
        self._parts = 0
        """How many zones or data sets have begun."""
        self._place, self._text = (0, 0), ""

    def take(self, line: str, place: Place) -> bool:
        """Whether the line, without padding, is one of these. It then ends the table above."""
        if (self._in_variables or self._in_zone) and self._goes_on(line):
            return True
        if not _HINT.match(line):
            return False
        if line.startswith("@") and (self._format == "grace" or re.match(r"@\s*[a-zA-Z]", line)):
            return self._grace(line, place)
        if line == "&" and self._format == "grace":
            self._parts += 1
            self.title = f"set {self._parts}", place
        elif variables := _VARIABLES.match(line):
            self._begin("tecplot", line, place)
            self._in_variables, self._names = True, _variables(line[variables.end() :])
        elif self._format == "tecplot" and _ZONE.match(line):
            self._parts += 1
            self.title, self._in_zone = (f"{line} (zone {self._parts})", place), True
            self.refusal = self.row_limit = None
            self._zone(line)
        elif calculix := _CALCULIX.match(line):
            self._begin("calculix", line, place)
            self._names = [name.strip() for name in (calculix[1] or "").split(",")]
            self.title = line, place
        elif line.startswith(_LAMMPS_START):
            self.title = LAMMPS_RUN, place
        else:
            return line.startswith(_LAMMPS_END)
        return True

    def header(self, width: int) -> Header | None:
        """The names for the next table, if they were declared. They may not fit its width."""
        names = self._names
        if self._format == "grace":
            legends = [self._legends.get(n, "") for n in range(max(self._legends, default=-1) + 1)]
            if width == 2:
                legends = [self._legends.get(self._parts, self._axes.get("y", ""))]
            elif len(legends) != width - 1:
                legends = [*legends, *[""] * width] if len(legends) == 1 else [""] * width
            names = [self._axes.get("x", ""), *legends][:width]
        elif self._format == "calculix":
            names = [""] * (len(names) == width - 1) + names if any(names) else [""] * width
        return Header([names], self._place, self._text, ruled=True) if self._format else None

    def table_began(self) -> None:
        self.title = None
        if self._format == "calculix":
            self._format = ""

    def _begin(self, name: str, line: str, place: Place) -> None:
        self._format, self._place, self._text = name, place, line

    def _grace(self, line: str, place: Place) -> bool:
        if label := _GRACE.match(line):
            self._begin("grace", line, place)
            if label[1]:
                self._axes[label[1]] = label[4]
            elif (number := int(label[2] or label[3])) < 10_000:
                self._legends[number] = label[4]
        return self._format == "grace"

    def _goes_on(self, line: str) -> bool:
        if self._in_variables and (line[0] in "\"'," or not (self._names or _HINT.match(line))):
            self._names += _variables(line)
            return True
        if _SETTING.match(line) and not _VARIABLES.match(line):
            self._zone(line)
            return True
        self._in_variables = self._in_zone = False
        return False

    def _zone(self, line: str) -> None:
        settings = re.sub(r'"[^"]*"', "", line)
        if _BLOCK.search(settings):
            self.refusal = "the Tecplot zone is packed in blocks, not rows; write it as POINT"
        if nodes := _NODES.search(settings):
            self.row_limit = int(nodes[1])  # The elements that follow are no values.


def _variables(text: str) -> list[str]:
    return ["".join(name).strip() for name in _VARIABLE.findall(text)]
