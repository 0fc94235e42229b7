"""Finds the inequalities that make a numeric function scarce, and lifts them from a task."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from ...language.formulas import subformulas
from ...language.model import Amount, Arithmetic, Comparison, Formula, FunctionTerm, Task
from .hard_goals import loosened

Limit = tuple[str, bool]
"""A function, and whether it is limited from above."""
Limits = frozenset[Limit]


def limits_of(task: Task) -> list[Limit]:
    """The limits that steps use up. That a clock must have reached some time is none."""
    ways = {
        (update.term.function, rises)
        for action in task.actions
        for update in action.updates
        for rises in {"increase": (True,), "decrease": (False,)}.get(update.operator, (True, False))
    }
    counted = {u.term.function for a in task.actions for u in a.updates if u.operator != "assign"}
    needs = (task.goal, *(action.precondition for action in task.actions))
    found = (
        limit
        for formula in needs
        for node, holds in subformulas(formula)
        if isinstance(node, Comparison)
        for limit in _limits(node, holds)
    )
    return [limit for limit in dict.fromkeys(found) if limit in ways and limit[0] in counted]


def lifted(task: Task, limits: Limits) -> Task:
    """The task without these limits in its preconditions and its goal."""

    def free(formula: Formula) -> Formula:
        return loosened(formula, lambda node, holds: not limits.isdisjoint(_limits(node, holds)))

    actions = (replace(action, precondition=free(action.precondition)) for action in task.actions)
    return replace(task, actions=tuple(actions), goal=free(task.goal))


def _limits(comparison: Comparison, holds: bool) -> Iterator[Limit]:
    if comparison.operator != "=":
        is_less = (comparison.operator[0] == "<") == holds
        yield from _terms(comparison.left, is_less)
        yield from _terms(comparison.right, not is_less)


def _terms(amount: Amount, from_above: bool) -> Iterator[Limit]:
    """Factors are taken to be positive."""
    if isinstance(amount, FunctionTerm):
        yield amount.function, from_above
    elif isinstance(amount, Arithmetic):
        for place, operand in enumerate(amount.operands):
            is_inverse = amount.operator in "-/" and (place > 0 or len(amount.operands) == 1)
            yield from _terms(operand, from_above != is_inverse)
