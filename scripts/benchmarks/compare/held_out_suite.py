"""The held-out problems. Whoever tunes a method does not read this file."""

from benchmarks.compare.designs import conditional, constrained, trade_off
from benchmarks.compare.functions import bbob, calibration, noisy
from benchmarks.problems import held_out_designs as held
from benchmarks.problems import least_squares

HELD_OUT = (
    noisy(bbob("noisy-gallagher-2", 21, 2, 100, "101 peaks", "gallagher"), 1),
    bbob("gallagher-2", 22, 2, 100, "21 peaks", "gallagher"),
    calibration("watson-6", least_squares.watson, 6, 100, "Watson: 31 residuals", "watson"),
    constrained(
        "himmelblau-5", held.HIMMELBLAU, 60, "Himmelblau's process: 5 limits", True, digits=5
    ),
    constrained("exchangers-8", held.EXCHANGERS, 150, "Three heat exchangers: 6 limits", False),
    constrained(
        "noisy-impact-7", held.SIDE_IMPACT, 100, "A car's side impact: 6 limits", False, 0.01
    ),
    trade_off("poloni-2", held.POLONI, 60, "Poloni's: a front in two pieces"),
    trade_off("carrier-6", held.CARRIER, 100, "A bulk carrier: 6 limits"),
    trade_off("noisy-drain-3", held.STORM_DRAIN, 80, "Storm drainage: 2 limits", 0.02),
    conditional("coating-8", held.COATING, 150, "An anti-reflection coating; nested"),
    conditional("matching-10", held.MATCHING, 120, "An impedance match; nested"),
    conditional(
        "noisy-compressors-9", held.COMPRESSORS, 100, "Compressors and their coolers; nested", 0.01
    ),
)
