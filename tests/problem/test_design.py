import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tunekit.problem.design import latin_hypercube, next_point, next_untried
from tunekit.problem.space import Choice, Range, Space

SQUARE = Space({"x": Range(0, 1), "y": Range(0, 1)})
generators = st.integers(0, 2**32).map(np.random.default_rng)


@given(rng=generators, count=st.integers(0, 30))
def test_a_hypercube_has_one_point_in_each_slice_of_each_axis(rng, count):
    slices = np.sort((latin_hypercube(SQUARE, count, rng) * count).astype(int), axis=0)
    assert slices.T.tolist() == [list(range(count))] * 2


@settings(max_examples=10)
@given(rng=generators)
def test_a_growing_design_keeps_its_points_apart_and_where_they_are_wanted(rng):
    taken = np.zeros((0, 2))
    for _ in range(10):
        taken = np.vstack([taken, next_point(SQUARE, taken, rng, lambda x: x[:, 0] <= 0.8)])
    assert np.array_equal(taken[0], SQUARE.start)
    assert taken[:, 0].max() <= 0.8
    assert (SQUARE.distances(taken, taken) + np.eye(10)).min() > 0.08


@settings(max_examples=3, deadline=None)
@given(rng=generators)
def test_every_setting_is_tried_once_and_then_none_is_left(rng):
    space = Space({"n": Range(1, 40, log=True, integer=True), "c": Choice(("a", "b"))})
    taken = np.zeros((0, 2))
    while (point := next_untried(space, taken, rng)) is not None:
        taken = np.vstack([taken, point])
    assert len(taken) == len({tuple(space.decode(x).values()) for x in taken}) == 80
