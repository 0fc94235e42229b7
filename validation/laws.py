"""Judges a plan by laws that plain PDDL cannot express. It is valid if some way it can go is."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from ..language.execution.answer_sets import Facts, Transitions
from ..language.execution.lowering import for_clingo
from ..language.execution.model import Blocks
from ..language.execution.unknowns import completions
from ..language.model import TRUE, Task
from ..language.plan import Plan, Step
from ..plugins.procedures import Procedures
from .numbers import Number
from .reasons import why_false
from .replay import Verdict, replay
from .truth import Truth

Watch = Callable[[Truth], None] | None


def judge_laws(task: Task, plan: Plan, procedures: Procedures, watch: Watch = None) -> Verdict:
    task, blocks = for_clingo(task)
    return follow(task, blocks, plan, procedures, Transitions(task, blocks), watch)


def _truth(task: Task, procedures: Procedures, facts: Facts) -> Truth:
    return Truth(replace(task, init=tuple(sorted(facts))), procedures, {})


def goal_holds(task: Task, procedures: Procedures, facts: Facts) -> bool:
    return _truth(task, procedures, facts).holds(task.goal, {})


def follow(
    task: Task,
    blocks: Blocks,
    plan: Plan,
    procedures: Procedures,
    transitions: Transitions,
    watch: Watch = None,
) -> Verdict:
    """Conditions and costs are judged as for any task. Only the effects are clingo's."""

    def alone(facts: Facts, step: Step) -> Verdict:
        return replay(
            replace(task, init=tuple(sorted(facts)), goal=TRUE), Plan((step,)), procedures
        )

    starts = completions(frozenset(task.init), blocks.unknowns)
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
