"""The benchmark's problems have the optima, the noise and the scoring that they claim."""

import re
from itertools import combinations

import numpy as np
import pytest
from benchmarks.compare.design_peers import Runs, scipy_solver
from benchmarks.compare.designs import optimum
from benchmarks.compare.ours import tune
from benchmarks.compare.peers import PEERS
from benchmarks.compare.problem import KINDS, Answer, Simulator
from benchmarks.compare.runner import campaign
from benchmarks.compare.score import best_peer
from benchmarks.compare.store import Store
from benchmarks.compare.suite import BY_NAME, SUITE
from benchmarks.problems import landscapes, optima, programs
from benchmarks.problems.design import Design

from tests.support import need_package, need_program

MADE = [problem for problem in SUITE if problem.solve and not problem.program]


def test_a_third_of_each_kind_is_held_out_and_from_families_of_its_own():
    for kind in KINDS:
        assert 0.3 <= np.mean([p.held_out for p in SUITE if p.kind == kind]) <= 0.4, kind
    assert not {p.family for p in SUITE if p.held_out} & {p.family for p in SUITE if not p.held_out}
    assert len(BY_NAME) == len(SUITE)


def test_the_kept_optima_are_the_published_ones():
    sources = {p.name: p.solve.args[0] for p in MADE if hasattr(p.solve, "args")}
    published = {name: source.published for name, source in sources.items() if source.published}
    assert len(published) > 10
    assert {name: optimum(name)["best"] for name in published} == pytest.approx(published, rel=3e-5)


def test_the_peers_stored_results_are_for_the_problems_as_they_are_and_beat_no_optimum():
    need_package("cocoex")
    for problem in (problem for problem in SUITE if not problem.program):
        assert best_peer(Store(), problem), problem.name
        least = min(r.regret or 0 for peer in PEERS for r in Store().load(peer, problem))
        # A rounded limit lets a run lie past the true one, which moves the last digit.
        digits = re.search(r"printed to (\d) digits", problem.about)
        slack = 10.0 ** (1 - int(digits[1])) if digits else problem.floor
        assert least >= -slack or problem.name == "swarm-2", problem.name  # a sampled truth


@pytest.mark.parametrize("source", [landscapes.LOG_NORMAL, landscapes.DISASTERS])
def test_skewed_runs_average_to_the_true_value_and_mostly_lie_below_it(source):
    rng, setting = np.random.default_rng(0), source.setting([0.7] * len(source.parameters))
    runs = [source.draw(setting, rng) for _ in range(5000)]
    assert np.mean(runs) == pytest.approx(source.formula(setting), rel=0.12)
    assert np.median(runs) < 0.7 * np.mean(runs)


def test_an_infeasible_answer_counts_as_the_worst():
    problem = BY_NAME["waves-2"]
    starts = [campaign(lambda s: Answer(s.start), problem, seed) for seed in range(3)]
    known = optimum("waves-2")
    assert {(r.feasible, r.reached) for r in starts} == {(0, None)}
    assert [r.regret for r in starts] == pytest.approx([known["worst"] / known["best"] - 1] * 3)


def test_runs_are_counted_to_the_first_that_is_feasible_and_near():
    problem, seen = BY_NAME["waves-2"], []
    simulator = Simulator(problem, 0, problem.budget)
    observe = simulator.observe
    simulator.observe = lambda point: seen.append(observe(point)) or seen[-1]
    scipy_solver("COBYQA", simulator)
    near = [max(limits) <= 0 and value <= 1.01 * 0.599788 for value, *limits in seen]
    assert (len(seen), simulator.reached) == (60, near.index(True) + 1)


def test_a_peer_recommends_its_best_feasible_run_or_else_the_nearest():
    runs = Runs(Simulator(BY_NAME["waves-2"], 0, 1))
    runs.points = [[0], [1], [2]]
    assert runs.answer(np.array([[1, 0.1, 0], [3, 0, -1], [2, -1, 0]])).point == [2]
    assert runs.answer(np.array([[1, 0.3, 0], [3, 0.1, -1], [2, 0.2, 0]])).point == [1]


def test_the_best_staircase_is_the_best_of_all_subsets():
    x = np.random.default_rng(0).random(9)
    front = np.transpose([x, (1 - x) ** 2])
    best = max(optima.volume(np.array(chosen)) for chosen in combinations(front, 3))
    assert optima.best_staircase(front, 3) == pytest.approx(best)
    assert 0.95 * best < optima.volume(optima.best_subset(front, 3)) <= best + 1e-12


def test_a_front_loses_its_infeasible_points():
    instance, rng = BY_NAME["disc-brake-4"].instance(0), np.random.default_rng(0)
    points = rng.random((60, 4))
    feasible = np.array([max(instance.observe(point, rng)[2:]) <= 0 for point in points])
    assert 0 < instance.truth(points) == instance.truth(points[feasible]) < 1
    assert (instance.truth(points[~feasible]), instance.met(points)) == (1, feasible.mean())


def test_the_search_for_a_constrained_optimum_finds_a_known_one():
    disc = Design(lambda x, y: (x + y + 3, x**2 + y**2 - 1), [(-1, 1)] * 2)
    assert optima.constrained(disc, starts=2)["best"] == pytest.approx(3 - np.sqrt(2))


def test_an_inactive_parameter_changes_nothing():
    simulator = Simulator(BY_NAME["tree-9"], 0, 3)
    setting = {"root": "l", "left": "a", "a": 0.2, "shared_l": 0.4}
    changes = ({}, {"b": 0.9, "right": "d", "d": 0.1}, {"a": 0.9})
    plain, idle, moved = (simulator.loss(simulator.point(setting | each)) for each in changes)
    assert plain == idle != moved


def test_cases_differ_and_none_is_a_test_case():
    simulator = Simulator(BY_NAME["bowls-4"], 0, 41)
    losses = [simulator.loss(simulator.start, case) for case in [*range(40), 0]]
    assert len(set(losses)) == 40
    tests = programs.MINISAT.cases(np.random.default_rng([0, 5]), programs.MINISAT.tests)
    assert not set(tests) & set(programs.MINISAT.cases(np.random.default_rng([0, 0]), 100))


@pytest.mark.parametrize("name", ["spring-3", "tree-9", "flags-20", "bowls-4"])
def test_tuner_takes_each_kind(name):
    result = campaign(lambda simulator: tune("random", simulator), BY_NAME[name], 0, 0.08)
    assert result.runs == round(0.08 * BY_NAME[name].budget)
    assert result.regret > 0


@pytest.mark.parametrize("problem", [p for p in SUITE if p.program], ids=lambda p: p.name)
def test_real_programs_repeat_themselves_and_follow_their_settings(problem):
    if problem.program == "SWMM":
        need_package("swmm")
    elif problem.program != "SuperLU":  # which comes with SciPy
        need_program(problem.program)
    simulator = Simulator(problem, 0, 3)
    case = [0] * bool(simulator.instance.cases)
    runs = [simulator.observe(np.full(problem.dimension, x), *case) for x in (0.3, 0.3, 0.7)]
    assert np.all(np.isfinite(runs))
    assert np.array_equal(runs[0], runs[1])
    assert not np.array_equal(runs[0], runs[2])


def test_the_bracket_bends_as_beam_theory_says():
    need_program("ccx")
    volume, deflection, *_ = programs.BRACKET.formula(40, 40, 40, 40)
    assert volume == pytest.approx(5 * 40 * 300)
    assert 1.9 * (deflection + 1) == pytest.approx(
        4 * 2000 * 300**3 / (210000 * 5 * 40**3), rel=0.03
    )
