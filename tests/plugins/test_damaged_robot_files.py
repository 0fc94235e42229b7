"""The bullet plugin's files as people save them, with seeded damage, and at their limits."""

import shutil

import pybullet as pb
import pytest
from support import ROOT, urdfs, write
from support.file_fuzz import assert_reads_as_saved, damaged, fuzz_file
from support.urdfs import FINGERS, box, collision, corners, gantry, link, robot

from pddlx.language import InputError
from pddlx.plugins import BadInput
from pddlx.plugins.bullet import cache
from pddlx.plugins.bullet.models.packages import package_folders
from pddlx.plugins.bullet.models.srdf import read_srdf
from pddlx.plugins.bullet.models.urdf import read_urdf
from pddlx.plugins.bullet.scene import read_scene
from pddlx.plugins.bullet.scenes.xacro_files import expand, is_xacro
from pddlx.plugins.bullet.world import World

BRICK = corners((0.1, 0.2, 0.4), (1, 2, 3))
TEXT_MESHES = {
    "brick.stl": urdfs.ascii_stl(BRICK),
    "brick.obj": urdfs.obj(BRICK).replace(b"\nf", b"\no Gr\xc3\xbcn\nf", 1),
    "brick.dae": urdfs.collada(BRICK),
}
MESHES = TEXT_MESHES | {"binary.stl": urdfs.binary_stl(BRICK)}
URDF = gantry(*FINGERS, base=box("1.2 1.2 0.04", "0.5 0 0.7")).replace("><", ">\n<")
SRDF = """<?xml version="1.0" encoding="UTF-8"?>
<robot name="r">
<disable_collisions link1="base" link2="z" reason="N\xe4he"/>
<disable_default_collisions link="tool"/>
<enable_collisions link1="tool" link2="base"/>
<group_state name="home" group="arm"><joint name="z" value="0.5"/></group_state>
</robot>
"""
XACRO = """<?xml version="1.0" encoding="UTF-8"?>
<robot name="r" xmlns:xacro="http://www.ros.org/wiki/xacro">
<!-- Gr\xf6\xdfe in m -->
<xacro:arg name="side" default="0.2"/>
<xacro:include filename="parts.xacro"/>
<xacro:cube name="a" side="${2 * $(arg side)}"/>
</robot>
"""
PARTS = """<?xml version="1.0"?>
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
<!-- W\xfcrfel -->
<xacro:macro name="cube" params="name side">
<link name="${name}"><collision><geometry><box size="${side} 1 1"/></geometry></collision></link>
</xacro:macro>
</robot>
"""
SCENE = """format: 1
robot:
  urdf: robot.urdf
  srdf: robot.srdf
  tool: tool
  tool-frame: {position: [0, 0, 0.01], rpy: [0, 0, 0.1]}
  start: [0.3, 0, 0.1, 0]
  may-touch: [[base, z]]
  gripper: fingers
  opening: 0.08
  speed: [1, 1, 1, 2]
  acceleration: 3
  jerk: 50
  grip-time: 0.5
bodies:
  cabinet:
    urdf: cabinet.urdf
    position: [1.48, 0.36, 0.08]
    joints:
      drawer: {color: [0.62, 0.72, 0.78]}
  table: {box: [0.3, 0.8, 0.02], position: [0.5, 0, -0.3]}
  peg: {box: [0.03, 0.03, 0.16], position: [0.5, 0.2, -0.275], rpy: [0, 1.570796, 0], movable: true, grasps: grasps.json}
  brick: {mesh: brick.obj, scale: 0.2, concave: false, position: [1, 1, 0], mass: 2, center-of-mass: [0, 0, 0]}
regions:
  inside: {body: drawer}
  top: {body: table, center: [0.5, -0.2], size: [0.2, 0.2], up: [z, -z], layers: 2}
"""  # noqa: E501
GRASPS = """[
  {"position": [0, 0, 2e-2], "quaternion": [1, 0, 0, 0], "width": 0.03},
  {"position": [0, 0, 0], "rpy": [3.14, 0, 0]}
]
"""


@pytest.fixture
def cell(tmp_path):
    """A folder with one file of each kind."""
    shutil.copy(ROOT / "problems/drawer/cabinet.urdf", tmp_path)
    write(tmp_path, scene_yaml=SCENE, robot_urdf=URDF, robot_srdf=SRDF, grasps_json=GRASPS)
    write(tmp_path, main_xacro=XACRO, parts_xacro=PARTS)
    for name, data in MESHES.items():
        (tmp_path / name).write_bytes(data)
    return tmp_path


def mesh_bounds(path):
    text = robot(link("a", collision(f'<mesh filename="{path.name}"/>')))
    found = read_urdf(path.with_name("a.urdf"), text=text).links["a"].geometry
    return tuple(found.low), tuple(found.high)


def loaded(folder):
    """What the plugin makes of the scene, with all that it names."""
    client = pb.connect(pb.DIRECT)
    try:
        scene = read_scene(folder / "scene.yaml")
        world = World(scene, {"peg", "drawer"}, client)
        return (
            [each.notice.message for each in world.collisions()],
            {name: (*body.low, *body.high) for name, body in world.bodies.items()},
            [grasp[:2] for body in scene.bodies.values() for grasp in body.grasps or ()],
            [each.arm.upper.tolist() for each in world.robots.values()],
        )
    finally:
        pb.disconnect(client)


def expanded(folder):
    is_xacro(file := folder / "main.xacro")
    links = read_urdf(file, text=expand(file, [])).links.values()
    return [tuple(each.geometry.high) for each in links if each.geometry]


@pytest.mark.parametrize("name", TEXT_MESHES)
def test_a_mesh_is_read_however_it_was_saved(cell, name):
    assert_reads_as_saved(mesh_bounds, cell / name)


def test_a_long_stl_file_in_wide_text_is_not_taken_for_binary(tmp_path):
    head, facets = TEXT_MESHES["brick.stl"].decode().split("\n", 1)
    text = f"{head}\n{facets.rpartition('endsolid')[0] * 4}endsolid\n"
    (path := tmp_path / "long.stl").write_text(text, "utf-32")
    assert mesh_bounds(path)[1] == pytest.approx(tuple(BRICK.max(0)), abs=0.002)


@pytest.mark.parametrize("name", MESHES)
def test_fuzzed_meshes_are_read_or_refused(cell, name):
    fuzz_file(mesh_bounds, cell / name, 60)


PARTS_OF_A_SCENE = ["scene.yaml", "robot.urdf", "robot.srdf", "cabinet.urdf", "grasps.json"]


@pytest.mark.parametrize("name", PARTS_OF_A_SCENE)
def test_a_scene_is_read_however_its_files_were_saved(cell, name):
    assert_reads_as_saved(lambda _: loaded(cell), cell / name)


def test_json_may_be_indented_with_tabs(cell):
    expected = loaded(cell)
    write(cell, grasps_json=GRASPS.replace("  ", "\t").replace(": ", ":\t"))
    assert loaded(cell) == expected


@pytest.mark.parametrize("name", ["scene.yaml", "robot.urdf", "cabinet.urdf"])
def test_fuzzed_scenes_and_robots_are_loaded_or_refused(cell, name):
    words = "continuous prismatic revolute floating mimic suction true pack sphere any".split()
    fuzz_file(lambda _: loaded(cell), cell / name, 40, words=words)


def test_fuzzed_grasps_and_srdf_files_are_read_or_refused(cell):
    model = read_urdf(cell / "robot.urdf")
    fuzz_file(lambda path: read_srdf(path, model), cell / "robot.srdf")
    fuzz_file(lambda _: read_scene(cell / "scene.yaml"), cell / "grasps.json", 40)


@pytest.mark.parametrize("name", ["main.xacro", "parts.xacro"])
def test_xacro_files_as_saved_and_fuzzed(cell, name):
    assert expanded(cell)[0][0] == pytest.approx(0.2)
    assert_reads_as_saved(lambda _: expanded(cell), cell / name)
    fuzz_file(lambda _: expanded(cell), cell / name, 100)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_package_is_found_by_its_manifest_in_any_encoding(tmp_path, encoding):
    (folder := tmp_path / "checkout").mkdir()
    manifest = "<package><name>arm_description</name><author>J\xf6rg</author></package>"
    (folder / "package.xml").write_text(manifest, encoding)
    assert folder in package_folders("arm_description", folder / "robot.urdf")


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("scene.yaml", 16),
        ("grasps.json", 16),
        ("robot.urdf", 64),
        ("robot.srdf", 64),
        ("parts.xacro", 64),
        ("brick.obj", 256),
    ],
)
def test_a_file_over_its_limit_is_refused(cell, name, limit):
    with (cell / name).open("r+b") as file:
        file.truncate(limit * 2**20 + 1)
    with pytest.raises((BadInput, InputError), match=f"{limit} MiB"):
        (expanded if name.endswith("xacro") else loaded)(cell)


def test_a_fuzzed_cache_is_ignored(cell, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(cell))
    expected = mesh_bounds(cell / "brick.obj")
    (file,) = (cell / "pddlx").iterdir()
    sound = file.read_bytes()
    for seed in range(10):
        file.write_bytes(data := damaged(sound, seed))
        assert data == sound or cache.read(file.name) is None
        assert mesh_bounds(cell / "brick.obj") == expected
