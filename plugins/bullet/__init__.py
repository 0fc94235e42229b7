"""Pick and place for robot arms, in PyBullet. docs/reference/bullet.md is its manual."""

from .cameras import perception
from .collision_checker import CollisionChecker
from .driving import drive
from .handle import Motion, SceneHandle
from .handling import pick, place, rest
from .kinematics import Kinematics, Postures
from .motors import physics
from .opening import (
    close_joint,
    contents_clear,
    joint_clear,
    joint_motion,
    open_joint,
    open_values,
    way_clear,
)
from .perceiving import look, pose_filter, surely_inside
from .pictures import draw
from .placement_streams import placements, rests_in
from .predicates import (
    collision_free,
    fits,
    inside,
    passable,
    path_length,
    reachable,
    stable,
    visible,
)
from .simulation import Simulation
from .streams import (
    any_grasps,
    arm_clear,
    free_motion,
    holding_motion,
    inverse_kinematics,
    load_clear,
    poses_clear,
    side_grasps,
    top_grasps,
)
from .trajectories.overlap import swept_apart
from .world import open_world

bullet = physics
"""What `--environment bullet` means."""

__all__ = [
    "CollisionChecker",
    "Kinematics",
    "Motion",
    "Postures",
    "SceneHandle",
    "Simulation",
    "any_grasps",
    "arm_clear",
    "close_joint",
    "collision_free",
    "contents_clear",
    "draw",
    "drive",
    "fits",
    "free_motion",
    "holding_motion",
    "inside",
    "inverse_kinematics",
    "joint_clear",
    "joint_motion",
    "load_clear",
    "look",
    "open_joint",
    "open_values",
    "open_world",
    "passable",
    "path_length",
    "perception",
    "physics",
    "pick",
    "place",
    "placements",
    "pose_filter",
    "poses_clear",
    "reachable",
    "rest",
    "rests_in",
    "side_grasps",
    "stable",
    "surely_inside",
    "swept_apart",
    "top_grasps",
    "visible",
    "way_clear",
]  # fmt: skip
