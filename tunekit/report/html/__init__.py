"""A campaign as one HTML file that needs no network."""

import time

from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from tunekit import __version__
from tunekit.record.view import View
from tunekit.report.html.cases import case_by_case
from tunekit.report.html.correlation import correlation
from tunekit.report.html.crashes import crashes
from tunekit.report.html.front import front
from tunekit.report.html.match import match
from tunekit.report.html.method import method
from tunekit.report.html.overview import cards, difference, heading, parameter_rows
from tunekit.report.html.progress import progress
from tunekit.report.html.ranking import ranking
from tunekit.report.html.series import measured_series
from tunekit.report.html.study import Study
from tunekit.report.html.surrogate import surrogate
from tunekit.report.html.timeline import timeline
from tunekit.report.html.trials import trial_table
from tunekit.report.html.trust import remarks
from tunekit.report.limits import constraint_table
from tunekit.report.outputs import output_table

__all__ = ["render_report"]

_SECTIONS = (
    *(front, case_by_case, match, correlation),
    *(progress, surrogate, ranking, crashes, timeline, method),
)


def render_report(view: View) -> str:
    study = Study(view)
    sections = measured_series(study)
    sections += [section for build in _SECTIONS if (section := build(study))]
    figures = [figure.for_plotly() for section in sections for figure in section.figures]
    templates = Environment(
        loader=PackageLoader(__name__, "page"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    page = templates.get_template("report.html.j2").render(
        heading=heading(study),
        cards=cards(study),
        feasible=not study.best or study.best["feasible"],
        difference=difference(study),
        remarks=remarks(study),
        parameters=parameter_rows(study),
        outputs=study.best and output_table(study.best, study.ledger, study.problem),
        constraints=study.best and constraint_table(study.best),
        sections=sections,
        data={
            "figures": figures,
            "designs": [d for section in sections for d in section.designs],
            "trials": trial_table(study),
        },
        plotly=get_plotlyjs() if figures else "",
        version=__version__,
        written=time.strftime("%Y-%m-%d %H:%M %Z"),
    )
    # A file name can hold bytes that are no text.
    return page.encode(errors="replace").decode()
