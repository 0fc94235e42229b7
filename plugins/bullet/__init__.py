"""Pick and place for a robot arm, in PyBullet. docs/bullet.md is its manual."""

from .streams import (
    arm_clear,
    free_motion,
    holding_motion,
    inverse_kinematics,
    load_clear,
    open_world,
    placements,
    poses_clear,
    rests_in,
    side_grasps,
    top_grasps,
)

__all__ = [
    "arm_clear",
    "free_motion",
    "holding_motion",
    "inverse_kinematics",
    "load_clear",
    "open_world",
    "placements",
    "poses_clear",
    "rests_in",
    "side_grasps",
    "top_grasps",
]
