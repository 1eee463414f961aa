"""Campaigns made quickly, and their reports."""

import html
import json
import re


def awk(program):
    """A simulator that starts in a millisecond."""
    return "awk 'BEGIN { srand({{seed}}); " + program + " }'"


def reading(*names):
    """Outputs that are printed after their names."""
    return {name: {"regex": rf"\b{name} (\S+)"} for name in names}


def lines(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def import_rows(project, rows):
    path = project.path / "rows.json"
    path.write_text(json.dumps(rows))
    project.call("import", path)


def write_report(project):
    path = project.path / "report.html"
    project.call("report", "-o", path)
    return path


def _with_backticks(remark):
    return re.sub("</?code>", "`", remark[0])


class Page:
    """A report's words, and the data that its script is given."""

    def __init__(self, project):
        page = write_report(project).read_text(encoding="utf-8")
        self._body, _, scripts = page.partition('<script id="data" type="application/json">')
        data = json.loads(scripts.partition("</script>")[0])
        self.columns = {column["name"]: column["cells"] for column in data["trials"]["columns"]}
        self._sections = dict(re.findall(r'<section id="(\w+)"(.*?)</section>', self._body, re.S))
        figures = iter(data["figures"])
        self.figures = {
            key: [next(figures) for _ in range(section.count('class="figure"'))]
            for key, section in self._sections.items()
        }

    def words(self, section):
        quoted = re.sub(r"<span>.*?</span>", _with_backticks, self._sections[section], flags=re.S)
        return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", quoted)).split())

    def trace(self, section, name, figure=0):
        (found,) = (t for t in self.figures[section][figure]["data"] if t.get("name") == name)
        return found
