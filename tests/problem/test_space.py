import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tunekit.problem.space import Choice, Fixed, Range, Space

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
