"""Timed paths, against finite differences and the textbook time of a straight move."""

import numpy as np
import pytest

from pddlx.plugins.bullet.motion_limits import MotionLimits
from pddlx.plugins.bullet.trajectories.profiles import RATE, time_curve, time_path


def random_case(seed):
    rng = np.random.default_rng(seed)
    width = rng.integers(2, 8)
    steps = rng.normal(size=(rng.integers(1, 7), width))
    steps *= 10 ** rng.uniform(-5, 0.5, (len(steps), 1))
    if seed % 3 == 0:
        steps = np.abs(steps[:, :1]) + steps / 50  # Nearly in line.
    speed, acceleration = rng.uniform(0.2, 3, width), rng.uniform(0.5, 10, width)
    limits = MotionLimits(speed, acceleration, acceleration * rng.uniform(2, 50))
    return np.cumsum([rng.normal(size=width), *steps], axis=0), limits


def distance_to_path(point, corners):
    starts, legs = corners[:-1], np.diff(corners, axis=0)
    parts = np.clip(((point - starts) * legs).sum(1) / (legs * legs).sum(1), 0, 1)
    return np.linalg.norm(starts + parts[:, None] * legs - point, axis=1).min()


@pytest.mark.parametrize("seed", range(60))
def test_a_timed_path_is_smooth_and_within_its_limits(seed):
    corners, limits = random_case(seed)
    positions, velocities, accelerations = time_path(corners, limits, lambda _: True)
    assert np.array_equal(positions[[0, -1]], corners[[0, -1]])
    assert not velocities[[0, -1]].any() and not accelerations[[0, -1]].any()
    resting = np.pad(positions, ((3, 3), (0, 0)), "edge")
    for order, limit in enumerate((limits.speed, limits.acceleration, limits.jerk), 1):
        assert (np.abs(np.diff(resting, order, axis=0)) * RATE**order <= limit * 1.0001).all()
    assert (np.abs(velocities) <= limits.speed * (1 + 1e-9)).all()
    assert (np.abs(accelerations) <= limits.acceleration * (1 + 1e-9)).all()
    slopes = (resting[4:-2] - resting[2:-4]) * RATE / 2
    assert (np.abs(slopes - velocities) <= limits.jerk / RATE**2).all()
    slopes = np.diff(resting[2:-2], 2, axis=0) * RATE**2
    assert (np.abs(slopes - accelerations) <= limits.jerk / RATE).all()


@pytest.mark.parametrize("seed", range(10))
def test_where_no_blend_is_free_it_keeps_to_the_path(seed):
    corners, limits = random_case(seed)
    positions = time_path(corners, limits, lambda _: False).positions
    assert max(distance_to_path(point, corners) for point in positions) < 1e-9
    assert len(time_path(corners, limits, lambda _: True).positions) <= len(positions)


def test_it_leaves_the_path_only_where_it_was_allowed_to():
    corners = np.array([(0, 0), (1, 0), (1, 1.0)])
    limits = MotionLimits(*np.outer((1, 2, 40), (1, 1)))

    def is_free(points):
        return not ((points[:, 0] < 0.98) & (points[:, 1] > 0.02)).any()

    profile = time_path(corners, limits, is_free)
    assert is_free(profile.positions)
    assert not is_free(time_path(corners, limits, lambda _: True).positions)
    assert np.linalg.norm(profile.velocities[20:-20], axis=1).min() > 0.1


def test_a_curve_of_many_points_is_followed_in_one_sweep():
    angles = np.linspace(0, 3, 60)
    points = np.transpose([np.cos(angles), np.sin(angles)]) / 2
    limits = MotionLimits(*np.outer((2, 2, 40), (1, 1)))
    positions = time_curve(points, limits).positions
    assert np.abs(np.linalg.norm(positions, axis=1) - 0.5).max() < 1e-6
    for order, limit in enumerate((2, 2, 40), 1):
        assert np.abs(np.diff(positions, order, axis=0)).max() * RATE**order <= limit
    assert len(positions) < time_path(points, limits, lambda _: True).ticks / 2


def test_a_straight_move_takes_the_least_time():
    limits = MotionLimits(*np.outer((1, 2, 10), (1, 1)))
    profile = time_path(np.array([(0, 0), (3, -1.0)]), limits, lambda _: True)
    assert profile.ticks / RATE == pytest.approx(3 / 1 + 1 / 2 + 2 / 10, abs=0.011)


def test_a_base_s_limit_is_on_its_speed_over_the_floor():
    limits = MotionLimits(*np.outer((0.5, 1, 10), (1, 1, 2)), planar=True)
    profile = time_path(np.array([(0, 0, 0), (3, 3, 0.0)]), limits, lambda _: True)
    assert np.hypot(*profile.velocities[:, :2].T).max() == pytest.approx(0.5, rel=0.01)
