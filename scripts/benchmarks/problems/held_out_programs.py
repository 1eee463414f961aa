"""Held-out real programs and workloads. Whoever tunes a method does not read this file."""

import re
import subprocess
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from benchmarks.problems.design import Design, Workload, choice, real

_SUPPLY = """\
A rectifier with a Zener regulator
V1 mains 0 SIN(0 {0} 50)
R1 mains a {1}
D1 a store rectifier
C1 store 0 {2}u IC={4}
R2 store out {3}
D2 0 out zener
R3 out 0 250
.model rectifier D(IS=1e-9 N=1.7)
.model zener D(BV=5.1 IBV=5m RS=6)
.options reltol=1e-6
.tran 0.2m 0.16 0.14 0.2m UIC
.measure tran least MIN v(out)
.measure tran ripple PP v(out)
.measure tran peak MIN i(V1)
.measure tran power AVG par('-v(mains)*i(V1)')
.end
"""


@lru_cache(maxsize=1000)
def _supply(volts, series, store, ballast):
    """The power drawn plus the capacitor's price; the least output, ripple and peak current."""
    deck = _SUPPLY.format(volts, series, store, ballast, 0.7 * volts)
    run = subprocess.run(["ngspice", "-b"], input=deck, capture_output=True, text=True, check=True)
    least, ripple, peak, power = (
        float(re.search(rf"^{name} += +(\S+)", run.stdout, re.MULTILINE)[1])
        for name in ("least", "ripple", "peak", "power")
    )
    return power + store / 2000, 5 * (1 - least / 5.05), ripple / 0.06 - 1, -peak / 0.2 - 1


SUPPLY = Design(_supply, [(9, 24), (2, 40), (100, 1000), (80, 500)], program="ngspice")

_SIDE = 6
_MOST_STEPS = 100


@lru_cache(maxsize=200)
def _flow(*case):
    """Convection and diffusion in a cube, by central differences."""
    total = sparse.csc_array((1, 1))
    for wind, diffusion in zip(case[:3], np.exp(case[3:]), strict=True):
        bands = [-diffusion - wind, 2 * diffusion, wind - diffusion]
        total = sparse.kronsum(total, sparse.diags(bands, [-1, 0, 1], (_SIDE, _SIDE)))
    return total.tocsc()


def _multiplications(p, matrix):
    size = matrix.shape[0]
    try:
        factors = linalg.spilu(
            matrix,
            10 ** p["drop"],
            p["fill"],
            permc_spec=p["ordering"],
            diag_pivot_thresh=p["pivoting"],
        )
    except RuntimeError:  # the factors are singular
        return 1e6
    work = np.diff(factors.L.indptr) @ np.diff(factors.U.tocsr().indptr)
    uses = []
    inverse = linalg.LinearOperator(
        matrix.shape, lambda v: uses.append(1) or factors.solve(v), dtype=float
    )
    shared = {"A": matrix, "b": np.cos(np.arange(size)), "M": inverse, "rtol": 1e-8}
    with np.errstate(all="ignore"):
        if restart := round(p.get("restart", 0)):
            _, failed = linalg.gmres(restart=restart, maxiter=_MOST_STEPS // restart, **shared)
        else:
            _, failed = linalg.bicgstab(maxiter=_MOST_STEPS // 2, **shared)
    vectors = 3 + min(restart, len(uses)) if restart else 6
    return (
        1e6 if failed else min(1e6, work + len(uses) * (matrix.nnz + factors.nnz + vectors * size))
    )


def _superlu(p, cases):
    """Thousands of multiplications to factor a matrix in part and then solve by iteration."""
    return np.array([_multiplications(p, _flow(*case)) for case in cases]) / 1000


SUPERLU = Workload(
    _superlu,
    {
        "drop": real(-4, -0.3),
        "fill": real(1, 12),
        "ordering": choice("NATURAL", "MMD_ATA", "MMD_AT_PLUS_A", "COLAMD"),
        "pivoting": real(0, 1),
        "solver": choice("gmres", "bicgstab"),
        "restart": real(3, 30, solver=["gmres"]),
    },
    lambda rng, count: rng.normal(size=(count, 6)) * [1.5, 1.5, 1.5, 1, 1, 1],
    tests=50,
    program="SuperLU",
)


def _demands(rng, count):
    level, scatter = rng.lognormal(0, 0.7, (count, 1)), rng.uniform(0.1, 0.6, (count, 1))
    drift = np.cumsum(rng.normal(0, 0.08, (count, 40)), axis=1)
    return level * np.exp(drift + scatter * rng.normal(size=drift.shape))


def _stock(p, demands):
    """The cost of holding, shortage and uneven orders, where an order takes two weeks."""
    forecast = older = newer = stock = demands[:, 0]
    error, cost = 0.2 * forecast, 0
    for demand in demands.T:
        stock = stock + older - demand
        error = error + p["error_memory"] * (np.abs(demand - forecast) - error)
        forecast = forecast + p["memory"] * (demand - forecast)
        wanted = p["cover"] * forecast + p["safety"] * error
        order = forecast + p["stock_gain"] * (wanted - stock) + p["line_gain"] * (forecast - newer)
        order = np.maximum(order, 0)
        cost = cost + np.maximum(stock, -9 * stock) + 2 * np.abs(order - newer)
        older, newer = newer, order
    return cost


STOCK = Workload(
    _stock,
    {
        "memory": real(0.02, 0.9),
        "error_memory": real(0.01, 0.6),
        "cover": real(-0.5, 2.5),
        "safety": real(0, 6),
        "stock_gain": real(0.05, 1),
        "line_gain": real(-0.5, 1),
    },
    _demands,
)
