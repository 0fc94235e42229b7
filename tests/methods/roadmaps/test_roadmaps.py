"""The scaffolds and the paths, against formulas, brute force and Shapely's distances."""

import cmath
import math
from itertools import combinations, islice

import networkx
import numpy as np
import pytest
import shapely
from scipy.ndimage import label
from scipy.stats import wilcoxon

from benchmarks import roadmaps as benchmark
from pddlx.methods.maps.occupancy import OccupancyMap
from pddlx.methods.roadmaps.base_graph import BaseGraph
from pddlx.methods.roadmaps.floor import MARGIN, Floor, FreeSpace, as_points, as_xy, lines
from pddlx.methods.roadmaps.obstacles import InflatedObstacles, Obstacle, Outline, Segments
from pddlx.methods.roadmaps.roadmap import Roadmap, path_length
from pddlx.methods.roadmaps.scaffolds import scaffold


def disc(position, radius):
    return Obstacle(Outline((0j,), radius), position)


def base(floor=None, radius=0.075, vertices=1000, seed=0):
    return BaseGraph(FreeSpace(floor or Floor.of_rectangle(0, 0, 9, 6), radius), vertices, seed)


def random_obstacle(rng):
    position = complex(*rng.uniform((0, 0), (9, 6)))
    if rng.random() < 0.4:
        return disc(position, rng.uniform(0.1, 1))
    hull = shapely.multipoints(rng.uniform(-1.3, 1.3, (rng.integers(3, 9), 2))).convex_hull
    corners = as_points(shapely.orient_polygons(hull).exterior.coords[:-1])
    return Obstacle(Outline(tuple(corners.tolist())), position, rng.uniform(-4, 4))


def distances(shapes, obstacles):
    """From each shape to the nearest obstacle, by Shapely."""
    hulls = [shapely.multipoints(as_xy(o.place(o.outline.corners))).convex_hull for o in obstacles]
    pairs = zip(hulls, obstacles, strict=True)
    return np.min([shapely.distance(shapes, hull) - o.outline.radius for hull, o in pairs], axis=0)


@pytest.mark.parametrize("ring", [4, 7, 16, 64])
def test_the_innermost_edges_of_a_disc_are_tangent(ring):
    (points, _, _), edges, _ = scaffold(Outline((0j,), 0.4), 0.1, 4, ring, 0)
    gaps = shapely.distance(lines(*points[edges]), shapely.Point(0, 0))
    assert gaps[(edges < ring).all(axis=0)] == pytest.approx([0.5] * ring, abs=1e-9)
    assert gaps.min() > 0.5 - 1e-9
    number = np.arange(4 * ring)
    angles = (math.tau * (number % ring) + math.pi * (number // ring % 2)) / ring
    radii = (0.5 + 0.1 * (number // ring)) / math.cos(math.pi / ring)
    assert points == pytest.approx(radii * np.exp(1j * angles))
    # Each vertex has two neighbours in its ring, and the two nearest in each ring beside it.
    assert np.bincount(edges.ravel()).tolist() == [4] * ring + [6] * 2 * ring + [4] * ring
    between = edges[:, edges[0] // ring != edges[1] // ring]
    turns = np.abs(np.angle(points[between[0]] / points[between[1]]))
    assert turns == pytest.approx(math.pi / ring)


def test_the_innermost_edges_of_a_polygon_touch_it_once_it_is_grown():
    rng = np.random.default_rng(0)
    for _ in range(30):
        obstacle = random_obstacle(rng)
        (points, _, _), edges, ring = scaffold(
            obstacle.outline, 0.2, 3, int(rng.integers(4, 20)), 0
        )
        gaps = distances(lines(*obstacle.place(points)[edges]), [obstacle])
        assert gaps[:ring] == pytest.approx(0.2, abs=1e-9) and gaps.min() > 0.2 - 1e-9


@pytest.mark.parametrize("seed", range(8))
def test_the_way_round_a_disc_is_within_3_percent_of_the_shortest(seed):
    rng = np.random.default_rng(seed)
    radius, centre, turn = rng.uniform(0.1, 1.5), 4.5 + 3j, rng.uniform(0, math.tau)
    (a, b), angle = rng.uniform(radius + 0.2, 2.8, 2), math.pi - rng.uniform(0, 0.05)
    start, goal = centre + cmath.rect(a, turn), centre + cmath.rect(b, turn + angle)
    r = radius + 0.075
    arc = angle - math.acos(r / a) - math.acos(r / b)
    best = math.sqrt(a * a - r * r) + math.sqrt(b * b - r * r) + r * arc
    found = path_length(Roadmap(base(seed=seed), [disc(centre, radius)]).path(start, goal))
    assert arc > 0 and best <= found <= 1.03 * best


@pytest.mark.parametrize("layout", ["Open box", "Wall"])
@pytest.mark.parametrize("shorten", [False, True])
def test_paths_are_shorter_than_those_of_a_plain_roadmap_of_equal_size(layout, shorten):
    lengths = []
    for obstacles, runs in benchmark.paired(layout, 20, shorten):
        for path, _ in runs:
            assert distances(shapely.linestrings(as_xy(path)), obstacles) >= benchmark.RADIUS
        lengths.append([path_length(path) for path, _ in runs])
    assert wilcoxon(*np.transpose(lengths), alternative="less").pvalue < 0.05


def test_tangent_links_give_paths_as_short_as_all_the_papers_links_do():
    for seed, obstacles, goal in benchmark.trials("Open box", 3):
        graph = base(vertices=300, seed=seed)
        roadmap = Roadmap(graph, obstacles, 2, 16)
        points = np.append(roadmap.points, [benchmark.START, goal])
        pairs = np.array(list(combinations(range(len(points)), 2))).T
        pairs = pairs[:, np.abs(np.subtract(*points[pairs])) < graph.reach]
        pairs = pairs[:, distances(lines(*points[pairs]), obstacles) >= benchmark.RADIUS]
        whole = networkx.Graph()
        whole.add_weighted_edges_from((a, b, abs(points[a] - points[b])) for a, b in pairs.T)
        best = networkx.dijkstra_path_length(whole, len(points) - 2, len(points) - 1)
        assert path_length(roadmap.path(benchmark.START, goal)) <= 1.002 * best


def test_a_segment_is_blocked_exactly_when_it_comes_too_near():
    rng = np.random.default_rng(1)
    for _ in range(20):
        obstacles = [random_obstacle(rng) for _ in range(4)]
        starts, ends = as_points(rng.uniform((0, 0), (9, 6), (2, 200, 2)))
        grown = InflatedObstacles(obstacles, 0.3)
        covered = grown.covering(starts).any(axis=0)
        assert (covered == (distances(shapely.points(as_xy(starts)), obstacles) < 0.3)).all()
        near = distances(lines(starts, ends), obstacles) < 0.3
        assert (grown.blocking(Segments(starts, ends)) == near)[~covered].all()


@pytest.mark.parametrize("seed", range(12))
def test_paths_are_clear_and_exist_whenever_a_flood_finds_a_way(seed):
    """A roadmap with few vertices or none has to fall back on the triangles."""
    rng, radius = np.random.default_rng(seed), 0.2
    obstacles = [random_obstacle(rng) for _ in range(14)]
    walls = [shapely.Polygon([(3, 0), (3.1, 0), (3.1, 4), (5, 4), (5, 4.1), (3, 4.1)])]
    graph = base(Floor.of_rectangle(0, 0, 9, 6).less(walls), radius, (0, 30, 500)[seed % 3], seed)
    roadmap = Roadmap(graph, obstacles, seed % 2 * 4)
    solid = shapely.GeometryCollection([*walls, shapely.box(0, 0, 9, 6).exterior])
    cells = np.add.outer(np.arange(0.02, 9, 0.04), 1j * np.arange(0.02, 6, 0.04))
    dots = shapely.points(as_xy(cells))
    room = np.minimum(distances(dots, obstacles), shapely.distance(dots, solid))
    surely, perhaps = label(room > radius + 0.04)[0], label(room > radius - 0.03)[0]
    for a, b in rng.choice(np.flatnonzero(surely), (15, 2)):
        paths = list(islice(roadmap.paths(cells.flat[a], cells.flat[b]), 3))
        assert (
            (surely.flat[a] == surely.flat[b])
            <= bool(paths)
            <= (perhaps.flat[a] == perhaps.flat[b])
        )
        for path in paths:
            line = shapely.linestrings(as_xy(path))
            assert (path[0], path[-1]) == (cells.flat[a], cells.flat[b])
            assert min(distances(line, obstacles), line.distance(solid)) >= radius


@pytest.mark.parametrize("origin", [(0, 0, 0), (-3, 7, 2.1), (500_000, 900_000, -0.4)])
def test_a_door_in_a_map_lets_through_a_robot_that_only_just_fits(origin):
    cells = np.zeros((60, 100), np.int8)
    cells[:, 50], cells[:5, :5] = 100, -1
    cells[40:50, 50] = 0
    grid = OccupancyMap(cells, 0.05, origin)
    start, goal, unknown = as_points(grid.centre_of([(15, 20), (15, 80), (2, 2)]))
    wide, narrow = (Roadmap(base(Floor.of_map(grid), r, 500)) for r in (0.251, 0.25 - 2 * MARGIN))
    assert wide.path(start, goal) is None
    path = narrow.path(start, goal)
    blocked = shapely.multipolygons(shapely.polygons(grid.rectangles(cells != 0)))
    assert shapely.linestrings(as_xy(path)).distance(blocked) >= 0.25 - 2 * MARGIN
    assert path_length(path) < 4.4
    assert narrow.why_blocked(unknown) == "is off the free floor"


def test_paths_on_a_ragged_map_agree_with_a_grid_search(tmp_path):
    from pddlx.methods.maps.ros_files import map_files

    cells = np.where(np.random.default_rng(0).random((120, 120)) < 0.003, 100, 0).astype(np.int8)
    cells[60, 25:], cells[:45, 60] = 100, 100
    for name, content in map_files(OccupancyMap(cells, 0.05), "map").items():
        (tmp_path / name).write_bytes(content)
    _, _, agreed, _, longest, *_ = benchmark.on_map(tmp_path / "map.yaml", 16)
    assert agreed == "16 of 16" and longest < 1.1


def test_a_place_in_the_rim_that_the_polygon_leaves_out_is_reached():
    floor = Floor.of_rectangle(0, 0, 9, 6).less([shapely.box(4, 2, 5, 4)])
    roadmap, start = Roadmap(base(floor, 0.5, 100)), 5 + 4j + cmath.rect(0.502, math.pi / 16)
    assert not roadmap.space.contains(np.array([start]))
    path = roadmap.path(start, 3 + 1j)
    assert shapely.linestrings(as_xy(path)).distance(shapely.box(4, 2, 5, 4)) >= 0.5


def test_further_paths_go_the_other_way_round():
    paths = list(Roadmap(base(), [disc(4.5 + 3.1j, 1.2)]).paths(1 + 3j, 8 + 3j))
    assert [np.sign(path[1].imag - 3) for path in paths[:2]] == [-1, 1]
    assert min(map(path_length, paths)) == path_length(paths[0])
