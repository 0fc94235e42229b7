"""Reads the true world of a run: a second problem, which need only say how it differs."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from .blocks import reader_of_section
from .errors import InputError, input_error
from .model import Task
from .reader import CORE_KEYWORDS, File, _definitions, _read
from .sexpr import Group, Node

_OBJECTIVES = {":goal", ":metric", ":campaign", ":constraints"}


def read_world(world: File, *files: File) -> Task:
    """Return the task of `files`, changed as the problem file `world` says.

    The world's `:init` replaces the task's, and so do the values and the plugins that it names. Its
    other sections add to the task's. The goal, metric, campaigns and constraints stay as they are.
    Raises `InputError` for an error in any file.
    """
    (definitions, errors), (own, more) = _definitions(files), _definitions([world])
    if errors or more:
        raise InputError([*errors, *more])
    given = [definition for definition in own if definition.kind == "problem"]
    if len(given) != 1:
        message = f"a world is one problem, and {own[0].source.name} holds {len(given)}"
        raise input_error(message, own[0].body.at(1), "write (define (problem NAME) (:init ...))")
    world_problem = given[0]
    sections = [node for node in world_problem.body[2:] if not _is_objective(node)]
    groups = [node for node in sections if isinstance(node, Group)]
    replaced = set(map(_key, groups))
    valued = {e.head for g in groups if g.head == ":values" for e in g if isinstance(e, Group)}
    merged = [definition for definition in definitions if definition.kind != "problem"]
    for problem in (definition for definition in definitions if definition.kind == "problem"):
        kept: list[Node] = []
        for node in (node for node in problem.body[2:] if isinstance(node, Group)):
            if node.head == ":values":
                kept.append(_like(node, (e for e in node if getattr(e, "head", "") not in valued)))
            elif node.head not in (":init", ":plugin", ":domain") or _key(node) not in replaced:
                kept.append(node)
        body = _like(world_problem.body, [*world_problem.body[:2], *sections, *kept])
        task = _read([*merged, replace(world_problem, body=body)], False)
        names_files = any(group.head == ":plugin" for group in groups)
        return task if names_files else replace(task, folder=problem.source.folder)
    raise input_error("a world needs the problem that it differs from")


def _is_objective(node: Node) -> bool:
    if not isinstance(node, Group) or not node.head:
        return False
    if node.head in CORE_KEYWORDS:
        return node.head in _OBJECTIVES
    reader = reader_of_section(node.head, node.at(0))
    return reader is not None and node.head in reader.objectives


def _key(section: Group) -> str:
    return str(section[:2]) if section.head == ":plugin" else section.head


def _like(group: Group, nodes: Iterable[Node]) -> Group:
    made = Group(nodes)
    made.opening, made.tokens = group.opening, group.tokens
    return made
