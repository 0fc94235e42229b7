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
from .domains import domain_text
from .free_space import FreeSpace
from .graph import PlaceGraph, Point, abstract, decimals
from .named_points import shown, standing_point
from .network_files import read_network
from .picture import places_picture
from .polar import RANGE
from .problems import Delivery, number, problem_text, quoted
from .semantics import Semantics, interpret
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
    find: str | None
    radius: float
    spacing: float | None
    door_width: float
    caution: float
    network: str | None
    seed: int
    thorough: bool
    quiet: bool


def write_task(request: Request, invocation: Invocation) -> None:
    """Write the domain, the problem and the picture, and print what they hold."""
    grid, folder = read_map(request.map), Path(request.output)
    space, asked = FreeSpace(grid, request.radius), _named_points(request)
    named = {name: standing_point(grid, space, name, point) for name, point in asked.items()}
    network = read_network(request.network) if request.network else learn(request.seed)[0]
    deliveries = [Delivery(*each) for each in request.deliveries]
    _check_names(list(named), deliveries, list(network.categories))
    _check_search(request, list(network.categories))
    _prepare(folder, [request.map, str(image_of(request.map)), request.network or ""])
    taken = [*network.categories, *(each.item for each in deliveries)]
    graph = abstract(space, named, request.spacing, request.door_width, taken, request.thorough)
    semantics = interpret(space, graph, network)
    routes = {name: graph.route(0, place) for place, name in enumerate(named)}
    options, digits = _plugin_options(request, graph.spacing), max(decimals(space) - 2, 3)
    goals = ["(at goal)"] if "goal" in named else []
    contents = (
        domain_text(request.caution, bool(request.find)),
        problem_text(graph, semantics, deliveries, goals, options, digits, request.find),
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
    if graph.is_frontier.mean() > 0.3 and len(graph.names) > 100 and not request.quiet:
        hint = "if the map's walls are grey, lower its occupied_thresh"
        invocation.warn("few walls are marked as occupied, so many places are frontiers", hint=hint)
    print(*_summary(graph, semantics, routes.get("goal", ([], math.inf))[1]), sep="\n")
    task = shlex.join(str(folder / name) for name in _FILES[:2])
    print(f"plan run {task} --environment places" if request.find else f"plan {task} --optimal")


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


def _check_search(request: Request, categories: list[str]) -> None:
    if request.find and request.find not in categories:
        hint = f"the network knows {', '.join(categories)}"
        raise BadInput(f"--find names the unknown category '{request.find}'", hint=hint)
    if request.find and request.caution:
        raise BadInput("--caution cannot be given with --find", hint="new links have no risk")


def _plugin_options(request: Request, spacing: float) -> str:
    folder = Path(request.output)
    options = {"map": quoted(_path_from(folder, request.map)), "radius": number(request.radius)}
    if request.find:
        options["spacing"] = number(min(spacing, RANGE / 2))
        if request.network:
            options["network"] = quoted(_path_from(folder, request.network))
        elif request.seed:
            options["seed"] = str(request.seed)
    return " ".join(f":{key} {value}" for key, value in options.items())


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
    if not graph.is_thorough:
        lines.append("only routes from named places are sure to be short; --thorough mends all")
    return lines
