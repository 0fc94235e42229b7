"""Improves a skeleton before anything is drawn for it, as far as its costs are known."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise

from ...language.formulas import literals
from ...language.model import Fact, Task
from ...language.plan import Step
from ..grounding.ground_task import GroundTask
from ..limits import Meter
from ..search.improve_plan import improve_plan

_PATIENCE = 1500
_PATIENCE_A_STEP = 1000
"""Where steps have costs of their own, greedy search has hardly heeded them."""
_MOST_WORK = 300_000
_VAIN_SHARE = 0.04
"""Attempts that gain nothing get this part of all work."""


class EarlyImprovement:
    """Spares the draws for needless steps, and for an order that would be changed later."""

    def __init__(self, task: Task, meter: Meter) -> None:
        self._task, self._meter = task, meter
        self._started, self._in_vain = meter.work, 0

    def improved(
        self, ground: GroundTask, plan: list[int], is_real: Callable[[Iterable[str]], bool]
    ) -> list[int]:
        """A plan that costs no more. `is_real` says that there is no placeholder among names."""
        meter, before = self._meter, self._meter.work
        if len(plan) < 3 or self._in_vain > _VAIN_SHARE * (before - self._started):
            return plan
        have_own_costs = len(set(zip(ground.names, ground.costs, strict=True))) > len(
            set(ground.names)
        )
        if not (have_own_costs or repeats(self._task, list(map(ground.step, plan)), is_real)):
            return plan
        patience = _PATIENCE + _PATIENCE_A_STEP * min(len(plan), 25) * have_own_costs
        better = improve_plan(ground, plan, meter, patience, _MOST_WORK)
        self._in_vain += (meter.work - before) // (1 if better is None else 4)
        return plan if better is None else better


def repeats(
    task: Task, steps: Sequence[Step], is_real: Callable[[Iterable[str]], bool] = bool
) -> bool:
    """Whether a plan takes an action twice in a row, or makes a fact about objects true again.

    Where costs are alike, a plan that does neither is seldom worth improving.
    """
    actions = {action.name: action for action in task.actions}
    added: Counter[Fact] = Counter(fact for fact in task.init if fact[0] in task.fluents)
    # A goal that holds at first may have to be restored once.
    added -= Counter((atom.predicate, *atom.args) for atom, _ in literals(task.goal))
    for step in steps:
        action = actions[step.action]
        get = dict(zip((v.name for v in action.parameters), step.args, strict=True)).get
        atoms = (effect.atom for effect in action.effects if effect.adds and effect.atom.args)
        added.update((atom.predicate, *map(get, atom.args, atom.args)) for atom in atoms)
    return any(one.action == other.action for one, other in pairwise(steps)) or any(
        count > 1 and is_real(fact[1:]) for fact, count in added.items()
    )
