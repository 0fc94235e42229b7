"""The guide's program for ros2_control, against a mock of rclpy and of the two controllers."""

import json
import re
import sys
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise
from types import SimpleNamespace as Record

import pytest
from support import ROOT, shipped

from benchmarks.trajectories import exported
from pddlx import api
from pddlx.language import read_plan

SUCCEEDED, CANCELED, ABORTED = 4, 5, 6
JOINTS = [f"panda_joint{number}" for number in range(1, 8)]
START = [0, -0.5, 0, -2.0, 0, 1.6, 0.785]


@dataclass
class Point:
    positions: list
    velocities: list
    accelerations: list
    time_from_start: int

    def __post_init__(self):
        values = self.positions + self.velocities + self.accelerations
        assert all(type(value) is float for value in values), "ROS takes no int for a float64"
        assert type(self.time_from_start) is int


@dataclass(slots=True)
class Trajectory:
    joint_names: list = field(default_factory=list)
    points: list = field(default_factory=list)


@dataclass(slots=True)
class Grip:
    position: float = 0.0
    max_effort: float = 0.0


def future(value):
    return Record(result=lambda: value)


class Controllers:
    """They refuse what a joint_trajectory_controller refuses. `faults` are answers by goal."""

    def __init__(self, faults):
        self.faults, self.log, self.conf, self.visited = faults, [], START, []

    def client(self, node, action, name):
        return Record(wait_for_server=lambda: True, send_goal_async=self.take)

    def take(self, goal):
        is_arm = hasattr(goal, "trajectory")
        status, result = self.move(goal.trajectory) if is_arm else self.grip(goal.command)
        status, changes = self.faults.get(len(self.log), (status, {}))
        answer = Record(status=status, result=Record(**result | changes))
        return future(Record(accepted=bool(status), get_result_async=lambda: future(answer)))

    def move(self, trajectory):
        points = trajectory.points
        assert trajectory.joint_names == JOINTS
        assert all(a.time_from_start < b.time_from_start for a, b in pairwise(points))
        assert not any(points[0].velocities + points[-1].velocities)
        assert (points[0].positions, points[0].time_from_start) == (self.conf, 0)
        self.conf = points[-1].positions
        self.visited += [point.positions for point in points[bool(self.visited) :]]
        self.log.append("move")
        return SUCCEEDED, {"error_code": 0, "error_string": ""}

    def grip(self, command):
        """Fingers that close on a body stall, which the controller reports as an abort."""
        assert type(command.position) is type(command.max_effort) is float
        opens = command.position > 0
        self.log.append("open" if opens else "close")
        return SUCCEEDED if opens else ABORTED, {"reached_goal": opens, "stalled": not opens}


@cache
def trajectory():
    task = api.load(*shipped("panda", "problem-2-0"))
    file = ROOT / "tests/stored/release-1/robot-plans/panda.problem-2-0.plan"
    return exported(task, read_plan(file, task))


def send(controllers, folder, monkeypatch):
    modules = {
        "rclpy": Record(
            init=lambda: None,
            create_node=lambda name: name,
            spin_until_future_complete=lambda node, future: None,
        ),
        "rclpy.action": Record(ActionClient=controllers.client),
        "rclpy.duration": Record(
            Duration=lambda *, seconds: Record(to_msg=lambda: int(seconds * 10**9))
        ),
        "action_msgs.msg": Record(GoalStatus=Record(STATUS_SUCCEEDED=SUCCEEDED)),
        "control_msgs.action": Record(
            FollowJointTrajectory=Record(Goal=lambda: Record(trajectory=Trajectory())),
            GripperCommand=Record(Goal=lambda: Record(command=Grip())),
        ),
        "trajectory_msgs.msg": Record(JointTrajectoryPoint=Point),
    }
    for name, module in modules.items():
        monkeypatch.setitem(sys.modules, name, module)
    (file := folder / "pick.json").write_text(json.dumps(trajectory()))
    monkeypatch.setattr(sys, "argv", ["send.py", str(file)])
    guide = (ROOT / "docs/guides/ros2-control.md").read_text()
    exec(re.search(r"(?s)```python file=send.py\n(.*?)```", guide)[1], {})


def test_it_sends_every_point_once_and_grips_at_rest(tmp_path, monkeypatch):
    send(controllers := Controllers({}), tmp_path, monkeypatch)
    robot = trajectory()["robots"]["robot"]
    assert controllers.visited == [point["positions"] for point in robot["points"]]
    assert controllers.log[1::2] == [event["command"] for event in robot["gripper"]]
    assert set(controllers.log[::2]) == {"move"}


@pytest.mark.parametrize(
    ("goal", "status", "result", "words"),
    [
        (1, None, {}, "refused"),
        (1, CANCELED, {}, "cancelled"),
        (3, ABORTED, {"error_code": -4, "error_string": "path tolerance"}, "path tolerance"),
        (2, CANCELED, {"stalled": False}, "did not close"),
        (4, ABORTED, {"reached_goal": False, "stalled": True}, "did not open"),
    ],
)
def test_it_sends_nothing_after_a_goal_that_fails(
    tmp_path, monkeypatch, goal, status, result, words
):
    with pytest.raises(SystemExit, match=words):
        send(controllers := Controllers({goal: (status, result)}), tmp_path, monkeypatch)
    assert len(controllers.log) == goal
