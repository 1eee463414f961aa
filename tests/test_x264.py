"""The example of a trade-off, through the real command line and the real encoder."""

import re
import runpy
import shutil
import subprocess

from tests.project import until
from tests.support import ROOT, need_program

RUN = ("--budget", 20, "-j", 1)


def test_the_front_is_as_x264_measures_it_and_survives_a_kill(project):
    need_program("x264")
    place = project.path / "x264"
    shutil.copytree(ROOT / "configs" / "x264", place, ignore=shutil.ignore_patterns("*.tunekit"))
    runpy.run_path(str(place / "generate.py"))
    project.spec = place / "spec.yaml"
    assert "warning" not in project.call("run", *RUN).stderr
    front, tried = project.json("best")["front"], [trial["params"] for trial in project.trials()]

    rates, pictures = ([each["outputs"][name] for each in front] for name in ("kbit_s", "ssim_db"))
    assert len(front) > 2 and rates[-1] <= 150
    assert rates == sorted(set(rates)) and pictures == sorted(set(pictures))
    # Measure one design without tunekit, so that a misread output cannot pass.
    options = "--crf {crf} --qcomp {qcomp} --bframes {b_frames} --subme {refinement} "
    options += "--aq-mode {adaptive} --aq-strength {strength} --ssim --no-psy --threads 1"
    command = ["x264", *options.format(**front[1]["params"]).split(), "-o", "it.264", "clip.y4m"]
    printed = subprocess.check_output(command, cwd=place, stderr=subprocess.STDOUT, text=True)
    assert float(re.search(r"([\d.]+)db", printed)[1]) == pictures[1]
    assert abs((place / "it.264").stat().st_size * 8 / 1000 - rates[1]) < 0.01

    shutil.rmtree(place / "spec.tunekit")
    driver = project.start(*RUN)
    until(lambda: "[14/20]" in project.said())
    driver.kill()
    driver.wait()
    project.call("run", *RUN)
    assert [trial["params"] for trial in project.trials()] == tried
    assert project.json("best")["front"] == front
