"""Judges a plan by laws that plain PDDL cannot express. It is valid if some way it can go is."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from ...language import Plan, Step
from ...language.extensions import relaxations
from ...language.model import TRUE, Task
from ...plugins.procedures import Procedures
from ...seams.blocks import input_error
from ...seams.checks import Replayer, ReplayRequest
from ...validation import Verdict
from ...validation.evaluator import StateEvaluator
from ...validation.numbers import Number
from ...validation.reasons import why_false
from ...validation.replay import happenings_of, replay
from .lowering import CausalTheory, for_clingo
from .unknowns import completions

if TYPE_CHECKING:
    from .answer_sets import Facts, TransitionSystem

Watch = Callable[[StateEvaluator], object] | None


class LawCheck(Replayer):
    """Judges plans by clingo where the laws have no exact compilation. The core judges the rest."""

    def replay(self, request: ReplayRequest) -> Verdict | None:
        """Judge the plan by the answer sets of the laws, unless they have been compiled away."""
        if request.is_compiled or relaxations(request.task):
            return None
        from .answer_sets import TransitionSystem

        plan = request.plan
        if shared := next((g for g in happenings_of(plan, request.tolerance) if g[1:]), None):
            message = "with these laws, two steps cannot have one time stamp"
            raise input_error(message, plan.steps[shared[1]].place, "give each its own")
        task, theory = for_clingo(request.task)
        transitions = TransitionSystem(task, theory.laws, theory.unknowns)
        return follow(task, theory, plan, request.runtime, transitions, request.watch)


def _truth(task: Task, procedures: Procedures, facts: Facts) -> StateEvaluator:
    return StateEvaluator(replace(task, init=tuple(sorted(facts))), procedures, {})


def goal_holds(task: Task, procedures: Procedures, facts: Facts) -> bool:
    """Return whether the task's goal holds in a state."""
    return _truth(task, procedures, facts).holds(task.goal, {})


def follow(
    task: Task,
    theory: CausalTheory,
    plan: Plan,
    procedures: Procedures,
    transitions: TransitionSystem,
    watch: Watch = None,
) -> Verdict:
    """Judge a plan along every way that it can go. Only the effects are clingo's."""

    def alone(facts: Facts, step: Step) -> Verdict:
        return replay(
            replace(task, init=tuple(sorted(facts)), goal=TRUE), Plan((step,)), procedures
        )

    starts = completions(frozenset(task.init), theory.unknowns)
    ways: dict[Facts, tuple[Number, list[Facts]]] = {s: (task.initial_cost, [s]) for s in starts}
    verdict = None
    for number, step in enumerate(plan.steps, 1):
        later: dict[Facts, tuple[Number, list[Facts]]] = {}
        verdict = Verdict(False, None, None, f"{step}: the laws allow no state after it")
        refusals: list[Verdict] = []
        for facts, (spent, path) in ways.items():
            if (cost := (judged := alone(facts, step)).cost) is None:
                refusals.append(judged)
                continue
            total = spent + cost - task.initial_cost
            for move in transitions.of(facts, step):
                if move.facts not in later or total < later[move.facts][0]:
                    later[move.facts] = total, [*path, move.facts]
        if not later:
            where = step.place.position() if step.place else None
            verdict = refusals[0] if len(refusals) == len(ways) else verdict
            verdict = replace(verdict, step=number, position=where)
            break
        ways, verdict = later, None
    ends = (
        [] if verdict else [way for end, way in ways.items() if goal_holds(task, procedures, end)]
    )
    cost, path = min(ends or ways.values(), key=lambda way: way[0])
    for facts in path if watch else ():
        assert watch
        watch(_truth(task, procedures, facts))
    if verdict or ends:
        return verdict or Verdict(True, cost)
    why = why_false(task, _truth(task, procedures, path[-1]), task.goal, {})
    return Verdict(False, reason=f"the goal is not reached: {why}")
