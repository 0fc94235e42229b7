"""Each ready predicate, in a scene where the answer is plain to see."""

import math

import pytest
from support import write

from pddlx.language import InputError, Plan, Step, read_task
from pddlx.validation import validate

SCENE = """robots:
  arm:
    urdf: franka_panda/panda.urdf
    tool: panda_grasptarget
    start: [0, -0.5, 0, -2.0, 0, 1.6, 0.785]
  cart:
    urdf: kuka_iiwa/model.urdf
    tool: lbr_iiwa_link_7
    start: [0, 0, 0, 0, 0, 0, 0]
    position: [-2, 0, 0.2]
    mobile: {size: [0.4, 0.4], bounds: [-3, -3, 3, 3]}
bodies:
  floor: {box: [8, 8, 0.1], position: [0, 0, -0.05]}
  pad: {box: [0.07, 0.07, 0.01], position: [0.5, -0.3, 0.005]}
  can: {cylinder: [0.025, 0.1], position: [0.5, 0, 0.05], movable: true}
  crate: {box: [0.2, 0.2, 0.2], position: [0.5, 0.6, 0.1], movable: true}
regions:
  pad: {body: pad}
  dock: {body: floor, center: [-2, 1.5], size: [0.01, 0.01], yaw: 0}
cameras:
  eye: {position: [1.5, 0, 0.1], target: [0.5, 0, 0.05], fov: 0.5}
"""
DOMAIN = """(define (domain ready) (:constants arm cart can crate pad dock eye)
  (:functions (pose ?b) - value)
  (:attachment (reachable ?r ?b) :reads (pose) :plugin bullet.reachable)
  (:attachment (free ?x) :reads (pose) :plugin bullet.collision-free)
  (:attachment (fits ?b ?a) :reads (pose) :plugin bullet.fits)
  (:attachment (inside ?b ?a) :reads (pose) :plugin bullet.inside)
  (:attachment (visible ?c ?b) :reads (pose) :plugin bullet.visible)
  (:attachment (stable ?b) :reads (pose) :plugin bullet.stable)
  (:attachment (passable ?r ?a ?b) :reads (pose) :plugin bullet.passable)
  (:attachment (length ?r ?x) - number :reads (pose) :plugin bullet.path-length)
  (:action go :parameters (?r ?x) :effect (increase (total-cost) (length ?r ?x))))"""


def verdict(folder, goal, init="", steps=(), scene=SCENE):
    problem = f"""(define (problem p) (:domain ready) (:plugin bullet :scene "scene.yaml")
      (:init {init}) (:goal {goal}) (:metric minimize (total-cost)))"""
    files = write(folder, domain_pddl=DOMAIN, problem_pddl=problem, scene_yaml=scene)
    return validate(read_task(*files[:2]), Plan(steps))


@pytest.mark.parametrize(
    ("condition", "body", "pose"),
    [
        ("(reachable arm can)", "can", "1.3 0 0.05 0"),
        ("(reachable arm can)", "crate", "0.5 0 0.2 0"),
        ("(free can)", "crate", "0.5 0.11 0.1 0"),
        ("(free arm)", "crate", "0.35 0 0.6 0"),
        ("(fits can pad)", "crate", "0.5 -0.3 0.11 0"),
        ("(not (inside can pad))", "can", "0.5 -0.3 0.06 0"),
        ("(visible eye can)", "crate", "1 0 0.1 0"),
        ("(visible eye can)", "can", "0.9 -0.5 0.05 0"),
        ("(stable can)", "can", "0.5 0.71 0.25 0"),
        ("(passable cart dock dock)", "crate", "-2 1.5 0.1 0"),
    ],
)
def test_holds_in_the_scene_and_fails_once_a_body_is_moved(tmp_path, condition, body, pose):
    assert verdict(tmp_path, condition).valid
    assert not verdict(tmp_path, condition, f"(= (pose {body}) ({pose}))").valid


def test_path_length_is_the_straight_line_a_detour_or_undefined(tmp_path):
    def cost(robot, target, init=""):
        return verdict(tmp_path, "(and)", init, (Step("go", (robot, target)),)).cost

    assert math.isclose(cost("cart", "dock"), 1.5, abs_tol=1e-4)
    assert cost("cart", "dock", "(= (pose crate) (-2 0.75 0.1 0))") > 1.6
    assert 0.5 < cost("arm", "can") < 10
    assert cost("arm", "can", "(= (pose can) (2 0 0.05 0))") is None


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[-2, 0, 0.2]", "[0.1, 0, 0.2]", "scene.yaml:5:"),
        ("[-2, 0, 0.2]", "[-2, 0, 0]", "above the floor"),
        ("[-3, -3, 3, 3]", "[-1, -3, 3, 3]", "scene.yaml:11:"),
        ("  eye:", "  eyes:", "did you mean 'eyes'"),
    ],
)
def test_a_wrong_robot_or_camera_is_named(tmp_path, old, new, words):
    with pytest.raises(InputError) as caught:
        verdict(tmp_path, "(visible eye can)", scene=SCENE.replace(old, new))
    assert words in str(caught.value)
