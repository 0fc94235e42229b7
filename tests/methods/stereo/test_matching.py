"""Descriptors, costs and free space, against scikit-image, true depths and PyBullet."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from skimage.data import camera as photograph
from skimage.feature import daisy

from benchmarks import stereo as benchmark
from benchmarks.stereo import CAMERA, DENSE, ROBOT
from pddlx.methods.stereo.descriptors import BORDER, RADIUS, Descriptors
from pddlx.methods.stereo.free_space import Finding, FreeSpace, Settings
from pddlx.methods.stereo.geometry import StereoPair, from_robot, to_robot
from pddlx.methods.stereo.matching import Matcher
from pddlx.methods.stereo.rendering import Simulation
from pddlx.methods.stereo.scene import Body


def descriptors_of(image):
    return Descriptors(lambda rows, columns: image[rows, columns], *image.shape)


@pytest.mark.parametrize("size", [(64, 96), (71, 103), (90, 66)])
def test_descriptors_are_those_of_scikit_image(size):
    image = (photograph()[100:, 200:] / 255).astype(np.float32)[: size[0], : size[1]]
    expected = daisy(image, step=1, radius=7, rings=3, histograms=3, orientations=1)
    rows, columns = np.mgrid[BORDER : size[0] - BORDER, BORDER : size[1] - BORDER].reshape(2, -1)
    found = descriptors_of(image).windows(rows, columns).reshape(-1, 5, 5, 10)
    for dy, dx in np.ndindex(5, 5):
        wanted = expected[rows + dy - 2 - RADIUS, columns + dx - 2 - RADIUS]
        np.testing.assert_allclose(found[:, dy, dx], wanted, atol=1e-5)


def test_descriptors_are_computed_only_where_they_are_asked_for():
    descriptors = descriptors_of(np.zeros((1200, 1920), np.float32))
    assert descriptors.computed == 0
    for _ in range(2):
        descriptors.windows(np.array([590, 592]), np.array([1000, 1010]))
        assert descriptors.computed == 32 * 32


def test_the_renderer_and_the_projection_agree():
    pose = (0.4, -0.3, 2.0)
    with closing(Simulation({}, 0.1, 0.1)) as simulation:
        depths = simulation.render(CAMERA, pose, 0)[1]
    rows, columns = np.mgrid[30:200:7, 0:320:9]
    disparities = 200 * CAMERA.baseline / depths[rows, columns]
    points = CAMERA.triangulate(columns, rows, disparities)
    assert np.median(np.abs(points[..., 2])) < 1e-4
    np.testing.assert_allclose(CAMERA.project(points), (columns, rows, disparities), atol=1e-6)
    np.testing.assert_allclose(to_robot(pose, from_robot(pose, (1, 2))), (1, 2))


@pytest.mark.parametrize("seed", [1002])
def test_a_verdict_does_not_depend_on_what_was_asked_before(seed):
    with closing(Simulation(benchmark.cylinders(seed), 0.15, 0.3)) as simulation:
        pair = simulation.pair(CAMERA, (0, 0, 0))
    starts = np.random.default_rng(seed).uniform((0.3, -0.6), (1.8, 0.6), (15, 2))
    lines = [(start, start + np.array((0.2, 0.1))) for start in starts]
    space = FreeSpace(Matcher(pair), ROBOT)
    verdicts = [not space.obstacle(*line) for line in lines]
    assert verdicts == [not FreeSpace(Matcher(pair), ROBOT).obstacle(*line) for line in lines]
    assert set(verdicts) == {True, False}
    before = space.matcher.comparisons
    assert verdicts == [not space.obstacle(*line) for line in lines]
    assert space.matcher.comparisons == before


def test_paths_among_cylinders_are_safe_and_need_few_comparisons():
    """Four scenes in which the cameras see a way, and one in which they see none."""
    columns = zip(*map(benchmark.trials, (5, 9, 12, 13, 1)), strict=True)
    for (name, _), column in zip(benchmark.MODES, columns, strict=True):
        assert not any(trial.collides for trial in column)
        assert [trial.is_solvable for trial in column] == [True] * 4 + [False]
        assert sum(trial.is_solved for trial in column) >= 3
        assert max(t.comparisons for t in column) < DENSE * (0.02 if name == "A*" else 0.1)


@pytest.mark.parametrize("seed", [290, 384, 276], ids=["shadow", "two-shadows", "edge-behind"])
def test_a_way_is_found_along_a_shadow_and_before_the_edge_of_a_farther_obstacle(seed):
    trial = benchmark.trials(seed)[0]
    assert trial.is_solvable and trial.is_solved and not trial.collides


@pytest.mark.parametrize("seed", range(3))
def test_an_overhang_is_refused_unless_the_world_is_taken_to_be_convex(seed):
    assert benchmark.overhang(seed) == (True, False)


@pytest.mark.parametrize("noise", [0, 1 / 255])
def test_blank_images_show_no_floor(noise):
    images = np.random.default_rng(0).normal(0.8, noise, (2, 200, 320)).astype(np.float32)
    space = FreeSpace(Matcher(StereoPair(CAMERA, *images)), replace(ROBOT, convex=True))
    space.examine(cells := [(i, j) for i in range(15, 40) for j in range(-5, 5)])
    assert {space.findings[cell] for cell in cells} == {Finding.NO_FLOOR}


def test_an_overhang_without_texture_is_refused():
    with closing(Simulation({"top": Body("box", (0.4, 3, 0.1), (1.3, 0, 0.25))}, 1, 1)) as world:
        pair, rng = world.pair(CAMERA, (0, 0, 0)), np.random.default_rng(0)
        rows, columns = np.mgrid[:200, :320]
        for side, image in enumerate((pair.left, pair.right)):
            points = CAMERA.triangulate(
                columns, rows, 28 / world.render(CAMERA, (0, 0, 0), side)[1]
            )
            is_top = points[..., 2] > 0.1
            image[is_top] = rng.normal(0.9, 1 / 255, is_top.sum())
    space = FreeSpace(Matcher(pair), ROBOT)
    assert not space.obstacle((0, 0), (0.6, 0))
    assert space.obstacle((0, 0), (1.1, 0))[1] is Finding.NO_ROOM


def test_on_the_real_pair_few_blocked_places_are_accepted():
    scores = benchmark.real_scores(Settings(radius=0.05, height=0.1), queries=6)
    assert scores.blocked > 100 and scores.blocked_accepted < 0.02 * scores.blocked
    assert scores.free_accepted > 150 and scores.paths > 0 and scores.paths_colliding == 0
