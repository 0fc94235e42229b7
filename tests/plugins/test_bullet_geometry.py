"""Surfaces, stable faces, decompositions, grasps and packing, each beside an independent answer."""

import math
import random
from itertools import combinations

import numpy as np
import pybullet as pb
import pytest
import trimesh
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation
from support import ROOT
from support.urdfs import PANDA

from pddlx.plugins import BadInput
from pddlx.plugins.bullet import grasps
from pddlx.plugins.bullet.collisions import ArmSweep
from pddlx.plugins.bullet.faces import stable_faces, tilt_of, up_of
from pddlx.plugins.bullet.layout import GivenLayout
from pddlx.plugins.bullet.models import decomposition
from pddlx.plugins.bullet.models.surfaces import Surface
from pddlx.plugins.bullet.pybullet_import import shipped_models
from pddlx.plugins.bullet.scene import read_scene
from pddlx.plugins.bullet.spots import spot_fault, spots
from pddlx.plugins.bullet.transforms import from_grasp, from_pose, to_pose
from pddlx.plugins.bullet.world import World

KITCHEN = ROOT / "problems/kitchen"
XARM = """{urdf: xarm/xarm6_with_gripper.urdf, tool: link6, reach: 0.153,
  start: [0, 0, -1.5, 0, 1.5, 0], joints: {drive_joint: 0}}"""


@pytest.fixture
def world_of(tmp_path):
    client = pb.connect(pb.DIRECT)

    def load(*bodies, regions="", robot=PANDA, unnamed=()):
        text = "\n  ".join([f"robot: {robot}\nbodies:", *bodies]) + f"\nregions: {{{regions}}}"
        (tmp_path / "scene.yaml").write_text(text)
        scene = read_scene(tmp_path / "scene.yaml")
        names = {*scene.bodies, *(j.name for b in scene.bodies.values() for j in b.joints)}
        return World(scene, names - set(unnamed), client)

    yield load
    pb.disconnect(client)


@pytest.mark.parametrize("seed", range(5))
def test_a_full_pose_is_a_yaw_a_pitch_and_a_roll(seed):
    rotation = Rotation.random(random_state=seed)
    pose = (1, 2, 3, *rotation.as_euler("ZYX"))
    assert from_pose(pose)[:3, :3] == pytest.approx(rotation.as_matrix())
    assert to_pose(from_pose(pose)) == pytest.approx(pose, abs=1e-6)
    assert up_of(tilt_of(rotation.as_matrix()[2])) == pytest.approx(
        rotation.as_matrix()[2], abs=1e-5
    )


@pytest.mark.parametrize("seed", range(5))
def test_lines_cross_triangles_where_a_linear_solver_says(seed):
    rng = np.random.default_rng(seed)
    triangles = rng.normal(size=(100, 1, 3)) + 0.5 * rng.normal(size=(100, 3, 3))
    origins, directions = rng.normal(size=(2, 30, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    found, (a, b, c) = Surface(triangles).crossings(origins, directions), triangles.swapaxes(0, 1)
    for origin, direction, crossed in zip(origins, directions, found, strict=True):
        columns = np.stack([b - a, c - a, np.tile(-direction, (100, 1))], axis=2)
        u, v, t = np.linalg.solve(columns, (origin - a)[..., None])[..., 0].T
        assert crossed.distances == pytest.approx(np.sort(t[(u > 0) & (v > 0) & (u + v < 1)]))
    assert sum(len(each.distances) for each in found) > 10


@pytest.mark.parametrize("seed", range(5))
def test_stable_faces_are_among_those_onto_which_trimesh_topples_a_body(seed):
    shape = trimesh.convex.convex_hull(
        np.random.default_rng(seed).normal(size=(12, 3)) * (0.03, 0.02, 0.05)
    )
    expected = shape.compute_stable_poses(shape.center_mass)[0][:, 2, :3]
    found = stable_faces(np.array(shape.vertices), shape.center_mass)
    assert (found @ expected.T).max(1) == pytest.approx(1)
    # Those that are left out are stable by less than a few degrees.
    assert len(found) >= len(expected) / 2


def test_a_box_whose_mass_is_off_one_end_cannot_stand_on_its_other_sides():
    corners = trimesh.creation.box((0.1, 0.1, 0.1)).vertices
    assert len(stable_faces(np.array(corners), np.zeros(3))) == 6
    assert (
        np.abs(stable_faces(np.array(corners), np.array([0.0495, 0, 0]))).tolist()
        == [[1, 0, 0]] * 2
    )


@pytest.mark.parametrize(
    "file", [KITCHEN / "cup.obj", shipped_models() / "objects/mug.obj"], ids=lambda f: f.stem
)
def test_a_decomposition_covers_the_wall_and_leaves_the_inside_free(file, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    found = decomposition.read_decomposed(file, (1, 1, 1), always=False)
    mesh = trimesh.load(file, force="mesh")
    planes = [ConvexHull(piece.vertices).equations for piece in found.pieces]

    def is_inside(points):
        return np.any([(points @ p[:, :3].T + p[:, 3]).max(1) < 1e-4 for p in planes], axis=0)

    assert is_inside(trimesh.sample.sample_surface(mesh, 500, seed=0)[0]).mean() > 0.99
    assert not is_inside(
        [(x, y, z) for x in (-0.02, 0.02) for y in (-0.02, 0.02) for z in (0.03, 0.06)]
    ).any()
    monkeypatch.setattr(decomposition, "_pieces", None)
    again = decomposition.read_decomposed(file, (1, 1, 1), always=False)
    assert all(
        np.array_equal(a.vertices, b.vertices)
        for a, b in zip(found.pieces, again.pieces, strict=True)
    )


def test_a_convex_mesh_is_not_decomposed():
    assert (
        decomposition.read_decomposed(shipped_models() / "cube.obj", (1, 1, 1), always=True) is None
    )


@pytest.mark.parametrize("robot", [PANDA, XARM], ids=["sliding", "linkage"])
@pytest.mark.parametrize("width", [0.012, 0.03, 0.06])
def test_fingers_that_close_to_a_width_just_touch_a_plate_that_thick(world_of, robot, width):
    """PyBullet grows each finger by 1 mm."""
    world = world_of(f"plate: {{box: [0.05, {width}, 0.02], movable: true}}", robot=robot)
    arm, plate = world.robots["robot"], world.movable["plate"]
    plate.move(arm.tool)
    for fingers, is_hit in ((width + 0.004, False), (width, True)):
        assert (
            bool(ArmSweep(arm, np.array([arm.start], float), width=fingers).hit([plate])) == is_hit
        )


def test_sampled_grasps_of_a_box_close_squarely_on_its_narrow_sides(world_of):
    world = world_of("bar: {box: [0.03, 0.05, 0.12], movable: true}")
    robot, bar = world.robots["robot"], world.movable["bar"]
    found = grasps.with_widths(bar, robot)
    for grasp in found:
        closing = np.abs(from_grasp(grasp)[:3, 1])
        assert closing.max() == pytest.approx(1) and closing @ (0.03, 0.05, 0.12) == pytest.approx(
            grasp[2]
        )
        assert closing @ grasp[0] == pytest.approx(0, abs=1e-6)
        assert grasps.hold_fault(bar, robot.gripper, grasp) is None
    sides = {tuple(np.round(from_grasp(grasp)[:3, 2], 3)) for grasp in found}
    assert sides >= {tuple(sign * axis) for axis in np.eye(3) for sign in (1, -1)}


@pytest.mark.parametrize(
    ("position", "yaw", "width", "words"),
    [
        ((0, 0, 0.1), 0, 0.05, "close on air"),
        ((0, 0.01, 0.04), 0, 0.05, "not midway"),
        ((0, 0, 0.04), 0.7, 0.047, "slip"),
        ((0, 0, 0.04), 0, 0.04, "must be 0.05"),
    ],
)
def test_the_validator_says_why_a_grasp_does_not_hold(world_of, position, yaw, width, words):
    world = world_of("bar: {box: [0.03, 0.05, 0.12], movable: true}")
    grasp = (position, (math.cos(yaw / 2), math.sin(yaw / 2), 0, 0), width)
    assert words in grasps.hold_fault(world.movable["bar"], world.robots["robot"].gripper, grasp)


@pytest.mark.parametrize("seed", range(6))
def test_equal_boxes_are_packed_as_the_fullest_grid(world_of, seed):
    rng = random.Random(seed)
    sides, counts = (
        [round(rng.uniform(0.04, 0.09), 3) for _ in "xy"],
        [rng.randint(1, 4) for _ in "xy"],
    )
    room = [round(n * (side + 0.002), 4) for n, side in zip(counts, sides, strict=True)]
    names, yaw = [f"b{i}" for i in range(math.prod(counts))], round(rng.uniform(-3, 3), 3)
    world = world_of(
        f"pallet: {{box: {[*room, 0.02]}, position: [0.6, 0, 0], yaw: {yaw}}}",
        *(f"{name}: {{box: {[*sides, 0.05]}, movable: true}}" for name in names),
        regions="goal: {body: pallet}",
    )
    poses, region = dict.fromkeys(names, "held"), world.regions["goal"]
    for name in names:
        layout, body = GivenLayout(world, poses), world.movable[name]
        poses[name] = next(spots(layout, world.robots["robot"], body, region, [()]))
        assert spot_fault(layout, body, poses[name], region, world.checked_resting) is None
    assert min(
        (math.dist(a[:2], b[:2]) for a, b in combinations(poses.values(), 2)), default=1
    ) > min(sides)


CABINET = f"cabinet: {{urdf: {KITCHEN}/cabinet.urdf, position: [0.8, 0.1, 0], yaw: 2, "
CABINET += "joints: {drawer: {}}}"


@pytest.mark.parametrize(
    ("file", "joint", "value"), [("cabinet", "drawer", 0.2), ("cupboard", "door", 1.1)]
)
def test_a_part_is_where_pybullet_puts_its_link(world_of, file, joint, value):
    entry = f"urdf: {KITCHEN}/{file}.urdf, position: [1, 0.2, 0.1], rpy: [0.3, 0.2, 2], scale: 1.5"
    world = world_of(f"own: {{{entry}, joints: {{{joint}: {{start: 0.1}}}}}}")
    part, client = world.movable[joint], world.client
    turn = pb.getQuaternionFromEuler((0.3, 0.2, 2))
    theirs = pb.loadURDF(
        f"{KITCHEN}/{file}.urdf", (1, 0.2, 0.1), turn, globalScaling=1.5, physicsClientId=client
    )
    pb.resetJointState(theirs, 0, value, 0, client)
    handle = pb.getLinkState(theirs, 1, computeForwardKinematics=True, physicsClientId=client)[4]
    bar = from_pose(part.joint.pose_at(value)) @ part.joint.handle.solids[0].pose
    assert (bar @ (-0.045 * 1.5, 0, 0, 1))[:3] == pytest.approx(handle, abs=1e-5)
    assert part.joint.value_at(part.joint.frame_at(value)) == pytest.approx(value)


def test_a_region_in_a_drawer_is_its_floor_and_what_lies_there_moves_with_it(world_of):
    world = world_of(
        CABINET.replace("yaw: 2", "yaw: 0"),
        "low: {box: [0.04, 0.04, 0.02], position: [0.7, 0.1, 0.103], movable: true}",
        "high: {box: [0.03, 0.03, 0.02], position: [0.7, 0.1, 0.123], movable: true}",
        "above: {box: [0.03, 0.03, 0.02], position: [0.7, 0.1, 0.24], movable: true}",
        regions="inside: {body: drawer}",
    )
    region = world.regions["inside"]
    assert (*region.pose[:3], *region.half) == pytest.approx((0.666, 0.1, 0.093, 0.136, 0.135))
    layout = GivenLayout(world, {"drawer": 0.2})
    assert [layout.pose(world.movable[n])[0] for n in ("low", "high", "above")] == [0.9, 0.9, 0.7]


BAR = "bar: {box: [0.03, 0.05, 0.12], movable: true, "


@pytest.mark.parametrize(
    ("body", "regions", "words"),
    [
        (CABINET.replace("drawer:", "drawr:"), "", "has no joint 'drawr'"),
        (CABINET.replace("{}", "{handle: knob}"), "", "no link 'knob' moves with 'drawer'"),
        (CABINET.replace("{}", "{open: 0.5}"), "", "'open' is beyond the limits"),
        (CABINET.replace("{}", "{open: 0}"), "", "how far 'drawer' opens"),
        (
            CABINET.replace("drawer: {}", "cabinet: {joint: drawer}"),
            "",
            "'cabinet' names two things",
        ),
        (CABINET.replace("{}", "{}, again: {joint: drawer}"), "", "only one of them can be named"),
        (CABINET.replace("yaw: 2", "movable: true"), "", "only a fixed URDF has 'joints'"),
        (
            f"box: {{urdf: {KITCHEN}/cupboard.urdf, rpy: [1.57, 0, 0], joints: {{door: }}}}",
            "on: {body: door}",
            "tilts as it opens",
        ),
        (BAR + "rpy: [1, 0, 0], yaw: 1}", "", "either 'rpy', or 'yaw'"),
        (BAR + "concave: true}", "", "only a mesh or a URDF has 'concave'"),
        (BAR + "grasps: missing.yaml}", "", "cannot find 'missing.yaml'"),
        (BAR + "grasps: []}", "", "is empty"),
        (BAR + "grasps: [{position: [0, 0, 0]}]}", "", "either 'rpy' or 'quaternion'"),
        (BAR + "grasps: [{position: [0, 0, 0], quaternion: [1, 1, 0, 0]}]}", "", "length 1"),
        (BAR + "}", "on: {body: bar, up: sideways}", "'up' must name the axes"),
        (BAR + "}", "on: {body: bar, layers: 1.5}", "whole number"),
    ],
)
def test_a_wrong_key_gets_an_error_with_its_line(world_of, body, regions, words):
    with pytest.raises(BadInput, match=words) as caught:
        world_of(body, regions=regions)
    assert caught.value._line == (4 if regions else 3)


def test_a_body_in_a_drawer_must_be_named_by_the_task(world_of):
    spoon = "spoon: {box: [0.04, 0.04, 0.02], position: [0.7, 0.1, 0.103], movable: true}"
    with pytest.raises(BadInput, match="'spoon' lies in 'drawer', so the task must name it"):
        world_of(CABINET.replace("yaw: 2", "yaw: 0"), spoon, unnamed=["spoon"])
