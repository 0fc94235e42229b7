"""The extension that holds a task's temporal goal."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

from ...language.combinations import TIME
from ...language.model import TRUE, And, Comparison, Formula, Or, Task, subformulas
from ...seams.blocks import Extension, Refusal
from .syntax import TraceFormula, conditions_in


@dataclass(frozen=True)
class TemporalGoal(Extension):
    """A formula that the sequence of a plan's states must satisfy, from the initial state on.

    `objects` are those that the task declared. A quantifier that is written out ranges over them,
    so that the automata stay the same when a run meets further objects.
    """

    keyword = "temporal-goal"
    feature = "temporal goals"
    refusals = (
        Refusal(feature, TIME, "keep the time in a numeric fluent"),
        Refusal(feature, "beliefs and chance", "let the actions record what has happened"),
        Refusal(feature, "allocations", "the agents act at once, so use a :goal"),
    )

    formula: TraceFormula
    objects: frozenset[str]

    def lower(self, task: Task) -> Task:
        """Return the task with automata that read the state in which each step begins.

        This form assumes nothing of how states come about, so it also serves runs and other blocks.
        """
        from .encoding import compile_goal

        return compile_goal(task, self.formula, self.objects, is_closed=False)

    def for_validator(self, task: Task) -> Task:
        """Return the task without automata, since the check evaluates the formula itself."""
        nodes = (node for each in self.conditions() for node, _ in subformulas(each))
        if not (comparisons := [node for node in nodes if isinstance(node, Comparison)]):
            return task
        # The replay keeps exact numbers and the cost only for a task that compares them.
        return replace(task, goal=And((task.goal, Or((TRUE, *comparisons)))))

    def conditions(self) -> Iterable[Formula]:
        """Return the parts of the formula that speak of one state."""
        return conditions_in(self.formula)
