"""Replaces arithmetic in a cost with a new function that lists its values."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from fractions import Fraction

from ...language.formulas import function_terms
from ...language.model import TOTAL_COST, Action, Arithmetic, Cost, Fact, FunctionTerm, Task
from ...language.scope import fresh
from ..amounts import evaluate
from .way_back import Compiled


def tabulate_costs(task: Task) -> Compiled:
    """Needs one cost an action. Functions that no cost uses are dropped."""
    functions, numbers = dict(task.functions), dict(task.numbers)
    actions: list[Action] = []
    for action in task.actions:
        amount = action.costs[0].amount if action.costs else None
        if isinstance(amount, Arithmetic):
            terms = function_terms(amount)
            used = tuple(v for v in action.parameters if any(v.name in t.args for t in terms))
            name = fresh(f"{action.name}-cost", functions)
            functions[name] = used
            for binding in _bindings(task, terms):
                value = evaluate(amount, binding, task.numbers.get)
                if value is not None and value >= 0:
                    numbers[(name, *(binding[v.name] for v in used))] = Fraction(value)
            term = FunctionTerm(name, tuple(variable.name for variable in used))
            action = replace(action, costs=(Cost(term),))
        actions.append(action)
    needed = {t.function for a in actions for c in a.costs for t in function_terms(c.amount)}
    numbers = {key: value for key, value in numbers.items() if key[0] in needed}
    if task.minimizes_cost:
        numbers[(TOTAL_COST,)] = Fraction()
    functions = {name: functions[name] for name in functions if name in {*needed, TOTAL_COST}}
    return Compiled(replace(task, actions=tuple(actions), functions=functions, numbers=numbers))


def _bindings(task: Task, terms: list[FunctionTerm]) -> list[dict[str, str]]:
    """Bindings of the terms' variables among the tuples that `:init` gives values."""
    bindings: list[dict[str, str]] = [{}]
    known: set[str] = set()
    for term in terms:
        shared = [arg for arg in term.args if arg in known]
        extensions: dict[Fact, list[dict[str, str]]] = defaultdict(list)
        for key in (key for key in task.numbers if key[0] == term.function):
            found = {a: name for a, name in zip(term.args, key[1:], strict=True) if a[0] == "?"}
            extensions[tuple(found[arg] for arg in shared)].append(found)
        bindings = [b | more for b in bindings for more in extensions[tuple(b[a] for a in shared)]]
        known.update(arg for arg in term.args if arg[0] == "?")
    return bindings
