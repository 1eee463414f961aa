"""Tiny models for real programs: minisat, CalculiX and SWMM."""

import re
import subprocess
from functools import cache, lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.problems.design import Design, Workload, choice, real
from benchmarks.problems.least_squares import LeastSquares


@cache
def _clauses(seed):
    """Random 3-SAT, at the ratio of clauses to variables where it is hardest."""
    rng = np.random.default_rng(seed)
    variables = int(rng.integers(60, 120))
    count = round(4.26 * variables)
    picked = rng.random((count, variables)).argsort(axis=1)[:, :3] + 1
    lines = (f"{a} {b} {c} 0\n" for a, b, c in picked * rng.choice([-1, 1], picked.shape))
    return f"p cnf {variables} {count}\n" + "".join(lines)


def _minisat(p, cases):
    """The conflicts that it needs. They depend on nothing but the options and the instance."""
    options = [
        f"-var-decay={1 - 10 ** p['forget']:.6f}",
        f"-cla-decay={1 - 10 ** p['forget_clauses']:.6f}",
        f"-rnd-freq={p.get('frequency', 0):.6f}",
        f"-rfirst={round(10 ** p['first_restart'])}",
        f"-phase-saving={['none', 'limited', 'full'].index(p['phases'])}",
        f"-ccmin-mode={['none', 'basic', 'deep'].index(p['minimise'])}",
        *(["-luby"] if p["restarts"] == "luby" else ["-no-luby", f"-rinc={p['growth']:.6f}"]),
    ]

    def conflicts(seed):
        run = subprocess.run(
            ["minisat", *options], input=_clauses(int(seed)), capture_output=True, text=True
        )
        return 1 + int(re.search(r"conflicts +: (\d+)", run.stdout)[1])

    return np.array([conflicts(seed) for seed in cases])


MINISAT = Workload(
    _minisat,
    {
        "forget": real(-3, -0.3),
        "forget_clauses": real(-4, -0.5),
        "random": choice("off", "on"),
        "frequency": real(0, 0.5, random=["on"]),
        "first_restart": real(0.3, 3),
        "restarts": choice("luby", "geometric"),
        "growth": real(1.1, 3, restarts=["geometric"]),
        "phases": choice("none", "limited", "full"),
        "minimise": choice("none", "basic", "deep"),
    },
    lambda rng, count: rng.integers(2**31, size=count),
    tests=100,
    program="minisat",
)

_BRACKET = """\
*NODE, NSET=ALL
{nodes}
*ELEMENT, TYPE=CPS8, ELSET=PLATE
{elements}
*NSET, NSET=WALL
1, 2, 3
*NSET, NSET=TIP
38
*MATERIAL, NAME=STEEL
*ELASTIC
210000, 0.3
*SOLID SECTION, ELSET=PLATE, MATERIAL=STEEL
5
*BOUNDARY
WALL, 1, 2
*STEP
*STATIC
*CLOAD
TIP, 2, -2000
*NODE PRINT, NSET=TIP
U
*EL PRINT, ELSET=PLATE
S
*END STEP
"""
_CORNERS_THEN_SIDES = np.array([1, 7, 9, 3, 4, 8, 6, 2])


@lru_cache(maxsize=1000)
def _bracket(*heights):
    """A tapered plate's volume; its tip's deflection, and the peak stress in each third."""
    along = np.linspace(0, 300, 13)
    outline = np.interp(along, [0, 100, 200, 300], heights)
    places = [(x, side * h) for x, h in zip(along, outline, strict=True) for side in (-0.5, 0, 0.5)]
    nodes = (f"{i}, {x:.1f}, {y:.9f}" for i, (x, y) in enumerate(places, 1))
    elements = (", ".join(map(str, [i + 1, *(6 * i + _CORNERS_THEN_SIDES)])) for i in range(6))
    with TemporaryDirectory() as folder:
        deck = _BRACKET.format(nodes="\n".join(nodes), elements="\n".join(elements))
        Path(folder, "bracket.inp").write_text(deck)
        subprocess.run(["ccx", "bracket"], cwd=folder, capture_output=True, check=True)
        lines = Path(folder, "bracket.dat").read_text().splitlines()
    tip, *points = (line.split() for line in lines if re.match(r" +\d", line))
    xx, yy, _, xy = np.array(points, dtype=float)[:, 2:6].T
    stresses = np.sqrt(xx**2 - xx * yy + yy**2 + 3 * xy**2).reshape(3, -1).max(axis=1)
    return 5 * np.trapezoid(outline, along), -float(tip[2]) / 1.9 - 1, *(stresses / 160 - 1)


BRACKET = Design(_bracket, [(30, 100), (20, 90), (15, 80), (8, 60)], program="ccx")

_CATCHMENT = """\
[OPTIONS]
FLOW_UNITS LPS
INFILTRATION HORTON
FLOW_ROUTING KINWAVE
START_DATE 06/01/2020
END_DATE 06/01/2020
END_TIME 03:00:00
WET_STEP 00:01:00
DRY_STEP 00:01:00
ROUTING_STEP 60
[RAINGAGES]
gauge INTENSITY 0:15 1 TIMESERIES storm
[SUBCATCHMENTS]
town gauge inlet 10 {0} {1} 1 0
[SUBAREAS]
town 0.015 {2} {3} 3 0 OUTLET
[INFILTRATION]
town {4} 4 3 7 0
[JUNCTIONS]
inlet 10 3
[OUTFALLS]
river 8 FREE
[CONDUITS]
sewer inlet river 900 {5} 0 0
[XSECTIONS]
sewer CIRCULAR 2 0 0 0
[TIMESERIES]
storm 0:00 6 0:15 14 0:30 4 0:45 0 1:00 25 1:15 48 1:30 18 1:45 5 2:00 0
"""
# Paved share, width, roughness of grass, storage on paving, infiltration, roughness of the sewer.
_LOW, _HIGH = np.array([15, 100, 0.05, 0.3, 15, 0.01]), np.array([70, 900, 0.4, 3, 70, 0.03])


def _flows(point):
    """The sewer's flow every five minutes, in hundreds of litres a second."""
    from swmm.toolkit import solver
    from swmm.toolkit.shared_enum import LinkResult

    with TemporaryDirectory() as folder:
        model, report, results = (Path(folder, f"town.{end}") for end in ("inp", "rpt", "out"))
        model.write_text(_CATCHMENT.format(*(_LOW + (_HIGH - _LOW) * point)))
        solver.swmm_open(str(model), str(report), str(results))
        solver.swmm_start(0)
        flows = []
        while solver.swmm_step():
            flows.append(solver.link_get_result(0, LinkResult.FLOW))
        solver.swmm_end()
        solver.swmm_close()
    return np.array(flows[9::5]) / 100


def catchment(rng):
    """A hydrograph to match, which the model itself gave at a random setting."""
    solution = rng.uniform(0.15, 0.85, len(_LOW))
    measured = _flows(solution)
    return LeastSquares(lambda point: _flows(point) - measured, solution)
