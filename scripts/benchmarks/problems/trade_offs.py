"""Designs with several objectives."""

import numpy as np

from benchmarks.problems.design import Design

ROOT2 = np.sqrt(2)


def _four_bar_truss(a, b, c, d):
    volume = 200 * (2 * a + ROOT2 * b + np.sqrt(c) + d)
    return volume, 0.01 * (2 / a + 2 * ROOT2 / b - 2 * ROOT2 / c + 2 / d)


def _two_bar_truss(left, right, height):
    long, short = np.hypot(4, height), np.hypot(1, height)
    stress = np.maximum(20 * long / left, 80 * short / right) / height
    return left * long + right * short, stress, stress / 1e5 - 1


def _disc_brake(inner, outer, force, faces):
    squares, cubes = outer**2 - inner**2, outer**3 - inner**3
    return (
        4.9e-5 * squares * (faces - 1),
        9.82e6 * squares / (force * faces * cubes),
        1 - (outer - inner) / 20,
        force / (3.14 * squares) / 0.4 - 1,
        2.22e-3 * force * cubes / squares**2 - 1,
    )


def _injector(a, h, o, t):
    """From the flow angle, the areas for hydrogen and oxygen, and the post tip's thickness."""
    face = 0.692 + 0.477 * a - 0.687 * h - 0.08 * o - 0.065 * t - 0.167 * a * a - 0.0129 * h * a
    face += 0.0796 * h * h - 0.0634 * o * a - 0.0257 * o * h + 0.0877 * o * o - 0.0521 * t * a
    face += 0.00156 * t * h + 0.00198 * t * o + 0.0184 * t * t
    length = 0.153 - 0.322 * a + 0.396 * h + 0.424 * o + 0.0226 * t + 0.175 * a * a
    length += 0.0185 * h * a - 0.0701 * h * h - 0.251 * o * a + 0.179 * o * h + 0.015 * o * o
    length += 0.0134 * t * a + 0.0296 * t * h + 0.0752 * t * o + 0.0192 * t * t
    tip = 0.37 - 0.205 * a + 0.0307 * h + 0.108 * o + 1.019 * t - 0.135 * a * a + 0.0141 * h * a
    tip += 0.0998 * h * h + 0.208 * o * a - 0.0301 * o * h - 0.226 * o * o + 0.353 * t * a
    tip += -0.0497 * t * o - 0.423 * t * t + 0.202 * h * a * a - 0.281 * o * a * a
    tip += -0.342 * h * h * a - 0.245 * h * h * o + 0.281 * o * o * h - 0.184 * t * t * a
    return face, length, tip - 0.281 * h * a * o


def _sphere(a, b, c, *rest):
    radius = 1 + sum(offset**2 for offset in rest)
    ring = radius * np.cos(a) * np.cos(b)
    return ring * np.cos(c), ring * np.sin(c), radius * np.cos(a) * np.sin(b), radius * np.sin(a)


def branin(x, y):
    u, v = 15 * x - 5, 15 * y
    valley = v - 5.1 * u**2 / (4 * np.pi**2) + 5 * u / np.pi - 6
    return valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(u) + 10


def _branin_currin(x, y):
    rational = np.polyval([2300, 1900, 2092, 60], x) / np.polyval([100, 500, 4, 20], x)
    return branin(x, y), (1 - np.exp(-0.5 / np.maximum(y, 1e-9))) * rational


FOUR_BAR_TRUSS = Design(_four_bar_truss, [(1, 3), (ROOT2, 3), (ROOT2, 3), (1, 3)], 2)
TWO_BAR_TRUSS = Design(_two_bar_truss, [(1e-4, 0.01), (1e-4, 0.01), (1, 3)], 2)
DISC_BRAKE = Design(_disc_brake, [(55, 80), (81, 110), (1000, 3000), (2, 11)], 2)
INJECTOR = Design(_injector, [(0, 1)] * 4, 3)
SPHERE = Design(_sphere, [(0, np.pi / 2)] * 3 + [(-0.3, 0.7), (-0.2, 0.8), (-0.35, 0.65)], 4)
BRANIN_CURRIN = Design(_branin_currin, [(0, 1)] * 2, 2)
