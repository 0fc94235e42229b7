"""Reads `(:learned-cost ...)`."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar

from ...language.block_forms import KeywordArguments
from ...language.formulas import function_terms
from ...language.model import And, Cost, FunctionTerm, Task
from ...seams.blocks import (
    BlockReader,
    Group,
    Scope,
    Sections,
    bind,
    child,
    declare,
    input_error,
    name_at,
)
from .model import LearnedCost, LearnedCosts


class LearnedCostReader(BlockReader):
    """Reads a domain's `(:learned-cost ...)` sections into `LearnedCosts`."""

    sections: ClassVar = {":learned-cost": ("domain",)}
    extension = LearnedCosts
    order = 30

    def declare(self, sections: Sections) -> None:
        """Declare the function of each `:learned-cost` block."""
        self.read_each(sections[":learned-cost"], lambda each: _declare_learned(self.scope, each))

    def finish(self, sections: Sections, task: Task) -> Task:
        """A problem gets the initial estimates, and minimises them if it has no metric."""
        scope, costs = self.scope, list[LearnedCost]()
        for section in sections[":learned-cost"]:
            with scope.recovering():
                cost, task = _read_learned(scope, section, task)
                if any(other.terms.keys() & cost.terms.keys() for other in costs):
                    scope.error("an action can have only one learned cost", section, "join the two")
                costs.append(cost)
        learned = LearnedCosts(tuple(costs))
        if task.name:
            task = learned.lower(task)
        if task.name and costs and not sections[":metric"]:
            task = replace(task, minimizes_cost=True)
            scope.diagnostics[:] = [d for d in scope.diagnostics if "no metric" not in d.message]
        return learned.added_to(task)


def _declare_learned(scope: Scope, section: Group) -> None:
    head = child(section, 1, "a function", "(:learned-cost (name ?x - type ...) ...)")
    declare(scope, scope.functions, head, scope.variables(head, 1))


def _read_learned(scope: Scope, section: Group, task: Task) -> tuple[LearnedCost, Task]:
    """An `:action` that does not pay the cost yet is made to, by the names of its parameters."""
    head = child(section, 1, "a function", "(:learned-cost (name ?x - type ...) ...)")
    name, actions = head.head, {action.name: action for action in task.actions}
    if name in {
        "total-cost",
        *task.updated,
        *task.value_functions,
        *(a.name for a in task.attachments),
    }:
        raise input_error(f"'{name}' is changed or computed, so it cannot be learned", head)
    keys = KeywordArguments(scope, section, 2, ":action :measure :estimator :rate :initial")
    named = keys.names(":action", actions, "action") if ":action" in keys else ()
    terms: dict[str, tuple[str, ...]] = {}
    for action in task.actions:
        paid = [
            c for c in action.costs if any(t.function == name for t in function_terms(c.amount))
        ]
        if not paid and action.name in named:
            args = tuple(variable.name for variable in scope.variables(head, 1))
            if missing := [arg for arg in args if arg not in bind(action.parameters)]:
                hint = f"add (increase (total-cost) ({name} ...)) to its effect"
                raise input_error(f"'{action.name}' has no parameter {missing[0]}", head, hint)
            paid = [Cost(FunctionTerm(name, args, head))]
            actions[action.name] = replace(action, costs=(*action.costs, *paid))
        match paid:
            case [Cost(FunctionTerm() as term, And(()))]:
                terms[action.name] = term.args
            case [_, *_]:
                message = f"'{action.name}' must pay '{name}' once, whole and without a condition"
                raise input_error(
                    message, action.place, f"write (increase (total-cost) ({name} ...))"
                )
            case _:
                pass
    if not terms:
        raise input_error(f"no action pays '{name}'", head, "add :action NAME")
    learned = LearnedCost(
        name,
        {action: args for action, args in terms.items() if action in named or not named},
        "duration" if keys.choice(":measure", ("duration", "cost")) == "duration" else "cost",
        name_at(section, keys.at[":estimator"], "an estimator") if ":estimator" in keys else "ewma",
        float(keys.amount(":rate", 0.5, 1)),
        keys.amount(":initial", 1),
        section.at(keys.at.get(":estimator", 1)),
    )
    return learned, replace(task, actions=tuple(actions.values()))
