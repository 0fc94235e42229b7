"""`plan scene new`: from a robot's description to a pick and place that it can do."""

from __future__ import annotations

import os
import shlex
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ... import BadInput, Invocation, nearest
from ..arm import Arm, arm_joints
from ..kernel import MAX_JOINTS
from ..models.srdf import Semantics, find_srdf, read_srdf
from ..models.urdf import UrdfModel, read_urdf
from ..pybullet_import import shipped_models
from ..robots import Robot
from ..scene import Gripper
from ..self_collision import link_pairs
from ..transforms import Array
from . import templates
from .gripper import HandShapes, ToolGuess
from .posture import middle, other_values, touching
from .tools import likely_tools
from .workcell import UNTURNED, Search, Survey, Workcell, suited_approach, suited_box
from .xacro_files import expand, is_xacro

_EXPANDED, _EXPANDED_SRDF = "robot.urdf", "robot.srdf"
_NEARLY_ALWAYS, _MOSTLY = 0.95, 0.5
"""The shares of all configurations in which two links touch."""


class SceneRequest(NamedTuple):
    """What the command line asks for. `arguments` are those of a xacro file."""

    file: Path
    tool: str | None
    folder: Path | None
    srdf: Path | None
    arguments: Sequence[str]


class _Setup(NamedTuple):
    robot: Robot
    guess: ToolGuess
    touching: list[tuple[str, str]]
    cell: Workcell


def new_scene(invocation: Invocation, request: SceneRequest, client: int) -> None:
    """Write a scene, a domain and a problem for a robot, and say what was guessed."""
    file, expanded = request.file, None
    if is_xacro(file):
        expanded = expand(file, request.arguments)
    elif request.arguments and not (request.srdf and is_xacro(request.srdf)):
        raise BadInput(f"--arg is for xacro files, and {file} is a plain URDF")
    model = _read(file, expanded)
    tool = _tool(model, request.tool)
    if (folder := request.folder) is None:
        raise BadInput("there is no folder to write to", hint="add -o DIR")
    for notice in model.notices:
        invocation.warn(notice.message, **({} if expanded else notice.keywords))
    near = [file.parent, *(file.absolute().parent.parent / name for name in ("srdf", "config"))]
    srdf = request.srdf or find_srdf(model, near)
    hand = HandShapes(model, tool, arm_joints(model, tool))
    if hand.unshaped:
        names = ", ".join(f"'{name}'" for name in hand.unshaped)
        hint = "add <collision> elements, or the hand may pass through things"
        invocation.warn(f"the URDF gives no collision shape to {names}", hint=hint)
    srdf_text = (
        expand(srdf, request.arguments) if srdf and request.srdf and is_xacro(srdf) else None
    )
    semantics = read_srdf(srdf, model, srdf_text) if srdf else Semantics()
    setup = _search(model, tool, hand, semantics, client)
    sources = templates.Sources(
        _EXPANDED if expanded else _reference(file, folder),
        _EXPANDED_SRDF if srdf_text else srdf and _reference(srdf, folder),
    )
    scene = templates.scene_text(
        setup.robot, setup.guess.frame, sources, setup.touching, setup.cell
    )
    files = {
        "scene.yaml": scene,
        "domain.pddl": templates.DOMAIN,
        "problem.pddl": templates.PROBLEM,
    }
    expansions = {_EXPANDED: expanded, _EXPANDED_SRDF: srdf_text}
    files |= {name: text for name, text in expansions.items() if text}
    _write(invocation, folder, files)
    print(f"Wrote {', '.join(files)} to {folder}.", end=" ")
    print("These are guesses:", *(f"  - {line}" for line in _guesses(setup, srdf)), sep="\n")
    print("Look at the scene, and then plan:")
    path = {name: shlex.quote(str(folder / name)) for name in (*files, "scene.png")}
    print(f"  plan scene view {path['scene.yaml']} -o {path['scene.png']}")
    print(f"  plan {path['domain.pddl']} {path['problem.pddl']}")


def _read(file: Path, expanded: str | None) -> UrdfModel:
    if expanded is None:
        return read_urdf(file)
    try:
        return read_urdf(file, text=expanded)
    except BadInput as error:  # Its line is one of the expanded text, which the user does not have.
        hint = "name the file that makes the whole robot, with the --arg values that it needs"
        raise BadInput(f"once {file} is expanded, {error}", hint=hint) from None


def _tool(model: UrdfModel, name: str | None) -> str:
    if name is None:
        likely = [f"  --tool {shlex.quote(link)}  ({n} joints)" for link, n in likely_tools(model)]
        if not likely:
            raise BadInput(f"{model.file} has no joint that moves")
        print("These links look like tools, the likeliest first:", *likely, sep="\n")
        raise BadInput(
            "which link is the tool?", hint=f"add {likely[0].strip().partition('  ')[0]}"
        )
    if name not in model.links:
        likely = [link for link, _ in likely_tools(model)]
        hint = nearest(name, model.links)
        hint = hint if hint.startswith("did") or not likely else f"likely are {', '.join(likely)}"
        raise BadInput(f"the robot has no link '{name}'", hint=hint)
    if not arm_joints(model, name):
        raise BadInput(f"no joint moves '{name}'", hint="leave out --tool to list likely links")
    if sum(joint.moves for joint in model.joints_to(name)) > MAX_JOINTS:
        raise BadInput(f"more than {MAX_JOINTS} joints move '{name}'")
    return name


def _search(
    model: UrdfModel, tool: str, hand: HandShapes, semantics: Semantics, client: int
) -> _Setup:
    """Fingers are tried before suction, and grasps from the top before those from the side."""
    joints = arm_joints(model, tool)
    used = [*joints, *hand.joints]
    others = [j for j in model.joints.values() if j.moves and not j.mimic and j not in used]
    held, failures = other_values(model, others, semantics, used), Counter[str]()
    for guess in filter(None, (hand.with_fingers(), hand.with_suction())):
        arm = Arm(model, tool, joints, guess.values | held, guess.frame)
        for unchecked in _touching_pairs(arm, semantics):
            pairs = link_pairs(arm, None, {*semantics.may_touch, *map(frozenset, unchecked)})
            start = [middle(joint) for joint in joints]
            robot = Robot("robot", arm, pairs.checked, start, Gripper(), client)
            if cell := _workcell(robot, guess, failures):
                return _Setup(robot, guess, unchecked, cell)
    raise _no_workcell(model, tool, failures)


def _touching_pairs(arm: Arm, semantics: Semantics) -> Iterator[list[tuple[str, str]]]:
    """First those that nearly always touch. A hollow link's hull may need more to be left out."""
    yield (always := touching(arm, semantics.may_touch, _NEARLY_ALWAYS))
    if (mostly := touching(arm, semantics.may_touch, _MOSTLY)) != always:
        yield mostly


def _workcell(robot: Robot, guess: ToolGuess, failures: Counter[str]) -> Workcell | None:
    """Leaves the robot with the gripper that suits the workcell, and adds to the `failures`."""
    survey = Survey(robot)
    gripper = Gripper(guess.opening is None, guess.opening or 0, suited_approach(survey))
    for side in ("top", "side"):
        robot.gripper = replace(gripper, grasps=(side,))
        search = Search(robot, survey, suited_box(survey, gripper, guess.depth))
        if cell := search.find():
            if side == "top" and robot.arm.turns_every_way:
                robot.gripper = replace(robot.gripper, grasps=gripper.grasps)
            return cell
        failures += search.failures
    return None


def _no_workcell(model: UrdfModel, tool: str, failures: Counter[str]) -> BadInput:
    count = len(arm_joints(model, tool))
    joints = "the one joint" if count == 1 else f"the {count} joints"
    hint = "most often, " + "; ".join(reason for reason, _ in failures.most_common(2))
    if not failures or failures.most_common(1)[0][0] == UNTURNED:
        hint = (
            "the tool must point straight down or level at two places of one height, and draw "
            "back from each without tilting"
        )
    if longer := [link for link, n in likely_tools(model) if n > count]:
        hint += f"; more joints move '{longer[0]}', so try that as the tool"
    message = f"found no place where {joints} above '{tool}' can pick and place a box"
    return BadInput(message, hint=hint)


def _reference(file: Path, folder: Path) -> str:
    """How a scene in the folder names a file: so that they can move together, if they are near."""
    path = Path(os.path.abspath(file))
    if (
        path.is_relative_to(shipped_models())
        and not (folder / path.relative_to(shipped_models())).exists()
    ):
        return path.relative_to(shipped_models()).as_posix()
    relative = os.path.relpath(path.parent.resolve() / path.name, folder.resolve())
    return relative if relative.count("../") <= 2 else str(path)


def _write(invocation: Invocation, folder: Path, files: dict[str, str]) -> None:
    try:
        for name, text in files.items():
            if (folder / name).exists() and (folder / name).read_bytes() != text.encode():
                hint = "move it away, or choose another folder with -o"
                raise BadInput(f"will not overwrite {folder / name}", hint=hint)
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BadInput(f"cannot write {error.filename}: {error.strerror}") from None
    for name, text in files.items():
        invocation.write(folder / name, text)


def _direction(axis: Array) -> str:
    index = int(np.abs(axis).argmax())
    is_exact = abs(axis[index]) > 0.999
    return (
        f"{'+-'[int(axis[index] < 0)]}{'xyz'[index]}"
        if is_exact
        else templates.numbers(axis.round(2))
    )


def _guesses(setup: _Setup, srdf: Path | None) -> Iterator[str]:
    robot, guess, unchecked, cell = setup
    arm, frame = robot.arm, guess.frame
    first, last = arm.joints[0].name, arm.joints[-1].name
    yield f"The arm is {len(arm.joints)} joints, from '{first}' to '{last}'."
    at, pointing = templates.numbers(frame[:3, 3].round(3)), _direction(frame[:3, 2])
    yield f"The tool points along {pointing} of '{arm.tool}', and holds at {at} there."
    if guess.opening is None:
        yield "It has no two fingers with room for a box between them, so it holds by suction."
    else:
        closing = _direction(frame[:3, 1]).lstrip("+-")
        yield f"Its fingers close along {closing}, and open {1000 * guess.opening:.0f} mm."
    if arm.held:
        yield f"Its other joints, {len(arm.held)} in all, stand still at the values in the scene."
    if srdf:
        yield f"{srdf.name} says which links may touch."
    if unchecked:
        yield f"Pairs of links that mostly touch, {len(unchecked)} in all, are not checked."
    width, _, height = (round(1000 * side) for side in cell.box.size)
    top = cell.table.pose[2] + cell.table.size[2] / 2
    yield (
        f"A box {width} mm wide and {height} mm high is taken from the {robot.gripper.grasps[0]}, "
        f"on a table whose top is at {templates.numbers((*cell.table.pose[:2], top))}."
    )
