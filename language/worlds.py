"""Reads the true world of a run: another domain, or a second problem that says how it differs."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from .blocks import reader_of_section
from .errors import InputError, Place, input_error
from .model import Task
from .reader import CORE_KEYWORDS, File, _Definition, _definitions, _read, read_task
from .scope import count
from .sexpr import Group, Node

_OBJECTIVES = {":goal", ":metric", ":campaign", ":constraints"}


def read_world(world: File | None, *files: File, domain: File | None = None) -> Task:
    """Return the task of `files`, changed as the problem file `world` says.

    The world's `:init` replaces the task's, and so do the values and the plugins that it names. Its
    other sections add to the task's. The goal, metric, campaigns and constraints stay as they are.
    The domain in the file `domain` replaces the task's. Raises `InputError` for an error in any
    file, and for a domain that lacks one of the task's actions or predicates.
    """
    definitions = _defined_in(files)
    if domain is None:
        return read_task(*files) if world is None else _with_problem(definitions, world)
    believed, own = read_task(*files), _defined_in([domain])
    given = [definition for definition in own if definition.kind == "domain"]
    if len(given) != 1:
        message = f"a world follows one domain, and {own[0].source.name} holds {len(given)}"
        raise input_error(message, own[0].body.at(1), "a world's problem goes with --world")
    task = _with_problem([*given, *(d for d in definitions if d.kind != "domain")], world)
    _require_same_names(believed, task, given[0].body.at(1))
    return task


def _defined_in(files: Iterable[File]) -> list[_Definition]:
    definitions, errors = _definitions(files)
    if errors:
        raise InputError(errors)
    return definitions


def _require_same_names(task: Task, world: Task, place: Place) -> None:
    """A world must understand the task's steps, and the task must understand its observations."""

    def names(each: Task) -> set[tuple[str, str, int]]:
        computed = {*each.derived, *(attachment.name for attachment in each.attachments)}
        return {
            *(("action", a.name, len(a.parameters + a.controls)) for a in each.actions),
            *(("predicate", n, len(v)) for n, v in each.predicates.items() if n not in computed),
        }

    for kind, name, arity in sorted(names(task) - names(world)):
        message = f"the world's domain has no {kind} '{name}' with {count(arity, 'argument')}"
        raise input_error(message, place, "it needs every action and predicate of the task")
    for name in sorted((task.derived & world.predicates.keys()) - world.derived):
        raise input_error(f"'{name}' is derived in the task, but not in the world's domain", place)


def _with_problem(definitions: list[_Definition], world: File | None) -> Task:
    if world is None:
        return _read(definitions, False)
    own = _defined_in([world])
    given = [definition for definition in own if definition.kind == "problem"]
    if len(given) != 1:
        message = f"a world is one problem, and {own[0].source.name} holds {len(given)}"
        hint = "write (define (problem NAME) (:init ...)); a domain goes with --world-domain"
        raise input_error(message, own[0].body.at(1), hint)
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
        task = _read([*merged, replace(world_problem, body=body, beside=problem.source)], False)
        named = {str(group[1]).replace("_", "-") for group in groups if group.head == ":plugin"}
        options = {
            name: replace(each, folder=world_problem.source.folder) if name in named else each
            for name, each in task.plugin_options.items()
        }
        return replace(task, plugin_options=options)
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
