"""Regresses a goal through a determinised plan, to what must hold before each of its steps."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence, Set

from ....language import Step
from ....language.formulas import literals, mentioned
from ....language.model import Fact, Formula, Task
from ..inference.conditions import Condition, ConditionGrounder, GroundLiteral, negation
from ..virtual_objects import ground

RegressedGoal = frozenset[GroundLiteral]
Changes = dict[Fact, list[tuple[Condition, bool]]]


class GoalRegression:
    """Regresses goals through determinised plans.

    Unlike the default executive's regression, it follows conditional effects, since those move the
    thresholds.
    """

    def __init__(self, task: Task, static: Set[Fact], fixed: Set[str]) -> None:
        """`fixed` are the predicates of the `static` facts."""
        attached = task.certified | {each.name for each in task.attachments}
        self.task, self._actions = task, {action.name: action for action in task.actions}
        self._conditions = ConditionGrounder(
            task, task.predicates.keys() - fixed - attached, static, {}
        )
        self._steps: dict[tuple[str, tuple[str, ...]], tuple[Condition, Changes]] = {}
        self._reads = {each.name: set(each.reads) for each in task.attachments}
        for stream in (stream for stream in task.streams if stream.fluents):
            for atom in stream.certified:
                self._reads.setdefault(atom.predicate, set()).update(stream.fluents)

    def _asked(self, formulas: Iterable[Formula]) -> set[str]:
        """The conditions that plugins decide from the state, among those of the formulas."""
        names = (atom.predicate for formula in formulas for atom, _ in literals(formula))
        return mentioned(self.task, names) & self._reads.keys()

    def _read_by(self, step: Step) -> set[str]:
        """The stored predicates that plugins read to decide whether and how the step works."""
        if not self._reads:
            return set()
        action = self._actions[step.action]
        parts = (*action.effects, *action.calls)
        names = self._asked([action.precondition, *(part.condition for part in parts)])
        names |= {call.atom.predicate for call in action.calls}
        return mentioned(self.task, (read for name in names for read in self._reads[name]))

    def is_opaque(self, step: Step) -> bool:
        """Return whether a plugin has a say in the step, so that it cannot be regressed."""
        action = self._actions[step.action]
        return bool(action.calls or self._asked(effect.condition for effect in action.effects))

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
        """Return the state before each step, and the last one."""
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
        self,
        states: Sequence[frozenset[Fact]],
        steps: Sequence[Step],
        goal: Iterable[GroundLiteral],
    ) -> list[RegressedGoal]:
        """Return for each of the `states` the literals from which the rest of the plan works."""
        kernels, conditions = [frozenset(goal)], self._conditions
        for step, state in zip(reversed(steps), reversed(states[:-1]), strict=True):
            precondition, changes = self._grounded(step)
            needs, kept = [precondition], set[GroundLiteral]()
            if read := self._read_by(step):
                # A plugin is sure to answer as it did for the plan only if it sees the same facts.
                seen = {fact for each in states for fact in each if fact[0] in read}
                needs += (GroundLiteral(fact, fact in state) for fact in seen)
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
