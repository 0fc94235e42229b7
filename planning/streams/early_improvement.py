"""Improves a skeleton before anything is drawn for it, as far as its costs are known."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import pairwise

from ...language.formulas import literals
from ...language.model import Fact, Task
from ...language.plan import Step
from ..grounding.ground_task import GroundTask
from ..limits import Meter
from ..result import Usage
from ..search.improve_plan import Budget, improve_plan

ROUTING = Budget(patience=25_000, reward=600_000, most=400_000)
"""For steps whose costs are known and differ, which greedy search has hardly heeded."""
_PATIENCE_A_STEP, _PATIENCE_A_PRICED_STEP = 150, 1000
_VAIN_SHARE = 0.04
"""Attempts that gain nothing get this part of all work."""
_A_ROUND, _ALLOWANCE = 60_000, 1_000_000


def in_proportion(work: float) -> Budget:
    """The budget for a plan that is likely to be good already, after so much work on it."""
    return Budget(
        min(600 + work / 25, ROUTING.patience), min(3 * work, ROUTING.reward), ROUTING.most
    )


class EarlyImprovement:
    """Spares the draws for needless steps, and for an order that would be changed later."""

    def __init__(self, task: Task, meter: Meter, usage: Mapping[str, Usage]) -> None:
        self._task, self._meter, self._usage = task, meter, usage
        self._started, self._in_vain = meter.work, 0

    def improved(
        self, ground: GroundTask, plan: list[int], is_real: Callable[[Iterable[str]], bool]
    ) -> list[int]:
        """A plan that costs no more. `is_real` says that there is no placeholder among names."""
        meter, before = self._meter, self._meter.work
        if len(plan) < 3 or self._in_vain > _VAIN_SHARE * (before - self._started):
            return plan
        have_own_costs = _have_own_costs(ground)
        if not (have_own_costs or self.repeats(list(map(ground.step, plan)), is_real)):
            return plan
        budget = ROUTING if have_own_costs else in_proportion(before - self._started)
        patience = len(plan) * (_PATIENCE_A_PRICED_STEP if have_own_costs else _PATIENCE_A_STEP)
        budget = budget._replace(patience=min(patience, ROUTING.patience))
        better = improve_plan(ground, plan, meter, budget)
        self._in_vain += (meter.work - before) // (1 if better is None else 4)
        if better is not None:
            # Work that pays off is no sign of a hard task, so it earns other subsolvers no turns.
            meter.work = min(meter.work, before + int(budget.patience))
        return plan if better is None else better

    def reordered(self, ground: GroundTask, plan: list[int]) -> list[int]:
        """For rounds whose last plan is kept as it is: each gets a smaller budget, but gets one."""
        meter, before = self._meter, self._meter.work
        allowance = _ALLOWANCE + (before - self._started) / 3
        if len(plan) < 3 or self._in_vain > allowance or not _have_own_costs(ground):
            return plan
        patience = min(_PATIENCE_A_STEP * len(plan), ROUTING.patience)
        better = improve_plan(ground, plan, meter, Budget(patience, _A_ROUND, _A_ROUND))
        self._in_vain += meter.work - before
        return plan if better is None else better

    def repeats(
        self, steps: Sequence[Step], is_real: Callable[[Iterable[str]], bool] = bool
    ) -> bool:
        """Whether a plan repeats an action, or makes a fact true more often than it must.

        Where costs are alike, a plan that does neither is seldom worth improving. A flag, such as
        that the hand is empty, does not count. Obstacles that must go back excuse a second time.
        """
        task = self._task
        actions = {action.name: action for action in task.actions}
        added: Counter[Fact] = Counter()
        for step in steps:
            action = actions[step.action]
            get = dict(zip((v.name for v in action.parameters), step.args, strict=True)).get
            atoms = (effect.atom for effect in action.effects if effect.adds)
            added.update((atom.predicate, *map(get, atom.args, atom.args)) for atom in atoms)
        again = added.keys() & task.init
        goals = {(atom.predicate, *atom.args) for atom, _ in literals(task.goal)}
        kinds = Counter(fact[0] for fact in added)
        # A robot that returns to its start has undone nothing by leaving.
        effects = ({(e.atom.predicate, e.adds) for e in action.effects} for action in task.actions)
        positions = {
            name for own in effects for name, _ in own if {(name, True), (name, False)} <= own
        }
        tests = (self._usage[stream.name] for stream in task.streams if not stream.outputs)
        has_obstacles = any(used.successes < used.calls for used in tests)
        restores = has_obstacles and any(fact[0] not in positions for fact in again & goals)
        added.update(again - goals)
        return any(one.action == other.action for one, other in pairwise(steps)) or any(
            count > 1 + restores and kinds[fact[0]] > 1 and is_real(fact[1:])
            for fact, count in added.items()
        )


def _have_own_costs(ground: GroundTask) -> bool:
    """Whether the operators of some action differ in cost."""
    return len(set(zip(ground.names, ground.costs, strict=True))) > len(set(ground.names))
