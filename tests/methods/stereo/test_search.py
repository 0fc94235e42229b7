"""The two searches on random grids, against SciPy's Dijkstra."""

import math
from itertools import pairwise, product
from random import Random

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra

from pddlx.methods.stereo.free_space import CELL
from pddlx.methods.stereo.search import a_star, rrt


@pytest.mark.parametrize("seed", range(20))
def test_a_star_finds_the_shortest_path_if_there_is_one(seed):
    rng, end = Random(seed), (-4, 5)
    free = sorted(
        {c for c in product(range(-6, 7), repeat=2) if rng.random() < 0.55} | {(0, 0), end}
    )
    gaps = np.linalg.norm(np.array(free)[:, None] - free, axis=2)
    best = dijkstra(gaps * (gaps < 1.5), indices=free.index((0, 0)))[free.index(end)] * CELL

    def is_free(_, point):
        return (round(point[0] / CELL), round(point[1] / CELL)) in free

    path = a_star((0, 0), (end[0] * CELL, end[1] * CELL), is_free)
    length = sum(math.dist(*line) for line in pairwise(path)) if path else math.inf
    assert length == pytest.approx(best)


@pytest.mark.parametrize("search", [a_star, lambda *args: rrt(*args, Random(0))])
@pytest.mark.parametrize("goal", [(0.01, 0.0), (0.0, 0.0), (0.06, 0.01), (1.013, -0.22)])
def test_a_path_ends_exactly_and_keeps_off_a_disc(search, goal):
    def is_free(*line):
        return all(math.dist(point, (0.5, -0.1)) > 0.2 for point in np.linspace(*line, 9))

    path = search((0.0, 0.0), goal, is_free)
    assert (path[0], path[-1]) == ((0, 0), goal)
    assert all(is_free(*line) for line in pairwise(path))


def test_rrt_gives_up_in_a_closed_room():
    assert rrt((0, 0), (2, 0), lambda _, point: math.hypot(*point) < 0.5, Random(0)) is None
