"""Doubts about results, each said with its mend and kept on record."""

import warnings

import pytest

from tunekit.algorithms.baselines.random_search import RandomSearch


def on_record(project):
    return project.json("status")["warnings"]


def with_script(project, script, **settings):
    (project.path / "sim.sh").write_text(script)
    command = 'sh "{{spec_dir}}/sim.sh" {{x}}'
    return project.write(command=command, parallel=2, budget=6, **settings)


@pytest.mark.parametrize("workdir", ["spec", "trial"])
def test_a_script_that_rewrites_one_file_in_parallel_is_noticed(project, workdir):
    script = 'cd "$TUNEKIT_SPEC_DIR"; echo $1 > deck.inp; sleep 0.1; echo 1'
    with_script(project, script, workdir=workdir)
    assert "rewrite deck.inp" in project.call("check").output
    assert project.call("run").stderr.count("rewrite deck.inp") == 1
    (warning,) = on_record(project)
    assert "deck.inp" in warning and "parallel: 1" in warning


def test_a_command_that_does_so_is_warned_of_once_also_under_the_flag(project):
    project.write(command="echo {{x}} > deck.inp; sleep 0.05; echo 1", budget=6)
    assert project.call("run", "-j", 2).stderr.count("rewrite deck.inp") == 1
    project.call("run", "--budget", 7)
    assert len(on_record(project)) == 1


def test_logs_and_files_of_one_run_or_slot_are_no_cause(project):
    script = """echo $1 >> runs.log
    for name in slot$TUNEKIT_SLOT trial$TUNEKIT_TRIAL; do echo a$1 > $name; done; sleep 0.1
    for name in slot$TUNEKIT_SLOT trial$TUNEKIT_TRIAL; do echo $1 > $name; done; echo $1"""
    with_script(project, script)
    assert "warning" not in project.call("check").output + project.call("run").output


def test_a_mean_over_fewer_rows_is_noticed_and_count_mends_it(project):
    command = "echo drag; echo 2; echo 4; test {{grid}} = coarse || echo 9"
    drag = {"column": "drag", "pick": "mean"}
    project.write(parameters={"grid": {"choices": ["fine", "coarse"]}}, command=command)
    said = project.write(outputs={"drag": drag}, noise=False, budget=2).call("run").stderr
    assert "2 values" in said and "`count: 3`" in said and len(on_record(project)) == 1
    project.write(outputs={"drag": {**drag, "count": 3}}).call("run", "--keep-results")
    best = project.json("best")
    assert (best["params"], best["value"]) == ({"grid": "fine"}, 5)
    assert sorted(project.statuses()) == ["crashed", "ok"] and not on_record(project)


@pytest.mark.parametrize(("extra", "status"), [({}, 1), ({"default": 0}, 0)])
def test_a_pattern_that_matches_on_stderr_is_pointed_out(project, extra, status):
    psnr = {"regex": r"PSNR (\S+)", **extra}
    project.write(command="echo {{x}}; echo PSNR 41.5 >&2", outputs={"psnr": psnr})
    for command in ("check", "run"):
        assert "stderr (41.5); add `from: stderr`" in project.call(command, expect=status).output
    assert len(on_record(project)) == 1
    project.write(outputs={"psnr": {**psnr, "from": "stderr"}}).call("run", "--keep-results")
    assert project.json("best")["value"] == 41.5 and not on_record(project)


def test_a_result_too_large_to_model_is_named(project):
    project.write(command="echo -3e180 # {{x}}")
    for command in ("check", "run"):
        assert "1e+150 is too large to model" in project.call(command).output
    assert "treated as a crash" in on_record(project)[0]
    assert project.json("status")["best_observed"] is None


def test_the_specs_own_warnings_are_on_record_until_mended(project):
    project.write(command="false {{x}} | cat; echo 1").call("run")
    assert "pipe" in on_record(project)[0]
    project.write(command="echo {{x}}").call("run", "--keep-results")
    assert not on_record(project)


def test_no_warning_of_a_library_reaches_the_user(project, monkeypatch):
    def propose(self, trial, rng):
        return rng.random(1) + (rng.random(1) / 0 < 0)

    monkeypatch.setattr(RandomSearch, "propose", propose)
    with warnings.catch_warnings(record=True, action="always") as shown:
        project.call("run")
    assert not shown and project.statuses() == ["ok"] * 4


def test_an_empty_argument_gets_its_own_hint(project):
    flag = {"choices": ["", "-n"], "start": ""}
    project.write(parameters={"flag": flag}, command="ls {{flag}}")
    assert "write $TUNEKIT_PARAM_flag" in project.call("check", expect=1).stdout


def test_a_ranking_from_a_searchs_cluster_is_doubted(project):
    rows = [[0, 0, 0], [1, 0.1, 1], [0.1, 1, 0.9]]
    rows += [[0.5 + n * step % 0.1 for step in (0.0618, 0.0414, 0.0732)] for n in range(40)]
    lines = [f"{a},{b},{c},{a + 2 * b + 3 * c}" for a, b, c in rows]
    (project.path / "old.csv").write_text("\n".join(["a,b,c,value", *lines]))
    project.write(parameters={name: [0, 1] for name in "abc"}, command=None)
    project.call("import", project.path / "old.csv")
    assert "only 4 clusters" in project.json("screen")["doubt"]
