"""The problems on which `auto` may be tuned, and the whole suite."""

from dataclasses import replace

from benchmarks.compare.designs import constrained, continuous, over_cases, trade_off, with_choices
from benchmarks.compare.functions import bbob, binary, calibration, metrics, noisy, swarm_instance
from benchmarks.compare.held_out_suite import HELD_OUT
from benchmarks.compare.problem import KINDS, Problem
from benchmarks.problems import conditional as choices
from benchmarks.problems import constrained as limits
from benchmarks.problems import landscapes as made
from benchmarks.problems import least_squares as fits
from benchmarks.problems import programs, workloads
from benchmarks.problems import trade_offs as fronts
from benchmarks.problems.binary import GAUSSIAN2, QUADRATIC, clop

MANY = "many-parameters"
TUNING = (
    binary("quadratic-1", QUADRATIC, 100, "IBR's Quadratic", "sphere"),
    binary("gaussian2-1", GAUSSIAN2, 100, "IBR's Gaussian2: two peaks", "gaussians"),
    binary("clop-rosenbrock-2", clop("rosenbrock"), 100, "CLOP's curved ridge", "rosenbrock"),
    binary("clop-log-3", clop("log", 3), 300, "CLOP's lopsided peak", "clop"),
    binary("clop-flat-1", clop("flat"), 100, "CLOP's FLAT: success from 50% to 55%", "clop"),
    binary("clop-angle-2", clop("angle", 2), 100, "CLOP's kink at the peak", "clop"),
    noisy(bbob("noisy-sphere-6", 1, 6, 100, "sphere", "sphere"), 3),
    noisy(bbob("noisy-rosenbrock-2", 8, 2, 100, "a curved valley", "rosenbrock"), 1),
    noisy(bbob("noisy-schaffers-3", 17, 3, 100, "rugged", "schaffers"), 1, outliers=True),
    noisy(bbob("noisy-powers-4", 14, 4, 100, "different powers", "powers"), 0.3, growth=0.2),
    Problem("swarm-2", "noisy", 2, 100, swarm_instance, 0.01, True, "ESPO's swarm", "swarm"),
    continuous("log-normal-4", "noisy", made.LOG_NORMAL, 150, "Log-normal noise of varying size"),
    continuous("disasters-3", "noisy", made.DISASTERS, 150, "Rare, large losses"),
    bbob("rosenbrock-2", 8, 2, 100, "a curved valley", "rosenbrock"),
    bbob("valley-5", 9, 5, 150, "a rotated, curved valley", "rosenbrock"),
    bbob("rastrigin-3", 15, 3, 100, "many local minima", "rastrigin"),
    bbob("ellipsoid-4", 10, 4, 150, "rotated, condition 1e6", "ellipsoid"),
    bbob("powers-10", 14, 10, 150, "rotated sum of different powers", "powers"),
    bbob("sector-5", 6, 5, 100, "a lopsided bowl", "sector"),
    continuous("lopsided-6", "noise-free", made.LOPSIDED, 100, "A smooth, lopsided bowl"),
    metrics("few-matter-47", 47, 8, 3),
    metrics("all-matter-47", 47, 47, 3),
    metrics("noisy-metrics-20", 20, 10, 6, size=0.02),
    calibration("kowalik-4", fits.kowalik_osborne, 4, 100, "An enzyme: 11 residuals", "kowalik"),
    calibration("noisy-wave-5", fits.oscillator, 5, 100, "A wave: 12 residuals", "wave", 0.05),
    replace(
        calibration("swmm-6", programs.catchment, 6, 40, "SWMM: 34 flows", "swmm"), program="SWMM"
    ),
    replace(bbob("ellipsoid-20", 2, 20, 200, "condition 1e6", "ellipsoid"), kind=MANY),
    replace(bbob("rosenbrock-40", 8, 40, 300, "a curved valley", "rosenbrock"), kind=MANY),
    replace(noisy(bbob("noisy-sphere-20", 1, 20, 200, "sphere", "sphere"), 3), kind=MANY),
    continuous("hartmann-100", MANY, made.HIDDEN_HARTMANN, 250, "Six of the parameters matter"),
    with_choices("flags-20", made.FLAGS, 80, "Switches that act alone and in pairs"),
    with_choices("pipeline-10", made.PIPELINE, 120, "Six choices a stage; neighbours interact"),
    with_choices("shifted-8", made.SHIFTED, 100, "Four choices of six move the best of four reals"),
    with_choices("noisy-catalogue-3", made.CATALOGUE, 120, "One choice of 40, and two reals", 0.05),
    constrained("ccx-bracket-4", programs.BRACKET, 50, "CalculiX: a plate with 4 limits", True),
    constrained("waves-2", limits.WAVES, 60, "Gramacy's toy: 2 limits, three local minima", False),
    constrained("spring-3", limits.SPRING, 100, "A coil spring: 4 limits", False),
    constrained(
        "welded-beam-4", limits.WELDED_BEAM, 100, "A welded beam: 5 limits", True, digits=4
    ),
    constrained("stepped-beam-10", limits.STEPPED_BEAM, 150, "A cantilever: 6 limits", True),
    constrained(
        "noisy-vessel-4", limits.PRESSURE_VESSEL, 100, "A pressure vessel: 3 limits", True, 0.02
    ),
    constrained(
        "noisy-reducer-7", limits.SPEED_REDUCER, 100, "Golinski's gearbox: 6 limits", False, 0.005
    ),
    trade_off("four-bar-4", fronts.FOUR_BAR_TRUSS, 60, "A truss's volume and sag"),
    trade_off("disc-brake-4", fronts.DISC_BRAKE, 80, "A brake's mass and stopping time: 3 limits"),
    trade_off("injector-4", fronts.INJECTOR, 80, "A rocket's injector"),
    trade_off("dtlz2-6", fronts.SPHERE, 100, "DTLZ2, off centre: a concave front"),
    trade_off(
        "noisy-branin-currin-2", fronts.BRANIN_CURRIN, 60, "Branin's and Currin's functions", 0.02
    ),
    trade_off(
        "noisy-two-bar-3", fronts.TWO_BAR_TRUSS, 80, "A truss's volume and stress: 1 limit", 0.02
    ),
    with_choices("tree-9", choices.TREE, 60, "Jenatton's tree, off centre; nested"),
    with_choices("rocket-9", choices.ROCKET, 120, "A launcher's stages and fuels; nested"),
    with_choices("low-pass-8", choices.LOW_PASS, 100, "A filter's window; nested"),
    with_choices("controller-7", choices.CONTROLLER, 80, "P, PI, PD or PID with a filter; nested"),
    with_choices(
        "noisy-branches-9", choices.BRANCHES, 120, "Three functions, the best the hardest", 0.03
    ),
    with_choices(
        "noisy-absorber-8", choices.ABSORBER, 120, "One or two vibration absorbers; nested", 0.02
    ),
    over_cases("minisat-9", programs.MINISAT, 300, "minisat's conflicts on random 3-SAT"),
    over_cases("minisat-9-short", programs.MINISAT, 100, "The same"),
    over_cases("run-times-7", workloads.RUN_TIMES, 300, "Heavy-tailed; hard cases differ"),
    over_cases("run-times-7-short", workloads.RUN_TIMES, 100, "The same"),
    over_cases("bowls-4", workloads.BOWLS, 300, "Each case has its own level and optimum"),
    over_cases("cut-offs-5", workloads.CUT_OFFS, 300, "Bold settings time out on a few cases"),
)
_BOTH = (*TUNING, *(replace(problem, held_out=True) for problem in HELD_OUT))
SUITE = tuple(sorted(_BOTH, key=lambda problem: KINDS.index(problem.kind)))
BY_NAME = {problem.name: problem for problem in SUITE}
