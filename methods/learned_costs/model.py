"""What `(:learned-cost ...)` says, and its compiler pass."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Literal

from ...language.formulas import function_terms
from ...language.model import (
    TOTAL_TIME,
    Task,
)
from ...language.rewriting import rows
from ...seams.blocks import Extension, Place


@dataclass(frozen=True)
class LearnedCost:
    """A cost function that is learned. `terms` gives each paying action the term's arguments."""

    function: str
    terms: Mapping[str, tuple[str, ...]]
    measure: Literal["duration", "cost"]
    estimator: str
    rate: float
    initial: Fraction
    place: Place | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class LearnedCosts(Extension):
    """The cost functions of a domain whose values are learned from runs."""

    keyword = "learned-cost"
    feature = "learned costs"

    costs: tuple[LearnedCost, ...] = ()

    def lower(self, task: Task) -> Task:
        """Give the initial estimate to each term that a step could pay and that has no value."""
        fixed = task.predicates.keys() - task.fluents - task.derived - task.certified
        fixed -= {attachment.name for attachment in task.attachments}
        fixed -= {name for each in task.extensions.values() for name in each.changed_predicates()}
        learned = {cost.function: cost for cost in self.costs}
        estimates = {
            (term.function, *row): learned[term.function].initial
            for action in task.actions
            for term in (term for cost in action.costs for term in function_terms(cost.amount))
            if term.function in learned
            for row in rows(task, action.parameters, term.args, action.precondition, fixed)
        }
        return replace(task, numbers={**estimates, **task.numbers})

    def section_texts(self, task: Task, kind: str) -> Sequence[str]:
        """Spell out the metric of a task that counts steps, since without one the costs count."""
        counts_steps = not (task.minimizes_cost or task.metric or task.is_temporal)
        if kind == "problem" and counts_steps and TOTAL_TIME not in task.functions:
            return ["(:metric minimize (total-time))"]
        return super().section_texts(task, kind)
