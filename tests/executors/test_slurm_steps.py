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
