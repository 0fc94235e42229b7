"""Movement primitives: their equations, their retargeting, and their file."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from support import ROOT
from support.file_fuzz import assert_reads_as_saved, fuzz_file

from pddlx.language import InputError
from pddlx.methods.demonstrations import primitives
from pddlx.methods.demonstrations.poses import matrix_of, pose_of
from pddlx.methods.demonstrations.primitives import PHASES, Primitive, progress_of, resampled
from pddlx.methods.demonstrations.skill_files import read_skills, skills_text
from pddlx.methods.demonstrations.skills import Example, Skill, adapt

SAMPLE = Path(__file__).parent / "format-1.json"
TIMES = np.linspace(0, 1, 101)


def ramp(since, until):
    part = ((TIMES - since) / (until - since)).clip(0, 1)
    return part**2 * (3 - 2 * part)


def arc(length=0.4, side=0.0, height=0.2):
    """Straight up, across, and straight down."""
    lift = ramp(0, 0.3) - ramp(0.7, 1)
    across = ramp(0.3, 0.7)
    path = resampled(TIMES, np.transpose([length * across, side * lift, height * lift]))
    return path, Primitive.fit(path, progress_of(path, 0), 30)


def test_a_rollout_solves_the_published_equations():
    (_, fitted), start, goal = arc(), np.array([0.1, 0.2, 0]), np.array([0.3, -0.2, 0.1])
    plain, k = Primitive(fitted.displacement, fitted.weights, np.zeros(30)), primitives.STIFFNESS

    def rates(_, state):
        x, v, s = state[:3], state[3:6], state[6]
        f = s * (primitives.gaussians(np.array([[s]]), 30) @ plain.weights)[0]
        pull = k * (goal - x) - 2 * k**0.5 * v - k * (goal - start) * s + k * f
        return [*v, *pull, -primitives.DECAY * s]

    solved = solve_ivp(
        rates, (0, 1), [*start, 0, 0, 0, 1], t_eval=PHASES[:201], rtol=1e-7, atol=1e-9
    )
    assert np.abs(plain.rollout(start, goal)[:201] - solved.y[:3].T).max() < 2e-4


def test_a_demonstration_is_reproduced():
    path, fitted = arc()
    assert np.abs(fitted.rollout(path[0], path[-1]) - path).max() < 0.001


def test_with_another_goal_a_straight_lift_stays_straight():
    goal = np.array([0.1, 0.3, 0])
    moved = arc()[1].rollout(np.zeros(3), goal)
    assert np.abs(moved[PHASES < 0.28, :2]).max() < 0.002
    assert np.abs(moved[PHASES > 0.72, :2] - goal[:2]).max() < 0.002


def random_pose(rng):
    pose = np.eye(4)
    pose[:3, :3] = Rotation.from_quat(rng.normal(size=4)).as_matrix()
    pose[:3, 3] = rng.uniform(-0.5, 0.5, 3)
    return pose


def test_retargeted_motions_end_within_a_centimetre():
    """The carried block is held anyhow, and must still end on the other."""
    skills, rng = read_skills(ROOT / "domains/taught/primitives.json"), np.random.default_rng(0)
    for _ in range(50):
        poses = {name: random_pose(rng) for name in ("gripper", "a", "b")}
        reach, stack = (adapt(skills[name], ["a", "b"], poses, {}) for name in ("reach", "stack"))
        assert np.allclose(reach.poses[0], poses["gripper"], atol=1e-9)
        assert np.linalg.norm((reach.poses[-1] - poses["a"])[:3, 3]) < 0.01
        block = stack.poses[-1] @ np.linalg.inv(poses["gripper"]) @ poses["a"]
        wanted = poses["b"] @ matrix_of((0, 0, 0.045))
        assert np.linalg.norm((block - wanted)[:3, 3]) < 0.01
        assert np.abs((block - wanted)[:3, :3]).max() < 0.03
        assert np.allclose(matrix_of(pose_of(block)), block, atol=1e-4)


def test_the_choice_weighs_direction_and_clearance():
    still = Primitive(np.zeros(3), np.zeros((5, 3)), np.zeros(5))
    shapes = {"back": arc(-0.4), "left": arc(side=0.2, height=0), "right": arc(side=-0.2, height=0)}
    examples = [Example(n, 1, {"position": p, "rotation": still}) for n, (_, p) in shapes.items()]

    def chosen(x, obstacle):
        skill = Skill("world", None, matrix_of((x, 0, 0)), False, {}, examples)
        poses = {"gripper": np.eye(4), "vase": matrix_of(obstacle)}
        return adapt(skill, [], poses, {}).demonstration

    assert chosen(-0.3, (1, 1, 1)) == "back"
    assert (chosen(0.3, (0.15, 0.2, 0)), chosen(0.3, (0.15, -0.2, 0))) == ("right", "left")


def motions(path):
    poses = {"gripper": np.eye(4), "a": matrix_of((0.3, 0.1, 0, 1))}
    skills = read_skills(path).values()
    fitting = (
        s for s in skills if not any(isinstance(n, int) and n for n in (s.target, s.carried))
    )
    return [adapt(skill, ["a"], poses, {}).poses.round(9).tolist() for skill in fitting]


def test_a_file_of_the_first_format_opens_whole(tmp_path):
    assert skills_text(read_skills(SAMPLE)) == SAMPLE.read_text()
    assert np.allclose(np.array(motions(SAMPLE)[0][-1])[:3, 3], (0.3, 0.1, 0.14), atol=0.01)
    assert_reads_as_saved(motions, shutil.copy(SAMPLE, tmp_path))
    (tmp_path / "new.json").write_text(SAMPLE.read_text().replace('"format":1', '"format":2'))
    with pytest.raises(InputError, match="format 2"):
        read_skills(tmp_path / "new.json")


def test_fuzzed_files_of_primitives_are_used_or_refused(tmp_path):
    fuzz_file(motions, shutil.copy(SAMPLE, tmp_path), words=("null", "[]", '"world"', "NaN"))
