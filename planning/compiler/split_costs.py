"""Gives every action one unconditional cost, or none if the task counts steps."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from itertools import product

from ...language.errors import input_error
from ...language.formulas import conjoin
from ...language.model import TOTAL_COST, TRUE, Action, Amount, Arithmetic, Cost, Not, Task
from ...language.plan import Step
from ...language.scope import fresh
from .way_back import Compiled

_MOST_CONDITIONS = 10


def split_costs(task: Task) -> Compiled:
    """An action with conditional costs becomes one action for each way they can turn out."""
    if not task.minimizes_cost:
        actions = tuple(replace(a, costs=()) if a.costs else a for a in task.actions)
        unpriced = replace(task, actions=actions, functions={TOTAL_COST: ()}, numbers={})
        return Compiled(replace(unpriced, attachments=(), initial_values={}))
    original = {action.name: action.name for action in task.actions}
    cases: list[Action] = []
    for action in task.actions:
        conditions = list(dict.fromkeys(c.condition for c in action.costs if c.condition != TRUE))
        if len(conditions) > _MOST_CONDITIONS:
            message = f"'{action.name}' has more than {_MOST_CONDITIONS} conditional costs"
            raise input_error(message, action.place, "split it into several actions")
        for index, truths in enumerate(product((True, False), repeat=len(conditions))):
            holds = dict(zip(conditions, truths, strict=True))
            amounts = [cost.amount for cost in action.costs if holds.get(cost.condition, True)]
            name = fresh(action.name, original) if index else action.name
            original[name] = action.name
            guards = [condition if holds[condition] else Not(condition) for condition in holds]
            precondition = (
                conjoin([action.precondition, *guards]) if guards else action.precondition
            )
            costs = (Cost(_total(amounts)),) if amounts else ()
            cases.append(replace(action, name=name, precondition=precondition, costs=costs))
    return Compiled(
        replace(task, actions=tuple(cases)),
        lambda step: Step(original.get(step.action, step.action), step.args),
    )


def _total(amounts: list[Amount]) -> Amount:
    numbers = [amount for amount in amounts if isinstance(amount, Fraction)]
    if len(numbers) == len(amounts):
        return sum(numbers, Fraction())
    return amounts[0] if len(amounts) == 1 else Arithmetic("+", tuple(amounts))
