"""The held-out problems. Whoever tunes a method does not read this file."""

from benchmarks.compare.designs import constrained, continuous, over_cases, trade_off, with_choices
from benchmarks.compare.functions import bbob, calibration, noisy
from benchmarks.problems import held_out_designs as held
from benchmarks.problems import held_out_landscapes as made
from benchmarks.problems import held_out_programs as programs
from benchmarks.problems import least_squares

HELD_OUT = (
    noisy(bbob("noisy-gallagher-2", 21, 2, 100, "101 peaks", "gallagher"), 1),
    continuous("throw-2", "binary", made.THROW, 150, "A ball that must land in a pit"),
    continuous("moulding-3", "binary", made.MOULDING, 200, "A part with four ways to be faulty"),
    continuous("packet-4", "binary", made.PACKET, 300, "A radio packet that may fade or collide"),
    continuous("queues-3", "noisy", made.QUEUES, 150, "Queues in a row, with exponential waits"),
    continuous("overhaul-2", "noisy", made.OVERHAUL, 150, "Maintenance, with rare failures"),
    continuous("noisy-reactor-3", "noisy", made.REACTOR, 100, "A reactor's yield", 0.03),
    continuous("lens-4", "noise-free", made.LENS, 120, "A doublet's blur: a narrow valley"),
    continuous("antennas-5", "noise-free", made.ANTENNAS, 120, "The highest side lobe: kinks"),
    continuous("charges-7", "noise-free", made.CHARGES, 120, "Thomson's charges on a sphere"),
    calibration("arm-8", made.arm, 8, 30, "A robot's arm: 16 residuals", "arm"),
    calibration(
        "noisy-epidemic-4", made.epidemic, 4, 80, "An epidemic: 15 residuals", "epidemic", 0.03
    ),
    continuous("noisy-slide-20", "many-parameters", made.SLIDE, 200, "The quickest descent", 0.003),
    continuous("fin-80", "many-parameters", made.FIN, 300, "A cooling fin's profile"),
    with_choices("laminate-12", made.LAMINATE, 100, "Seven angles for each ply of a plate"),
    with_choices("noisy-water-9", made.WATER_MAIN, 120, "Pipes and a pump from catalogues", 0.01),
    over_cases(
        "superlu-6", programs.SUPERLU, 300, "SuperLU's incomplete factors, and a Krylov solver"
    ),
    over_cases("stock-6", programs.STOCK, 300, "A rule for ordering stock, over demand histories"),
    over_cases("stock-6-short", programs.STOCK, 100, "The same"),
    constrained(
        "ngspice-supply-4", programs.SUPPLY, 50, "ngspice: a power supply with 3 limits", False
    ),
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
    with_choices("coating-8", held.COATING, 150, "An anti-reflection coating; nested"),
    with_choices("matching-10", held.MATCHING, 120, "An impedance match; nested"),
    with_choices(
        "noisy-compressors-9", held.COMPRESSORS, 100, "Compressors and their coolers; nested", 0.01
    ),
)
