def test_steps_and_formulas_in_a_job(project, slurm):
    project.write(
        parameters={"x": [0, 1], "y": {"formula": "x + 1"}},
        command=["echo {{= 2 * y}}", "test {{trial}} = 0", "true"],
        outputs={"twice": {}, "rest": {"formula": "twice - 2 * x"}},
        objective={"minimize": "rest"},
        budget=2,
        parallel=2,
    ).call("run")
    assert project.statuses() == ["ok", "crashed"]
    assert round(project.json("best")["value"], 9) == 2
    assert "exit code 1 in step 2 of 3" in project.call("export").stdout


def test_a_series_in_a_job(project, slurm):
    project.write(
        command="printf 't,y\\n0,0\\n2,%s\\n' {{x}} > y.csv",
        outputs={"y": {"file": "y.csv", "column": "y", "at": "t"}},
        objective={"match": {"y": {"values": [0], "at": [1], "scale": 0.5}}},
        keep="crashed",
        budget=1,
    ).call("run")
    (trial,) = project.trials()
    assert round(trial["value"] - trial["params"]["x"] ** 2, 9) == 0
    assert (project.path / trial["series"]["y"]).is_file()
