import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tunekit.problem.space import CHOICE_DISTANCE, Choice, Fixed, Range, Space

AXES = [
    Range(-3, 7),
    Range(1e6, 1e6 + 1e-3),
    Range(-1e300, 1e300),
    Range(1e-300, 1e300, log=True),
    Range(0.1 + 0.2, 1 / 3),
    Range(10, 200, integer=True),
    Range(1, 10**6, integer=True, log=True),
    Range(-1, 1, step=0.05),
    Range(0, 1, step=0.3),
    Range(0.1, 100, step=0.5, log=True),
    Range(0.004, 0.996, formats=(".2f",)),
    Range(-0.996, 0.004, formats=(".2f",)),
    Range(1.234e-8, 9.99e-2, log=True, formats=(".1e", "10.4e")),
    Range(1001, 99999, integer=True, formats=(".1e",)),
]


@given(place=st.floats(0, 1))
def test_a_value_lies_in_its_range_and_survives_the_trip(place):
    for axis in AXES:
        value = axis.decode(place)
        assert axis.low <= value <= axis.high
        assert type(value) is int or not axis.integer
        assert all(float(format(value, spec)) == value for spec in axis.formats)
        assert axis.decode(axis.encode(value)) == pytest.approx(value, rel=1e-12, abs=0)
        snapped = axis.snap(np.array([place]))[0]
        assert snapped == pytest.approx(axis.encode(value), abs=1e-4)


def test_levels_are_exact_and_equally_likely():
    places = (np.arange(1100) + 0.5) / 1100
    values, counts = np.unique(
        [Range(0, 1, step=0.1).decode(p) for p in places], return_counts=True
    )
    assert values.tolist() == [n / 10 for n in range(11)]
    assert set(counts) == {100}


def test_a_space():
    space = Space({"n": Range(1, 4, integer=True), "f": Fixed(2), "c": Choice(("a", "b"), "b")})
    assert (space.dim, space.size, space.has_start) == (2, 8, False)
    assert space.decode(np.array([1.0, 0.0])) == {"n": 4, "f": 2, "c": "a"}
    assert space.snap(np.array([-1.0, 2.0])).tolist() == [0.125, 0.75]
    for outside in ({"n": 5, "c": "a"}, {"n": "1", "c": "a"}, {"n": 1, "c": "z"}, {"n": 1}):
        assert space.encode(outside) is None


@pytest.mark.parametrize(("formats", "run"), [((), 0.1234567890123456), ((".2f",), 0.12)])
def test_the_start_is_the_point_that_is_run(formats, run):
    space = Space({"x": Range(0.01, 3, log=True, start=0.1234567890123456, formats=formats)})
    assert space.decode(space.start) == {"x": run}
    assert space.encode({"x": run}) == space.start


MIXED = Space({"c": Choice(("a", "b", "c")), "x": Range(0, 2), "n": Range(1, 99, True, None, True)})


def points(*settings):
    return np.array([MIXED.encode(dict(zip("cxn", each, strict=True))) for each in settings])


def test_the_values_of_a_choice_are_equally_far_apart():
    x = points(("a", 0, 5), ("b", 0, 5), ("c", 0, 5), ("a", 2, 5))
    assert MIXED.distances(x[:3], x[:3]) == pytest.approx(CHOICE_DISTANCE * (1 - np.eye(3)))
    assert MIXED.gaps(x[3:], x[:3]) == pytest.approx([1])
    assert MIXED.gaps(x[3:], x[:0]) == [np.inf]
    assert MIXED.feature_axes.tolist() == [1, 2, 0, 0, 0]


def test_neighbours_differ_by_one_level_or_one_choice():
    found = MIXED.neighbours(points(("a", 1, 99))[0], np.random.default_rng())
    settings = sorted(tuple(MIXED.decode(x).values()) for x in found)
    assert settings == [("a", 1, 98), ("b", 1, 99), ("c", 1, 99)]


@given(seed=st.integers(0, 2**32))
def test_draws_and_steps_stay_legal_and_a_step_keeps_the_choices(seed):
    rng = np.random.default_rng(seed)
    x, offsets = MIXED.sample(20, rng), rng.normal(size=(20, 3))
    moved = MIXED.step(x, offsets)
    for legal in (x, moved, MIXED.clip(x + offsets), MIXED.reflect(x + offsets)):
        assert MIXED.contains(legal).all()
    assert moved == pytest.approx(x + np.clip(offsets, *MIXED.step_bounds(x)))
    assert np.array_equal(moved[:, 0], x[:, 0])
