"""The domains and problems of drake-tamp, read from its folder, with samplers that need no Drake.

The stand-in world has upright boxes and a hand that comes from above. Like the originals, the
samplers never run out, and each value that they give is a new object.
"""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .families import Built

_TABLES = {"red": (0.6, 0), "blue": (-0.6, 0), "green": (0, 0.6), "purple": (0, -0.6)}
_TABLE_TOP, _REACH, _HAND_RADIUS = 0.325, 0.8, 0.06


@dataclass(eq=False)
class Point:
    """The base of an object, or the tip of the hand."""

    x: float = 0.0
    y: float = 0.0
    z: float = 0.0


def build(api: Any, folder: Path, name: str, seed: int) -> Built:
    """`name` is a set of problems and the start of a file's name, as in `stacking.3_0_3`.

    The seed chooses among the files that match.
    """
    import yaml

    group, _, size = name.partition(".")
    domain, pattern, describe = {
        "hanoi": ("hanoi", f"data_generation/test/*_{size}.yaml", _hanoi),
        "kitchen": ("kitchen", f"kitchen_data_generation/test/{size}_*.yaml", _kitchen),
    }.get(group, ("blocks_world", f"data_generation/{group}/test/{size}_*.yaml", _blocks))
    root = folder / "experiments" / domain
    files = sorted(root.glob(pattern))
    if not files:
        raise FileNotFoundError(f"{root} has no problem {pattern}")
    scene = yaml.safe_load(files[seed % len(files)].read_text())
    poses = {item: Point(*entry["X_WO"][:3]) for item, entry in scene["objects"].items()}
    surfaces = [(body, link) for body, links in scene["surfaces"].items() for link in links]
    init, samplers = describe(scene["objects"], poses, surfaces, random.Random(seed))

    def argument(fact: list[Any], value: Any) -> Any:
        if not isinstance(value, list):
            return value
        return tuple(value) if len(value) == 2 else poses[fact[1]]

    goal = ("and", *(tuple(argument(fact, each) for each in fact) for fact in scene["goal"][1:]))
    streams = {
        stream: api.from_test(code) if stream.startswith("check") else api.from_gen_fn(code)
        for stream, code in (_COMMON | samplers).items()
    }
    texts = [(root / file).read_text() for file in ("domain.pddl", "stream.pddl")]
    # Its programs for the blocks and the kitchen ask for this.
    unique = api.StreamInfo(opt_gen_fn=api.PartialInputs(unique=True))
    info = {} if group == "hanoi" else {"find-ik": unique}
    return (texts[0], {}, texts[1], streams, init, goal), {"stream_info": info}


def _height(item: str) -> float:
    return {"blocker": 0.1, "glass": 0.1, "disc_": 0.02}.get(item.rstrip("0123456789"), 0.045)


def _forever(draw: Callable[..., Point]) -> Callable[..., Iterator[tuple[Point]]]:
    def sampler(*inputs: Any, **_: Any) -> Iterator[tuple[Point]]:
        while True:
            yield (draw(*inputs),)

    return sampler


def _kinematics(*inputs: Any) -> Iterator[tuple[Point, Point]]:
    item, pose, _ = inputs[-3:]
    tip = pose.z + _height(item)
    while math.hypot(pose.x, pose.y) <= _REACH:
        yield Point(pose.x, pose.y, tip + 0.07), Point(pose.x, pose.y, tip)


def _is_clear(*inputs: Any) -> bool:
    """The hand hits what is near and reaches its tip, but for the object that it grasps."""
    hand, item, pose = inputs[-3:]
    apart, above = math.hypot(hand.x - pose.x, hand.y - pose.y), pose.z + _height(item) - hand.z
    return apart > _HAND_RADIUS or above < -0.005 or (apart < 1e-6 and above < 0.005)


def _on_top(_item: str, lower: str, pose: Point) -> Point:
    return Point(pose.x, pose.y, pose.z + _height(lower))


_COMMON: dict[str, Callable[..., Any]] = {
    "find-traj": _forever(lambda *_: Point()),
    "find-grasp": _forever(lambda _: Point()),
    "find-ik": _kinematics,
}


def _piles(
    objects: dict[str, Any], poses: dict[str, Point], kind: str, base: str
) -> list[tuple[Any, ...]]:
    """The initial facts of one arm, and of objects of one kind on each other and on bases."""
    rest, covered = Point(), {entry.get(f"on-{kind}") for entry in objects.values()}
    init: list[tuple[Any, ...]] = [("arm", "panda"), ("empty", "panda")]
    init += [("conf", "panda", rest), ("atconf", "panda", rest)]
    for item, pose in poses.items():
        init += [(kind, item), ("worldpose", item, pose), ("atworldpose", item, pose)]
        if lower := objects[item].get(f"on-{kind}"):
            init.append((f"on-{kind}", item, lower))
            init.append((f"{kind}-support", item, pose, lower, poses[lower]))
        else:
            surface = tuple(objects[item][f"on-{base}"])
            init += [(f"on-{base}", item, surface), (f"{base}-support", item, pose, surface)]
        if item not in covered:
            init.append(("clear", item))
    return init


def _blocks(
    objects: dict[str, Any], poses: dict[str, Point], tables: list[Any], rng: random.Random
) -> tuple[list[Any], dict[str, Any]]:
    def on_table(_item: str, table: tuple[str, str]) -> Point:
        x, y = _TABLES[table[0].removesuffix("_table")]
        across, along = rng.uniform(-0.17, 0.17), rng.uniform(-0.34, 0.34)
        return Point(x + across, along, _TABLE_TOP) if x else Point(along, y + across, _TABLE_TOP)

    init = _piles(objects, poses, "block", "table") + [("table", table) for table in tables]
    return init, {
        "find-table-place": _forever(on_table),
        "find-block-place": _forever(_on_top),
        "check-colfree-block": _is_clear,
    }


def _hanoi(
    objects: dict[str, Any], poses: dict[str, Point], pegs: list[Any], _rng: random.Random
) -> tuple[list[Any], dict[str, Any]]:
    taken = {tuple(entry.get("on-peg", ())) for entry in objects.values()}
    init = _piles(objects, poses, "disc", "peg") + [("peg", peg) for peg in pegs]
    init += [("empty-peg", peg) for peg in pegs if peg not in taken]
    radii = {disc: entry["radius"] for disc, entry in objects.items()}
    init += [("smaller", a, b) for a in radii for b in radii if radii[a] < radii[b]]
    return init, {
        "find-peg-place": _forever(lambda _, peg: Point(0.6, 0.15 * pegs.index(peg), 0.74)),
        "find-disc-place": _forever(_on_top),
    }


def _kitchen(
    objects: dict[str, Any], poses: dict[str, Point], regions: list[Any], rng: random.Random
) -> tuple[list[Any], dict[str, Any]]:
    def inside(_item: str, region: tuple[str, str]) -> Point:
        """The regions are squares on a ring around the arm."""
        angle = math.tau * regions.index(region) / len(regions)
        x, y = (0.6 * turn(angle) + rng.uniform(-0.08, 0.08) for turn in (math.cos, math.sin))
        return Point(x, y, _TABLE_TOP)

    rest = Point()
    init: list[Any] = [("empty",), ("conf", rest), ("atconf", rest)]
    for item, pose in poses.items():
        init += [("item", item), ("worldpose", item, pose), ("atpose", item, pose)]
        if "contained" in objects[item]:
            init.append(("contained", item, pose, tuple(objects[item]["contained"])))
    init += [("region", region) for region in regions]
    init += [("sink", region) for region in regions if region[0] == "sink"]
    init += [("burner", region) for region in regions if "burner" in region[1]]
    return init, {"find-place": _forever(inside), "check-safe": _is_clear}
