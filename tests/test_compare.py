"""The benchmark scores what it says it does. No peer is needed."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from benchmarks.compare import page, tables
from benchmarks.compare.cli import main
from benchmarks.compare.ours import new_tuner, outcome, tune
from benchmarks.compare.peers import PEERS, Peer
from benchmarks.compare.problem import Answer, Simulator
from benchmarks.compare.runner import campaign, run_method, run_peers
from benchmarks.compare.score import Score, best_peer, overall, pairs
from benchmarks.compare.slots import slots_by_kind, time_to
from benchmarks.compare.store import Result, Store
from benchmarks.compare.suite import BY_NAME
from benchmarks.problems import least_squares, swarm
from benchmarks.problems.binary import GAUSSIAN2, QUADRATIC, clop
from click.testing import CliRunner

BINARY, FIT = BY_NAME["quadratic-1"], BY_NAME["kowalik-4"]


def results(problem, *regrets):
    return [Result(problem.name, problem.fingerprint, i, r, 9, 1) for i, r in enumerate(regrets)]


def cells(row):
    return [cell.strip() for cell in row.strip("|").split("|")]


def centre(simulator):
    return Answer(simulator.start)


@pytest.mark.parametrize(
    "problem", [QUADRATIC, GAUSSIAN2, *(clop(n, 2) for n in ("log", "flat", "angle", "rosenbrock"))]
)
def test_no_nearby_setting_beats_a_binary_optimum(problem):
    steps = np.random.default_rng(0).normal(0, 0.01, (100, problem.dimension))
    assert max(problem.probability(problem.optimum + step) for step in steps) < problem.best + 1e-9


@pytest.mark.parametrize(
    ("formula", "optimum"),
    [
        (swarm.rosenbrock, [1] * 4),
        (swarm.ackley, [0] * 4),
        (swarm.griewank, [100] * 4),
        (swarm.levy, [1] * 4),
        (swarm.power_sum, [1, 2, 2, 3]),
        (swarm.michalewicz, [2.202906, 1.570796]),
        (swarm.perm, [1, 1 / 2, 1 / 3]),
        (swarm.styblinski_tang, [-2.903534] * 4),
    ],
)
def test_the_swarms_functions_are_zero_at_their_known_optima(formula, optimum):
    assert formula(np.array(optimum, dtype=float)) == pytest.approx(0, abs=1e-7)


@pytest.mark.parametrize(
    ("build", "least"),
    [(least_squares.kowalik_osborne, 3.07505e-4), (least_squares.watson, 2.28767e-3)],
)
def test_classic_fits_have_their_published_minima(build, least):
    fit = build(np.random.default_rng(0))
    assert np.sum(fit.residuals(fit.solution) ** 2) == pytest.approx(least, rel=1e-5)


def test_each_seed_moves_the_optimum_and_keeps_it_in_reach():
    grid = np.linspace(0, 1, 201)[:, None]
    places = set()
    for instance in map(BY_NAME["gaussian2-1"].instance, range(5)):
        values = [instance.truth(point) for point in grid]
        assert min(values) == pytest.approx(instance.best, abs=1e-3)
        places.add(np.argmin(values))
    assert len(places) == 5


def test_the_recommendation_is_scored_on_its_true_value():
    instance = BINARY.instance(3)
    truth = instance.truth(np.array([0.1]))
    inside = campaign(lambda _: Answer([0.1], (truth - 0.1, truth + 0.2)), BINARY, 3)
    outside = campaign(lambda _: Answer([0.1], (truth + 0.1, truth + 0.2)), BINARY, 3)
    assert inside.regret == truth - instance.best > 0
    assert (inside.covered, outside.covered, inside.width) == (1, 0, pytest.approx(0.3))


def test_no_tool_gets_more_than_the_budget():
    with pytest.raises(RuntimeError, match="budget of 100"):
        campaign(lambda simulator: [simulator.loss([0.5]) for _ in range(101)], BINARY, 0)


@pytest.mark.parametrize("problem", [BINARY, FIT], ids=["binary", "calibration"])
def test_slots_spend_the_whole_budget(problem):
    assert campaign(lambda s: tune("random", s, slots=8), problem, 0, 0.2).runs == 20


def test_tuner_and_peers_minimise_the_same_sum():
    simulator = Simulator(FIT, 0, 2)
    tuner = new_tuner("random", simulator)
    trial = tuner.ask()
    tuner.tell(trial, outcome(simulator, trial.params))
    assert tuner.best().value == pytest.approx(simulator.loss(list(trial.params.values())))


def test_peers_resume_and_a_changed_problem_is_run_anew(tmp_path, monkeypatch):
    seeds = []
    peer = Peer(lambda simulator: seeds.append(simulator.seed) or centre(simulator))
    monkeypatch.setitem(PEERS, "centre", peer)
    for problem, count in [(BINARY, 2), (BINARY, 3), (replace(BINARY, budget=50), 1)]:
        run_peers(Store(tmp_path), ["centre"], [problem], count)
    assert seeds == [0, 1, 2, 0]


def test_a_failing_peer_is_shown_and_never_the_best(tmp_path, monkeypatch):
    monkeypatch.setitem(PEERS, "pycma", Peer(lambda simulator: 1 / 0))
    store = Store(tmp_path)
    run_peers(store, ["pycma"], [BINARY], 1)
    assert best_peer(store, BINARY) is None
    assert "fails: ZeroDivisionError" in tables.every_tool(store, [BINARY])


def test_ratios_use_the_mean_or_median_the_best_peer_and_the_floors(tmp_path):
    store = Store(tmp_path)
    store.save("pycma", BINARY, results(BINARY, 0.1, 0.1, 1.0))
    store.save("pycma", FIT, results(FIT, 0.0, 1e-15, 9.0))
    store.save("pybads", BINARY, results(BINARY, 0.2, 0.2, 0.2))
    store.save("pybads", FIT, results(FIT, 1.0, 1.0, 1.0))
    ours = [Score("auto", p, results(p, regret)) for p, regret in [(BINARY, 0.002), (FIT, 1e-9)]]
    assert [a.over(b) for a, b in pairs(store, ours)] == pytest.approx([0.01, 10])
    assert overall([0.01, 10]) == pytest.approx(1)


@pytest.mark.parametrize(
    ("curve", "share"),
    [
        ([9, 9, 1] + [0.5] * 7, 0.3),
        ([0.5, 9] + [0.5] * 8, 0.3),
        ([0.5] * 9 + [2], 2),
        ([1] * 10, 0.1),
    ],
)
def test_a_peers_result_is_reached_once_the_curve_stays_below_it(curve, share, tmp_path):
    result = replace(results(FIT, float(curve[-1]))[0], earlier=tuple(curve[:-1]))
    Store(tmp_path).save("auto", FIT, [result])
    ours = Score("auto", FIT, Store(tmp_path).load("auto", FIT))
    assert ours.share_to_reach(Score("peer", FIT, results(FIT, 1.0))) == share


def test_asking_for_the_curve_leaves_the_campaign_as_it_was():
    plain, traced = (
        campaign(partial(tune, "auto", curve=c), BINARY, 0, 0.3) for c in (False, True)
    )
    assert (len(traced.earlier), traced.regret) == (9, plain.regret)


def test_the_time_to_a_target_is_that_of_the_first_result_at_it():
    assert time_to(2, iter([(0.5, 3), (0.7, 2), (0.9, 1)])) == 0.7
    assert time_to(0, iter([(0.5, 3)])) == np.inf


def test_slots_that_never_get_there_count_as_no_gain():
    row = slots_by_kind([(FIT, (0.25, 0.04)), (FIT, (np.inf, np.inf))]).splitlines()[-1]
    assert cells(row) == ["calibration", "2", "0.50", "0.20", "kowalik-4 never"]


def test_a_method_that_warns_of_a_problem_declines_it():
    assert [result.note for result in run_method("screen-mask", BINARY, [0, 1])] == ["unsuited"]


def test_the_page_names_a_method_that_is_clearly_worse_than_random(tmp_path):
    store, copy = Store(tmp_path), tmp_path / "page.md"
    for problem, regrets in [(BINARY, (0.1, 0.1, 0.5)), (FIT, (0.4, 0.4, 0.4))]:
        store.save("random", problem, results(problem, 0.2, 0.2, 0.2))
        store.save("done", problem, results(problem, *regrets))
    copy.write_text(page.PAGE.read_text())
    page.write_tables(store, [BINARY, FIT], copy)
    (row,) = (line for line in copy.read_text().splitlines() if line.startswith("| `done`"))
    assert cells(row)[-1] == "kowalik-4 2.00"


def test_a_run_that_never_comes_near_counts_as_twice_the_budget():
    reached = [
        replace(result, reached=n) for result, n in zip(results(FIT, 1, 1), (40, None), strict=True)
    ]
    assert Score("auto", FIT, reached).runs_to_come_near == (40 + 200) / 2


def test_held_out_problems_show_only_when_asked_for():
    names = [problem.name for problem in BY_NAME.values() if problem.held_out]
    shown = [CliRunner().invoke(main, command).output for command in (["list"], ["run", "--help"])]
    assert "quadratic-1" in shown[0]
    assert not [name for name in names if name in "".join(shown)]
    assert "needs --held-out" in CliRunner().invoke(main, ["run", "--problem", names[0]]).output
    assert names[0] in CliRunner().invoke(main, ["list", "--held-out"]).output
