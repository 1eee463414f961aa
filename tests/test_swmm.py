"""The sewer example and its tutorial, through the real command line and the real SWMM."""

import re
import shutil

from tests.report.reporting import Page
from tests.support import ROOT, need_package
from tests.test_docs import blocks, follow, page

EXAMPLE = ROOT / "configs" / "swmm"


def test_the_tutorial_quotes_the_example():
    for language, file in (("yaml", "spec.yaml"), ("text", "sewer.inp.tpl"), ("csv", "logger.csv")):
        quoted = blocks("calibration", language)
        assert quoted and all(block in (EXAMPLE / file).read_text() for block in quoted)


def test_the_tutorial_finds_the_values_that_the_readings_were_made_with(project):
    need_package("swmm")
    for name in ("spec.yaml", "sewer.inp.tpl", "logger.csv"):
        shutil.copy(EXAMPLE / name, project.path)
    printed = follow(page("calibration"), project.path)
    (shown,) = blocks("calibration", "output")
    assert shown in printed and "0 crashed" in printed
    project.spec = project.path / "spec.yaml"
    best = project.json("best")
    assert best["fit"]["flow"]["points"] == 77
    assert best["fit"]["flow"]["test"]["nse"] > 0.98
    truth = dict(re.findall(r"`(\w+)` (\d\.\d+)", (EXAMPLE / "README.md").read_text()))
    assert truth.keys() == best["uncertainty"].keys()
    for name, found in best["uncertainty"].items():
        low, high = found["interval"]
        assert found["determined"] and low < float(truth[name]) < high
    assert "Your start, test window 92 29.1 +10 0.669" in Page(project).words("series_0")
    assert "{{" not in (project.path / "calibrated" / "sewer.inp").read_text()
