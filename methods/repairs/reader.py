"""Reads `(:repair ...)`."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar

from ...language.block_forms import (
    KeywordArguments,
    read_pattern,
)
from ...language.formulas import conjuncts, substitute
from ...language.model import (
    TRUE,
    Task,
)
from ...language.read_formulas import read_function_term
from ...seams.blocks import (
    BlockReader,
    Group,
    Scope,
    Sections,
    bind,
    child,
    expected,
    input_error,
    name_at,
    read_condition,
)
from .model import LocalRepairs, RepairRule

_ATTEMPTS = 10


class RepairReader(BlockReader):
    """Reads a domain's `(:repair ...)` sections into `LocalRepairs`."""

    sections: ClassVar = {":repair": ("domain",)}
    extension = LocalRepairs
    order = 35

    def finish(self, sections: Sections, task: Task) -> Task:
        """Return the task with its repairs, and report any name that is used twice."""
        scope = self.scope
        repairs = self.read_each(sections[":repair"], lambda each: _read_repair(scope, each, task))
        for index, repair in enumerate(repairs):
            if any(repair.name == other.name for other in repairs[:index]):
                scope.error(f"repair '{repair.name}' is defined twice", repair.place, "rename one")
        return LocalRepairs(repairs).added_to(task)


def _read_repair(scope: Scope, section: Group, task: Task) -> RepairRule:
    name, actions = name_at(section, 1, "the repair's name"), {a.name: a for a in task.actions}
    if name in actions:
        raise input_error(f"'{name}' is an action too", section.at(1), "rename the repair")
    known = ":for :precondition :scope :agent :edits :reads :plugin :cost :attempts"
    keys = KeywordArguments(scope, section, 2, known)
    pattern, bound = read_pattern(scope, section, keys.index(":for"), actions)
    action = actions[pattern.action]
    if len(bound) != len(action.parameters):
        hint = f"write :for {action.name}, or give each parameter a variable of its own"
        raise input_error(
            "a repair is for all steps of an action", section.at(keys.at[":for"]), hint
        )
    names = dict(zip(bound, bind(action.parameters), strict=True))
    condition = substitute(
        read_condition(scope, section, keys.index(":precondition"), bound), names
    )
    if condition not in conjuncts(action.precondition) and condition != TRUE:
        where, hint = section.at(keys.at[":precondition"]), "repeat one part of its (and ...)"
        raise input_error(f"this is not a precondition of '{action.name}'", where, hint)
    listing = child(section, keys.index(":edits"), "a list of terms", "((function ?x) ...)")
    terms = (
        child(listing, i, "a term", "((function ?x) ...)") for i in range(max(len(listing), 1))
    )
    edits = [read_function_term(scope, term, bound) for term in terms]
    kind = "self" if keys.choice(":scope", ("self", "team")) == "self" else "team"
    agent = section[keys.at[":agent"]] if ":agent" in keys else next(iter(bound), None)
    if ":agent" in keys and (not isinstance(agent, str) or agent not in bound):
        raise expected("a variable of :for", section, keys.at[":agent"], "write :agent ?robot")
    for term in edits:
        if any(term.function == each.name for each in task.attachments):
            raise input_error(
                f"a plugin computes '{term.function}', so it cannot be edited", term.place
            )
        if kind == "self" and agent and agent not in term.args:
            message = f"a repair of scope self may edit only the terms of {agent}"
            raise input_error(message, term.place, "write :scope team, or name another :agent")
    readable = {*scope.predicates, *scope.functions}
    return RepairRule(
        name,
        action.name,
        tuple(names.values()),
        condition,
        kind,
        tuple(replace(t, args=tuple(map(names.get, t.args, t.args))) for t in edits),
        keys.names(":reads", readable, "predicate or function") if ":reads" in keys else (),
        name_at(section, keys.at[":plugin"], "a plugin") if ":plugin" in keys else name,
        keys.amount(":cost", 1),
        keys.times(":attempts") or _ATTEMPTS,
        section.at(1),
    )
