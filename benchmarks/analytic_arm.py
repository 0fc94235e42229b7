"""The regrasp of Lagriffoul, Karlsson and Saffiotti (2012), for an arm that is a formula.

A cup goes from the table to a raised tray, and from there to a goal pose. Spots are 5 cm apart on a
tray of 30 cm, and yaws are an eighth of a half turn apart. A pose is x, y, z and yaw.
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from pddlx.language import Source, Task, read_task
from pddlx.plugins import Context, Linear, Object, effect, unknown

HEIGHT = 0.34
"""Of the gripper above the cup."""
REACH = 1.15
YAWS = [step * math.pi / 8 for step in range(-8, 8)]
MOTIONS = [0]
"""How often a motion was asked for: that is, for a gripper pose within the arm's reach."""

_DOMAIN = """(define (domain regrasp)
  (:predicates (on ?place) (held-for ?place) (next ?a ?b))
  (:functions (pose) (grasp) (path) - value)
  (:attachment (take) :reads (pose) :writes ((grasp) (path)))
  (:attachment (put ?place) :reads (grasp) :writes ((pose) (path)))
  (:action pick :parameters (?a ?b) :precondition (and (on ?a) (next ?a ?b))
    :effect (and (take) (not (on ?a)) (held-for ?b)))
  (:action place :parameters (?b) :precondition (held-for ?b)
    :effect (and (put ?b) (on ?b) (not (held-for ?b)))))"""


def problem(seed: int, goal_x: float = 0.6) -> Task:
    """A place's value is its least x and y, its z, its spots a side, and any yaw it asks for."""
    rng = random.Random(seed)
    text = f"""(define (problem regrasp) (:domain regrasp) (:objects table tray goal)
      (:values (tray (0.45 -0.15 {rng.uniform(0.2, 0.5)} 6))
        (goal ({goal_x} -0.25 0.1 1 {math.pi})))
      (:init (on table) (next table tray) (next tray goal)
        (= (pose) (0.6 0.25 0.1 {rng.uniform(-math.pi, math.pi)})))
      (:goal (on goal)))"""
    return read_task(Source(_DOMAIN, "domain"), Source(text, "problem"))


def yaw_range(x: float, y: float, z: float) -> tuple[float, float]:
    """The wrist turns with the shoulder, and has less play the further out it is."""
    middle, play = 0.45 + math.atan2(y, x), 1.6 * (REACH - math.hypot(x, y, z))
    return middle - play, middle + play


def _motion(pose: tuple[float, ...], grasp: float) -> str | None:
    low, high = yaw_range(pose[0], pose[1], pose[2] + HEIGHT)
    if (pose[3] + grasp - low) % math.tau > high - low:
        return None
    MOTIONS[0] += 1
    return "a path"


def _limits(pose: Any, grasp: Any) -> Iterator[Any]:
    """Planes fitted to the range over the pose's box, and moved out until they bound it."""
    tool = [pose[0], pose[1], pose[2] + HEIGHT]
    box = [part.bounds if isinstance(part, Linear) else (part, part) for part in tool]
    if np.isfinite(box).all():
        points = np.array(
            list(product(*(np.unique(np.linspace(*ends, 6).round(4)) for ends in box)))
        )
        middle, yaw = points.mean(0), pose[3] + grasp + math.tau * unknown(-2, 2, integer=True)
        for sign, ends in zip((-1, 1), np.array([yaw_range(*p) for p in points]).T, strict=True):
            slopes = np.linalg.lstsq(points - middle, ends - ends.mean(), rcond=None)[0].round(6)
            plane = sum((part - m) * s for part, m, s in zip(tool, middle, slopes, strict=True))
            yield sign * (yaw - plane) <= (sign * (ends - (points - middle) @ slopes)).max() + 0.002


@effect
def take(context: Context) -> Iterator[tuple[float, None]]:
    return ((yaw, None) for yaw in YAWS)


@take.refine
def reach(context: Context, grasp: float, _: None) -> tuple[float, str] | None:
    return (grasp, path) if (path := _motion(context.state.value("pose"), grasp)) else None


@take.constraints
def take_limits(context: Context, grasp: Linear, _: Linear) -> Iterator[Any]:
    yield from (grasp >= -math.pi, grasp <= math.pi)
    yield from _limits(context.state.value("pose"), grasp)


@effect
def put(context: Context, place: Object) -> Iterator[tuple[tuple[float, ...], None]]:
    x, y, z, side, *yaws = place.value
    for i, j, yaw in product(range(side), range(side), yaws or YAWS):
        yield (x + 0.05 * i, y + 0.05 * j, z, yaw), None


@put.refine
def carry(context: Context, place: Object, pose: Any, _: None) -> tuple[Any, str] | None:
    return (pose, path) if (path := _motion(pose, context.state.value("grasp"))) else None


@put.constraints
def put_limits(context: Context, place: Object, pose: Linear, _: Linear) -> Iterator[Any]:
    x, y, z, side, *yaws = place.value
    for part, low in ((pose[0], x), (pose[1], y)):
        yield from (part >= low, part <= low + 0.05 * (side - 1))
    yield from (pose[2] == z, pose[3] >= min(yaws or YAWS), pose[3] <= max(yaws or YAWS))
    yield from _limits(pose, context.state.value("grasp"))
