"""Regresses a goal through a determinised plan, to what must hold before each of its steps."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence, Set

from ...language.model import Fact, Task
from ...language.plan import Step
from ...language.uncertainty.virtual import ground
from ...validation.beliefs.conditions import Condition, Conditions, Literal, negation

Kernel = frozenset[Literal]
Changes = dict[Fact, list[tuple[Condition, bool]]]


class Regressor:
    """Unlike the executive's own regression, it follows conditional effects, which ladders are."""

    def __init__(self, task: Task, static: Set[Fact], fixed: Set[str]) -> None:
        """`fixed` are the predicates of the `static` facts."""
        attached = task.certified | {each.name for each in task.attachments}
        self.task, self._actions = task, {action.name: action for action in task.actions}
        self._conditions = Conditions(task, task.predicates.keys() - fixed - attached, static, {})
        self._steps: dict[tuple[str, tuple[str, ...]], tuple[Condition, Changes]] = {}

    def _grounded(self, step: Step) -> tuple[Condition, Changes]:
        if (key := (step.action, step.args)) not in self._steps:
            action, conditions = self._actions[step.action], self._conditions
            binding = {v.name: arg for v, arg in zip(action.parameters, step.args, strict=True)}
            changes: Changes = defaultdict(list)
            for effect in action.effects:
                for each in conditions.bindings(effect.variables, binding, effect.condition):
                    if condition := conditions.ground(effect.condition, each):
                        changes[ground(effect.atom, each)].append((condition, effect.adds))
            self._steps[key] = conditions.ground(action.precondition, binding), dict(changes)
        return self._steps[key]

    def states(self, facts: frozenset[Fact], steps: Sequence[Step]) -> list[frozenset[Fact]]:
        states, holds = [facts], self._conditions.holds
        for step in steps:
            changed: tuple[list[Fact], list[Fact]] = [], []
            for fact, cases in self._grounded(step)[1].items():
                for condition, adds in cases:
                    if holds(condition, states[-1].__contains__):
                        changed[adds].append(fact)
            states.append(states[-1].difference(changed[False]).union(changed[True]))
        return states

    def kernels(
        self, states: Sequence[frozenset[Fact]], steps: Sequence[Step], goal: Iterable[Literal]
    ) -> list[Kernel]:
        """One for each of the `states`. From any state that has its literals, the rest works."""
        kernels, conditions = [frozenset(goal)], self._conditions
        for step, state in zip(reversed(steps), reversed(states[:-1]), strict=True):
            precondition, changes = self._grounded(step)
            needs, kept = [precondition], set[Literal]()
            for literal in kernels[-1]:
                if (cases := changes.get(literal.fact)) is None:
                    kept.add(literal)
                    continue
                makers = (
                    c
                    for c, adds in cases
                    if adds is literal.true and conditions.holds(c, state.__contains__)
                )
                maker = min(makers, key=lambda condition: condition is not True, default=None)
                needs.append(literal if maker is None else maker)
                if maker is None or not literal.true:
                    needs += (negation(c) for c, adds in cases if adds is not literal.true)
            kernels.append(
                frozenset(kept).union(*(conditions.support(need, state) for need in needs))
            )
        return kernels[::-1]
