"""Graphs of places, checked against a plain grid search and against exact geometry."""

import math

import numpy as np
import pytest
import shapely
from scipy import ndimage
from scipy.sparse.csgraph import dijkstra

from benchmarks.grid_search import grid_lengths, least_clearance, passable, route_lengths
from benchmarks.places import judge_routes
from pddlx.methods.maps.occupancy import OccupancyMap
from pddlx.methods.places import detours
from pddlx.methods.places.floors import generate_floor
from pddlx.methods.places.free_space import FreeSpace
from pddlx.methods.places.graph import abstract, anchor
from pddlx.methods.places.polar import cast_rays
from pddlx.methods.places.subgoals import SubgoalGraph


def cluttered(seed):
    """Blobs, thin walls and specks, on a map with a turned origin; and a radius."""
    rng = np.random.default_rng(seed)
    resolution, side = ((0.05, 60), (0.1, 44), (0.25, 26), (1, 16))[seed % 4]
    shape = rng.integers(side * 2 // 3, side, 2)
    noise = ndimage.gaussian_filter(rng.normal(size=shape), rng.uniform(1, 3))
    cells = np.where(noise > np.quantile(noise, rng.uniform(0.75, 0.95)), 100, 0)
    cells[rng.integers(shape[0]), : rng.integers(shape[1])] = 100
    cells[rng.random(shape) < 0.004] = -1
    grid = OccupancyMap(cells.astype(np.int8), float(resolution), tuple(rng.normal(size=3) * 5))
    return grid, float(rng.choice([0, 0.4, 1, 1.7]) * resolution)


def two_rooms(gap, wall=3):
    """Rooms of 4 by 4 m. The wall between them is at x = 4, and has a gap from y = 1."""
    cells = np.pad(np.zeros((78, 158), np.int8), 1, constant_values=100)
    cells[:, 80 : 80 + wall] = 100
    cells[20 : 20 + gap, 80 : 80 + wall] = 0
    return OccupancyMap(cells, 0.05)


ENDS = {"start": (1.01, 3.02), "goal": (7.0, 3.0)}


@pytest.mark.parametrize("seed", range(25))
def test_every_route_is_safe_and_nearly_as_short_as_a_grid_search_finds(seed):
    grid, radius = cluttered(seed)
    places, pairs, wrong, worst, _, clearance = judge_routes(grid, radius, 10**6, seed)
    assert (pairs, wrong) == (places**2, 0)
    assert worst <= 1.2 and clearance > radius


def test_routes_on_an_office_floor():
    grid = generate_floor(np.random.default_rng(0), 16, 13).grid
    _, _, wrong, worst, _, clearance = judge_routes(grid, 0.2, 8)
    assert wrong == 0 and worst <= 1.2 and clearance > 0.2


@pytest.mark.parametrize("seed", range(12))
def test_a_large_map_keeps_all_connections_and_the_routes_of_named_points(seed, monkeypatch):
    monkeypatch.setattr(detours, "_MOST_PLACES", 0)
    grid, radius = cluttered(seed)
    _, _, _, worst, _, clearance = judge_routes(grid, radius, 0, seed)
    assert worst <= 1.2 and clearance > radius
    assert judge_routes(grid, radius, 10**6, seed)[2] == 0


@pytest.mark.parametrize("seed", range(12))
def test_points_off_the_centres_of_cells_keep_their_values_and_get_safe_short_routes(seed):
    grid, radius = cluttered(seed)
    space, rng = FreeSpace(grid, radius), np.random.default_rng(seed)
    points = [tuple(e) for e in grid.to_world(rng.random((40, 2)) * grid.cells.shape).tolist()]
    points = [each for each in points if anchor(space, each) is not None][:6]
    points.append(points[0])
    graph = abstract(space, {f"n{n}": point for n, point in enumerate(points)})
    assert graph.points[: len(points)].tolist() == list(map(list, points))
    assert least_clearance(grid, graph.points, graph.links) > radius
    centres = space.grid.centre_of([anchor(space, each) for each in points])
    cells, steps = grid.cell_of(centres), np.hypot(*(centres - points).T)
    searched = grid_lengths(passable(grid, radius), cells, cells) * grid.resolution
    routes = route_lengths(graph.points, graph.links, np.arange(len(points)))[:, : len(points)]
    assert (np.isfinite(routes) == np.isfinite(searched)).all()
    assert (routes <= 1.2 * (searched + steps + steps[:, None]) + 1e-4).all()


@pytest.mark.parametrize("seed", range(10))
def test_the_subgoal_graph_has_the_grid_searchs_lengths_also_for_cells_added_later(seed):
    space, rng = FreeSpace(*cluttered(seed)), np.random.default_rng(seed)
    cells = rng.choice(np.argwhere(space.fits), 24)
    graph = SubgoalGraph(space.fits, cells[:8])
    graph.vertices(cells[8:16])
    vertices = graph.vertices(cells)
    found = dijkstra(graph.matrix, indices=vertices)[:, vertices]
    assert found == pytest.approx(grid_lengths(space.fits, cells, cells))


@pytest.mark.parametrize("seed", range(5))
def test_a_ray_ends_where_it_first_meets_a_blocked_cell(seed):
    grid, rng = cluttered(seed)[0], np.random.default_rng(seed)
    space = FreeSpace(grid, 0)
    points = space.grid.to_world(rng.choice(np.argwhere(space.fits), 40) + rng.random((40, 2)))
    angles, reach = rng.uniform(0, math.tau, 40), 20 * grid.resolution
    ends = points + reach * np.column_stack([np.cos(angles), np.sin(angles)])
    blocked = np.argwhere(~space.grid.free)
    walls = shapely.union_all(shapely.box(*blocked.T, *(blocked + 1).T))
    starts, ends = space.grid.to_grid(points), space.grid.to_grid(ends)
    met = shapely.intersection(shapely.linestrings(np.stack([starts, ends], axis=1)), walls)
    expected = np.nan_to_num(shapely.distance(shapely.points(starts), met), nan=20)
    ranges, _ = cast_rays(space, points, angles, reach)
    assert ranges / grid.resolution == pytest.approx(expected, abs=0.01)


def test_a_ray_along_the_border_of_two_cells_ends():
    space = FreeSpace(OccupancyMap(np.zeros((8, 8), np.int8), 0.5), 0)
    ranges, _ = cast_rays(space, np.ones((4, 2)), np.arange(4) * math.pi / 2, 5)
    assert ranges == pytest.approx([3, 3, 1, 1], abs=1e-4)


@pytest.mark.parametrize(("gap", "is_open"), [(7, False), (8, False), (9, True), (10, True)])
def test_a_gap_is_open_only_if_it_is_wider_than_the_robot(gap, is_open):
    graph = abstract(FreeSpace(two_rooms(gap), 0.2), ENDS)
    assert bool(graph.route(0, 1)[0]) == is_open


@pytest.mark.parametrize(("gap", "wall"), [(10, 1), (18, 3), (24, 8)])
def test_a_doorway_is_in_the_middle_of_its_gap(gap, wall):
    graph = abstract(FreeSpace(two_rooms(gap, wall), 0.2), ENDS)
    (door,) = graph.points[graph.is_doorway]
    assert door == pytest.approx([4 + wall / 40, 1 + gap / 40], abs=0.08)
    assert not graph.is_frontier.any()


def test_a_wide_opening_a_corridor_and_two_posts_are_no_doorways():
    corridor = np.pad(np.zeros((20, 150), np.int8), 1, constant_values=100)
    posts = np.zeros((120, 120), np.int8)
    posts[60:63, 50:53] = posts[60:63, 70:73] = 100
    for cells in (two_rooms(40).cells, corridor, posts):
        space = FreeSpace(OccupancyMap(cells, 0.05), 0.2)
        assert not abstract(space, {"start": (0.5, 0.5)}).is_doorway.any()


def test_a_frontier_is_open_unknown_space_and_not_a_speck_or_a_blurred_wall():
    cells = two_rooms(18).cells
    cells[:, 130:] = cells[40:43, 30:33] = cells[1:3, 1:79] = -1
    graph = abstract(FreeSpace(OccupancyMap(cells, 0.05), 0.2), {"start": ENDS["start"]})
    assert graph.is_frontier.any() and (graph.points[graph.is_frontier, 0] > 4.9).all()


def test_a_link_through_a_narrow_gap_is_the_riskiest():
    graph = abstract(FreeSpace(two_rooms(9, wall=20), 0.2), ENDS)
    riskiest = graph.links[(graph.risks / graph.lengths).argmax()]
    assert graph.points[riskiest].mean(axis=0) == pytest.approx([4.5, 1.225], abs=0.6)
    # There the clearance is five cells, of which one is to spare.
    assert (graph.risks / graph.lengths).max() <= -math.log(1 - math.exp(-5 * 0.05)) + 1e-6
