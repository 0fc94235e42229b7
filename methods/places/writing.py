"""Does the work of `plan map abstract`, from the map's file to the task's."""

from __future__ import annotations

import math
import os
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ...plugins import BadInput, Invocation, nearest
from ...seams.commands import require_writable
from ..maps.ros_files import image_of, read_map
from .detours import STRETCH
from .free_space import FreeSpace
from .graph import PlaceGraph, Point, abstract, decimals
from .named_points import shown, standing_point
from .network_files import read_network
from .picture import places_picture
from .semantics import Semantics, interpret
from .task_files import Delivery, domain_text, number, problem_text, quoted
from .training import learn

_FILES = ("domain.pddl", "problem.pddl", "places.png")


@dataclass(frozen=True)
class Request:
    """The command's flags."""

    map: str
    output: str
    start: Point
    goal: Point | None
    places: Sequence[tuple[str, Point]]
    deliveries: Sequence[tuple[str, str, str]]
    radius: float
    spacing: float | None
    door_width: float
    caution: float
    network: str | None
    seed: int
    quiet: bool


def write_task(request: Request, invocation: Invocation) -> None:
    """Write the domain, the problem and the picture, and print what they hold."""
    grid, folder = read_map(request.map), Path(request.output)
    space, asked = FreeSpace(grid, request.radius), _named_points(request)
    named = {name: standing_point(grid, space, name, point) for name, point in asked.items()}
    network = read_network(request.network) if request.network else learn(request.seed)[0]
    deliveries = [Delivery(*each) for each in request.deliveries]
    _check_names(list(named), deliveries, list(network.categories))
    _prepare(folder, [request.map, str(image_of(request.map)), request.network or ""])
    taken = [*network.categories, *(each.item for each in deliveries)]
    graph = abstract(space, named, request.spacing, request.door_width, taken)
    semantics = interpret(space, graph, network)
    routes = {name: graph.route(0, place) for place, name in enumerate(named)}
    options = f":map {quoted(_path_from(folder, request.map))} :radius {number(request.radius)}"
    goals = ["(at goal)"] if "goal" in named else []
    contents = (
        domain_text(request.caution),
        problem_text(graph, semantics, deliveries, goals, options, decimals(space) - 2),
        places_picture(space, graph, semantics, routes.get("goal", ([],))[0]),
    )
    for name, content in zip(_FILES, contents, strict=True):
        invocation.write(folder / name, content)
    for name in () if request.quiet else named:
        if named[name] != asked[name]:
            message = f"the robot does not fit at {shown(asked[name])}, so '{name}' is moved"
            invocation.warn(f"{message} to {shown(named[name])}")
        if not routes[name][0]:
            message = f"no route leads from 'start' to '{name}'"
            hint = f"{folder / _FILES[2]} shows where a robot of radius {request.radius:g} m can go"
            invocation.warn(message, hint=hint)
    print(*_summary(graph, semantics, routes.get("goal", ([], math.inf))[1]), sep="\n")
    print(shlex.join(["plan", *(str(folder / name) for name in _FILES[:2]), "--optimal"]))


def _named_points(request: Request) -> dict[str, Point]:
    named = {"start": request.start} | ({"goal": request.goal} if request.goal else {})
    for name, point in request.places:
        if name in named:
            raise BadInput(f"two places are called '{name}'", hint="give --place another name")
        named[name] = point
    return named


def _check_names(places: list[str], deliveries: list[Delivery], categories: list[str]) -> None:
    kinds = dict.fromkeys(categories, "a category")
    for name, kind in [(e, "a place") for e in places] + [(e.item, "an item") for e in deliveries]:
        if name in kinds:
            raise BadInput(f"'{name}' is already the name of {kinds[name]}", hint="choose another")
        kinds[name] = kind
    for name in (name for each in deliveries for name in each[1:] if name not in places):
        hint = nearest(name, places) or f"add --place {name}=X,Y"
        raise BadInput(f"--deliver names the place '{name}', which is not given", hint=hint)


def _prepare(folder: Path, inputs: list[str]) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        why = "it is a file" if folder.is_file() else error.strerror
        raise BadInput(f"cannot make the folder {folder}: {why}") from None
    for name in _FILES:
        require_writable(str(folder / name), inputs)


def _path_from(folder: Path, file: str) -> str:
    """The file's own name is kept, since a map's image is sought beside even a link to it."""
    parent, name = os.path.split(file)
    return os.path.relpath(Path(parent).resolve() / name, folder.resolve())


def _summary(graph: PlaceGraph, semantics: Semantics, route: float) -> list[str]:
    counts = {
        "places": len(graph.names),
        "links": len(graph.links),
        "doorways": graph.is_doorway.sum(),
        "frontiers": graph.is_frontier.sum(),
        "novel": semantics.is_novel.sum(),
    }
    lines = [", ".join(f"{name}: {count}" for name, count in counts.items())]
    if route < math.inf:
        lines.append(f"the shortest route to the goal is {route:.2f} m long")
    if graph.compared < math.inf:
        lines.append(
            f"the map is large, so routes are held to {STRETCH} times a grid search's only from"
            f" named places, and up to {graph.compared:.1f} m"
        )
    return lines
