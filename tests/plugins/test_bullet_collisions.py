"""The path checker, against PyBullet's distances at very fine steps."""

import random

import numpy as np
import pytest
from support import ROOT

from pddlx.plugins.bullet.collisions import Load, Sweep
from pddlx.plugins.bullet.physics import pb
from pddlx.plugins.bullet.scene import read_scene
from pddlx.plugins.bullet.transforms import from_frame, inverse, to_frame
from pddlx.plugins.bullet.world import World

DOUBT = 0.003
"""The checker may refuse a path that comes this close."""


@pytest.fixture
def world():
    client = pb.connect(pb.DIRECT)
    assert client == 0
    yield World(read_scene(ROOT / "problems/panda/scene-1.yaml"), {"green"}, client)
    pb.disconnect(client)


def least_gaps(world, start, end, load):
    """Of the arm to what is fixed, of the load to what is fixed, and of the load to the arm."""
    robot, green, gaps = world.alone.arm.id, load.body.id, [[1], [1], [1]]
    for conf in np.linspace(start, end, 120):
        world.alone.arm.set(conf)
        tool = from_frame(*pb.getLinkState(robot, 11, computeForwardKinematics=True)[4:6])
        pb.resetBasePositionAndOrientation(green, *to_frame(tool @ inverse(load.grasp)))
        for body in world.fixed:
            gaps[0] += [p[8] for p in pb.getClosestPoints(robot, body.id, 0.01) if p[3] >= 0]
            gaps[1] += [p[8] for p in pb.getClosestPoints(green, body.id, 0.01)]
        gaps[2] += [p[8] for p in pb.getClosestPoints(robot, green, 0.01) if p[3] < 6]
    return [min(each) for each in gaps]


def test_a_path_is_free_exactly_when_fine_steps_say_so(world):
    rng, arm, checker, seen = random.Random(0), world.alone.arm, world.alone.checker, set()
    for _ in range(100):
        start = np.array(
            [rng.uniform(*limits) for limits in zip(arm.lower, arm.upper, strict=True)]
        )
        start[0] /= 3
        end = np.clip(start + [rng.gauss(0, 0.3) for _ in start], arm.lower, arm.upper)
        load = Load(world.movable["green"], from_frame((0, 0, -rng.uniform(0, 0.2)), (0, 0, 0, 1)))
        sweep = Sweep(checker, [start, end])
        answers = (
            checker.arm_clears(sweep, world.fixed),
            checker.load_clears(sweep, load, world.fixed, arm=False),
            checker.load_clears(sweep, load, [], arm=True),
        )
        for is_free, gap in zip(answers, least_gaps(world, start, end, load), strict=True):
            assert gap > -0.0006 if is_free else gap < DOUBT
        seen.update(enumerate(answers))
    assert len(seen) == 6
