"""Generates demonstrations of actions on blocks and on a door, as CSV.

A hand moves smoothly through a few waypoints. Every length has 5 mm of noise, and five distractors
vary widely. It shares no code with the learner.
"""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from random import Random

import numpy as np
from scipy.spatial.transform import Rotation

SIDE, TABLE, OPEN, HANDLE = 0.045, 0.1, 0.08, 0.03
NOISE, ANGLE_NOISE, RATE = 0.005, 0.01, 8
TOP, SIDEWAYS = (0, 0, 0, 0, 0, math.pi), (-0.01, 0, 0, 0, math.pi / 2, 0)
"""The two grasps. A pose is x, y, z, yaw, pitch and roll."""
_AXES = ("x", "y", "z", "yaw", "pitch", "roll")
_UP = np.array([0, 0, 1.0, 0, 0, 0])

Pose = np.ndarray


@dataclass
class Take:
    """One demonstration: `keys` has the columns that change at each of some times."""

    step: str
    keys: list[tuple[float, dict[str, object]]] = field(default_factory=list)

    def then(self, seconds: float, **changes: object) -> Take:
        time, state = self.keys[-1] if self.keys else (0, {})
        self.keys.append((time + seconds, state | changes))
        return self


def _at(frame: Pose, local: Sequence[float]) -> Pose:
    """A pose in an upright frame."""
    shift = Rotation.from_euler("z", frame[3]).apply(local[:3])
    return np.array([*(frame[:3] + shift), frame[3] + local[3], *local[4:]])


def _block(rng: Random, near: Pose | None = None, height: float | None = None) -> Pose:
    """Somewhere on the table, or on an unseen stack, and 15 cm or more from `near`."""
    while True:
        z = TABLE + SIDE * (rng.randrange(3) + 0.5) if height is None else height
        yaw = rng.uniform(-3, 3) if near is None else near[3] + rng.uniform(-2, 2)
        pose = np.array([rng.uniform(0.3, 0.7), rng.uniform(-0.35, 0.35), z, yaw, 0, 0])
        if near is None or math.dist(pose[:2], near[:2]) > 0.15:
            return pose


def _raised(pose: Pose, height: float) -> Pose:
    return pose + _UP * (height - pose[2])


def _reach(rng: Random, grasp: Sequence[float]) -> Take:
    block = _block(rng)
    start, end = _at(_block(rng, block, rng.uniform(0.27, 0.42)), TOP), _at(block, grasp)
    take = Take("reach a - block").then(0, gripper=start, a=block, opening=OPEN, a_clear=True)
    return take.then(1.5, gripper=_raised(end, rng.uniform(0.32, 0.36))).then(1, gripper=end)


def _holding(step: str, block: Pose, grasp: Sequence[float], **more: object) -> Take:
    state = {"gripper": _at(block, grasp), "a": block, "opening": SIDE, "a_clear": True}
    return Take(step).then(0, **state | more)


def _grasp(rng: Random, grasp: Sequence[float]) -> Take:
    return _holding("grasp a", _block(rng), grasp, opening=OPEN).then(0.5, opening=SIDE)


def _release(rng: Random, grasp: Sequence[float]) -> Take:
    take = _holding("release a", block := _block(rng), grasp).then(0.5, opening=OPEN)
    return take.then(1, gripper=_at(block, grasp) + 0.14 * _UP)


def _carry(take: Take, rng: Random, start: Pose, end: Pose, grasp: Sequence[float]) -> Take:
    height = rng.uniform(0.3, 0.34)
    for seconds, pose in ((0.75, _raised(start, height)), (1.25, _raised(end, height)), (1, end)):
        take.then(seconds, a=pose, gripper=_at(pose, grasp))
    return take


def _stack(rng: Random, grasp: Sequence[float]) -> Take:
    below = _block(rng, block := _block(rng))
    take = _holding("stack a b - block", block, grasp, b=below, b_clear=True)
    return _carry(take, rng, block, below + SIDE * _UP, grasp).then(0.125, b_clear=False)


def _set_down(rng: Random, grasp: Sequence[float]) -> Take:
    spot = _block(rng, block := _block(rng), TABLE)
    take = _holding("set-down a s:spot", block, grasp, s=spot, s_clear=True)
    return _carry(take, rng, block, spot + SIDE / 2 * _UP, grasp).then(0.125, s_clear=False)


def _unstack(rng: Random, grasp: Sequence[float]) -> Take:
    below = _block(rng)
    block = _at(below, (0, 0, SIDE, rng.uniform(-3, 3), 0, 0))
    take, lifted = _holding("unstack a b", block, grasp, b=below, b_clear=False), block + 0.1 * _UP
    return take.then(1, a=lifted, gripper=_at(lifted, grasp), b_clear=True)


def _open(rng: Random, _: object) -> Take:
    take = Take("open").then(0, gripper=_at(_block(rng), TOP), opening=0.0)
    return take.then(0.5, opening=OPEN)


def _at_door(step: str, rng: Random, state: str, opening: float, away: bool = False) -> Take:
    """A door's pose is its handle's. The robot is mobile, so the door may be anywhere."""
    door = np.array([rng.uniform(-4, 4), rng.uniform(-4, 4), 1, rng.uniform(-3, 3), 0, 0])
    before = (-rng.uniform(0.3, 0.9), *(rng.uniform(-x, x) for x in (0.4, 0.3, 1.5)), *SIDEWAYS[4:])
    hand = _at(door, before if away else SIDEWAYS)
    return Take(f"{step} d - door").then(
        0, gripper=hand, d=door, opening=opening, d_state=state, d_passed=rng.random() < 0.5
    )


def _any_state(rng: Random) -> str:
    return rng.choice(("closed", "ajar", "open"))


def _reach_handle(rng: Random, _: object) -> Take:
    take = _at_door("reach-handle", rng, _any_state(rng), OPEN, away=True)
    hand = _at(door := np.asarray(take.keys[0][1]["d"]), SIDEWAYS)
    return take.then(1, gripper=_at(door, (-0.12, *SIDEWAYS[1:]))).then(0.5, gripper=hand)


def _grasp_handle(rng: Random, _: object) -> Take:
    return _at_door("grasp-handle", rng, _any_state(rng), OPEN).then(0.5, opening=HANDLE)


def _let_go(rng: Random, _: object) -> Take:
    hand = _at(_block(rng), SIDEWAYS)
    return Take("let-go").then(0, gripper=hand, opening=HANDLE).then(0.5, opening=OPEN)


def _swing(step: str, before: str, after: str, angle: float) -> Callable[[Random, object], Take]:
    def swing(rng: Random, _: object) -> Take:
        take = _at_door(step, rng, before, HANDLE)
        hinge = _at(np.asarray(take.keys[0][1]["d"]), (0, 0.7, 0, 0, 0, 0))
        for part in (0.25, 0.5, 0.75, 1):
            door = _at(_at(hinge, (0, 0, 0, -angle * part, 0, 0)), (0, -0.7, 0, 0, 0, 0))
            take.then(
                0.4, d=door, gripper=_at(door, SIDEWAYS), d_state=after if part == 1 else before
            )
        return take

    return swing


def _drive_through(rng: Random, _: object) -> Take:
    """The hand holds this or that, so no demonstration shows that it must let go of the door."""
    take = _at_door("drive-through", rng, "open", rng.uniform(0, 0.5), away=True)
    take.keys[0][1]["d_passed"] = False
    beyond = _at(np.asarray(take.keys[0][1]["d"]), (1.5, 0, 0, 0, *SIDEWAYS[4:]))
    return take.then(3, gripper=beyond, d_passed=True)


BLOCKS = (_reach, _grasp, _stack, _release, _unstack, _set_down, _open)
DOOR = (
    _reach_handle,
    _grasp_handle,
    _swing("unlatch", "closed", "ajar", 0.3),
    _swing("pull", "ajar", "open", 1.1),
    _let_go,
    _drive_through,
)


def _distractors(rng: Random) -> dict[str, object]:
    return {
        "battery": round(rng.uniform(20, 100)),
        "temperature": round(rng.uniform(15, 30), 1),
        "head-angle": round(rng.uniform(-3, 3), 2),
        "torso-height": round(rng.uniform(0, 1), 2),
        "lamp": rng.choice(("off", "dim", "bright", "blinking")),
    }


def _rows(take: Take, rng: Random) -> Iterable[dict[str, object]]:
    times, pace = [time for time, _ in take.keys], rng.uniform(0.9, 1.2)
    distractors = _distractors(rng)
    for time in np.linspace(0, times[-1], round(times[-1] * RATE) + 1):
        index = min(int(np.searchsorted(times, time, "right")), len(times) - 1)
        (since, before), (until, after) = take.keys[index - 1 : index + 1]
        part = (time - since) / (until - since)
        part = part**3 * (10 - 15 * part + 6 * part**2)
        row: dict[str, object] = {"time": round(time * pace, 2)}
        for name, value in before.items():
            if isinstance(value, np.ndarray):
                noise = [rng.gauss(0, each) for each in 3 * [NOISE] + 3 * [ANGLE_NOISE]]
                pose = value + (np.asarray(after[name]) - value) * part + noise
                axes = _AXES if name == "gripper" else _AXES[:4]
                row |= {
                    f"{name}.{a}": round(v, 3) for a, v in zip(axes, pose.tolist(), strict=False)
                }
            elif isinstance(value, float):
                moved = np.interp(part, (0, 1), (value, after[name])) + rng.gauss(0, NOISE)
                row[f"gripper.{name}"] = round(float(moved), 3)
            else:
                row[name.replace("_", ".")] = str(after[name] if part > 0.999 else value).lower()
        if time in (0, times[-1]):
            yield row | distractors
        else:
            yield {key: v for key, v in row.items() if key == "time" or key.startswith("gripper.")}


def demonstrations(
    seed: int,
    actions: Sequence[Callable[[Random, Sequence[float]], Take]] = BLOCKS,
    count: int = 10,
    grasps: Sequence[Sequence[float]] = (TOP,),
) -> str:
    """A CSV file with `count` demonstrations of each action, which take the grasps in turn.

    The objects and the distractors are recorded only at the start and at the end.
    """
    rng, rows = Random(seed), list[Mapping[str, object]]()
    for action in actions:
        for number in range(count):
            take = action(rng, grasps[number % len(grasps)])
            first, *rest = _rows(take, rng)
            rows += [{"demo": number + 1, "action": take.step} | first, *rest]
    text = io.StringIO()
    columns = list(dict.fromkeys(key for row in rows for key in row))
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()
