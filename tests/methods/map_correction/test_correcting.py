"""Snapping, closing a loop, optimising, matching scans and mapping, beside independent answers."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import least_squares

from benchmarks.drifting_floors import along, offices, outline, room, simulate, write_drive
from pddlx.methods.map_correction.correcting import close_loop, correct
from pddlx.methods.map_correction.corrections import MODES, Stroke, read_corrections
from pddlx.methods.map_correction.graph import Edges, PoseGraph, Scan, odometry_edges
from pddlx.methods.map_correction.graph_files import read_graph
from pddlx.methods.map_correction.mapping import build_map
from pddlx.methods.map_correction.objective import Relation
from pddlx.methods.map_correction.optimiser import HUBER_LIMIT, LineFactors, optimise
from pddlx.methods.map_correction.poses import between
from pddlx.methods.map_correction.scan_matching import match_scans
from pddlx.methods.map_correction.snapping import snap


def graph_of(drive, folder):
    (path := folder / "graph.json").write_text(drive.text())
    return read_graph(path)


def matrix(x, y, yaw):
    return np.array([[np.cos(yaw), -np.sin(yaw), x], [np.sin(yaw), np.cos(yaw), y], [0, 0, 1]])


@pytest.mark.parametrize("robust", [0, 9])
@pytest.mark.parametrize("seed", range(2))
def test_the_optimiser_agrees_with_scipy_on_every_single_point(seed, robust):
    rng = np.random.default_rng(seed)
    truth = rng.uniform(-3, 3, (7, 3))
    starts, ends = np.array([*pairwise(range(7)), (0, 3), (5, 1), (6, 2)]).T
    motions = between(truth[starts], truth[ends]) + rng.normal(0, 0.1, (9, 3))
    roots = rng.normal(0, 30, (9, 3, 3))
    on_line = [np.array([rng.uniform(-2, 2, 8), rng.normal(0, 0.05, 8), [1] * 8]) for _ in range(3)]
    seen = [np.linalg.inv(matrix(*truth[i])) @ matrix(*truth[6]) @ p for i, p in enumerate(on_line)]

    def residuals(values):
        frames, found = [matrix(*f) for f in (truth[0], *values.reshape(-1, 3))], []
        for start, end, motion, root in zip(starts, ends, motions, roots, strict=True):
            error = np.linalg.inv(frames[start] @ matrix(*motion)) @ frames[end]
            error = root @ (*error[:2, 2], math.atan2(error[1, 0], error[0, 0]))
            if robust and (size := np.linalg.norm(error)) > HUBER_LIMIT:
                error *= math.sqrt(HUBER_LIMIT * (2 * size - HUBER_LIMIT)) / size
            found += [*error]
        lines = (20 * (np.linalg.inv(frames[6]) @ frames[i] @ p)[1] for i, p in enumerate(seen))
        return np.concatenate([found, *lines])

    edges = Edges(starts, ends, motions, roots.transpose(0, 2, 1) @ roots)
    lines = LineFactors(np.full(3, 6), np.arange(3), np.array([400 * p @ p.T for p in seen]))
    ours, theirs = (
        optimise(truth, edges, lines, robust),
        least_squares(residuals, truth[1:].ravel()),
    )
    assert ours.has_converged and ours.cost == pytest.approx(2 * theirs.cost, rel=1e-5)
    assert ours.frames == pytest.approx(np.vstack([truth[0], theirs.x.reshape(-1, 3)]), abs=2e-3)


def test_the_optimiser_closes_a_ring_whose_edges_are_very_stiff_sideways():
    yaws = np.arange(60) * math.tau / 60
    ring = np.column_stack([10 * np.sin(yaws), 10 - 10 * np.cos(yaws), yaws])
    starts, ends = np.arange(60), np.arange(1, 61) % 60
    information = np.tile(np.diag([10, 1e11, 1000.0]), (60, 1, 1))
    opened = np.column_stack([12 * np.sin(yaws / 1.2), 12 - 12 * np.cos(yaws / 1.2), yaws / 1.2])
    found = optimise(opened, Edges(starts, ends, between(ring[starts], ring[ends]), information))
    assert found.has_converged and found.frames == pytest.approx(ring, abs=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_a_rough_stroke_snaps_to_one_face_of_a_thin_wall_and_to_its_ends(seed, tmp_path):
    route = [(-1, -1), (4, -1), (4, 1), (2.5, 1)]
    drive = simulate(outline(0, 0, 3, 0.08), along(route, 40), [], seed, beams=541, reach=2, veer=0)
    graph, rng = graph_of(drive, tmp_path), np.random.default_rng(seed)
    stroke = Stroke(*(np.array([(0, 0), (3, 0)]) + rng.normal(0, 0.05, (2, 2))), None, None)
    segment = snap(graph, drive.truth, graph.points_at(drive.truth), stroke, 0.05)
    assert (drive.truth[segment.poses, 1] < 0).all() and len(segment.poses) > 15
    assert (np.abs(segment.frame_at(drive.truth) - (1.5, 0, 0)) < (0.02, 0.003, 0.002)).all()
    assert segment.length == pytest.approx(3, abs=0.06)


@pytest.mark.parametrize("mode", MODES)
def test_closing_a_loop_meets_the_relation_and_bends_only_the_links_between(mode, tmp_path):
    graph, file = write_drive(room(0), tmp_path)
    graph = read_graph(graph)
    relation = Relation(mode, *correct(graph, read_corrections(file)[:1]).relations[0][1:])
    closed = close_loop(graph, graph.poses, relation)
    assert np.abs(relation.error_at(graph.poses)).max() > 0.3
    assert relation.error_at(closed) == pytest.approx([0, 0, 0], abs=1e-9)
    first, last = relation.earlier.poses[-1], relation.later.poses[0]
    change = np.abs(between(closed[:-1], closed[1:]) - graph.edges.motions).max(axis=1)
    assert change[:first].max() < 1e-9 and change[last:].max() < 1e-9 and change.max() < 0.05


def test_a_less_certain_link_takes_more_of_the_break(tmp_path):
    graph, file = write_drive(room(0), tmp_path)
    graph = read_graph(graph)
    relation = correct(graph, read_corrections(file)[:1]).relations[0]
    graph.edges.information[100] /= 1e6
    closed = close_loop(graph, graph.poses, relation)
    turns = (between(closed[:-1], closed[1:]) - graph.edges.motions)[:, 2]
    assert turns[100] == pytest.approx(-relation.error_at(graph.poses)[2], rel=0.01)


def test_the_order_and_the_directions_of_strokes_do_not_matter(tmp_path):
    graph, file = write_drive(offices(1), tmp_path)
    graph, corrections = read_graph(graph), read_corrections(file)
    turned = [
        each._replace(strokes=(b, a._replace(start=a.end, end=a.start)))
        for each in corrections
        for a, b in [each.strokes]
    ]
    assert correct(graph, turned).after == pytest.approx(
        correct(graph, corrections).after, abs=1e-3
    )


def test_matching_scans_takes_out_the_drift_of_the_wheels(tmp_path):
    drive = room(0, fault=15)
    graph = graph_of(drive, tmp_path)
    matched = match_scans(graph)
    errors = [np.abs(each.poses - drive.truth)[:, :2].max() for each in (graph, matched)]
    assert errors[0] > 2 and errors[1] < 0.2
    # Along a bare wall, the scans say how far it is, but not how far the robot went.
    ahead, aside, _ = np.diagonal(matched.edges.information[56])
    assert aside > 10 * ahead


def one_place(*scans):
    poses = np.tile([0.025, 0.025, 0], (len(scans), 1))
    scans = [Scan(i, np.zeros(3), -0.1, 0.01, np.full(21, r, float)) for i, r in enumerate(scans)]
    graph = PoseGraph(poses, odometry_edges(poses, np.arange(len(poses) - 1)), scans, [])
    return graph, poses, 0.05


@pytest.mark.parametrize(("passes", "value"), [(2, 100), (3, 0)])
def test_a_cell_is_occupied_if_over_a_quarter_of_the_scans_hit_it(passes, value):
    built = build_map(*one_place(1, *[2] * passes))
    along_x = [(0.5, 0.025), (1.025, 0.025), (2.025, 0.025), (2.2, 0.025), (1, 0.4)]
    assert built.grid.value_at(along_x).tolist() == [0, value, 100, -1, -1]
    assert 0 < built.inconsistency <= 5 * 0.05**2


def test_a_beam_with_no_return_clears_only_as_far_as_asked():
    points = [(1.5, 0.025), (2.2, 0.025)]
    assert build_map(*one_place(math.inf)).grid.value_at(points).tolist() == [-1, -1]
    assert build_map(*one_place(math.inf), 2).grid.value_at(points).tolist() == [0, -1]
    assert build_map(*one_place(math.nan), 2).grid.value_at(points).tolist() == [-1, -1]
