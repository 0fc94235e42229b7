"""Whether a plan for an uncertain task can work.

It can if some run of it, of a probability above 0, meets every precondition and the goal, with each
`believe` judged by the exact belief of that run.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial

from ...language import Plan
from ...language.model import Task
from ...seams.blocks import lowered
from ...seams.checks import Replayer, ReplayRequest, Runtime
from ...validation import Verdict
from ...validation.evaluator import StateEvaluator
from ...validation.replay import replay
from .forms import Believe, Within
from .inference.belief import Belief
from .inference.conditions import Binding, Condition, IsSure, junction, leaves
from .inference.dynamics import Dynamics, term_of
from .inference.estimators import Estimators
from .inference.prior import prior
from .inference.successors import fingerprint, outcomes
from .virtual_objects import ground

_MOST_BELIEFS = 20_000


class BeliefCheck(Replayer):
    """Judges a plan for an uncertain task with exact beliefs."""

    def replay(self, request: ReplayRequest) -> Verdict:
        """Judge the plan on the beliefs that its steps lead to."""
        return judge(request.task, request.plan, request.runtime, watch=request.watch)


def starting_point(task: Task, runtime: Runtime) -> tuple[Task, Belief]:
    """Return the task with the values that its estimators give, and its initial belief."""
    dynamics = Dynamics(task)
    estimators = Estimators(dynamics, runtime)
    values = {**task.initial_values, **estimators.values()}
    return replace(task, initial_values=values), estimators.applied_to(prior(dynamics))


def judge(
    task: Task,
    plan: Plan,
    runtime: Runtime,
    hoped: Mapping[int, Mapping[str, bool]] | None = None,
    watch: Callable[[StateEvaluator], object] | None = None,
) -> Verdict:
    """Return whether some run of the plan works.

    The `hoped` readings, by the index of their step, are tried first. `watch` sees the states of
    the relaxed task.
    """
    task, start = starting_point(task, runtime)
    verdict = replay(lowered(task), plan, runtime, watch)
    if not verdict.valid:
        return verdict
    if plan.values:
        drawn = {
            name: variable.types
            for draw in plan.draws
            for stream in task.streams
            if stream.name == draw.stream
            for name, variable in zip(draw.outputs, stream.outputs, strict=True)
        }
        start = replace(start, dynamics=Dynamics(replace(task, objects={**drawn, **task.objects})))
    dynamics, furthest = start.dynamics, (-1, start)
    stack: list[Iterator[Belief]] = [iter([start])]
    seen: set[object] = set()
    while stack and len(seen) < _MOST_BELIEFS:
        if (belief := next(stack[-1], None)) is None:
            stack.pop()
            continue
        index = len(stack) - 1
        if (key := (index, fingerprint(belief))) in seen:
            continue
        seen.add(key)
        furthest = furthest if furthest[0] >= index else (index, belief)
        needs = (_needed(belief, plan, index, each) for each in (belief.is_sure, None))
        if (allowed := belief.given(junction(True, needs))) is None:
            continue
        if index == len(plan.steps):
            return verdict
        truth = partial(_evaluator, task, plan, index, allowed, runtime)
        operator = dynamics.operator_in(plan.steps[index], truth)
        ways = outcomes(allowed, operator, (hoped or {}).get(index, {}))
        stack.append(way.belief for way in ways)
    index, belief = furthest
    why = _why(belief, plan, index)
    if stack:
        why += f", in the {_MOST_BELIEFS:,} runs that were tried"
    if index == len(plan.steps):
        return Verdict(False, reason=f"the goal is not reached: {why}")
    step = plan.steps[index]
    return Verdict(
        False,
        None,
        index + 1,
        f"{step}: the precondition fails: {why}",
        step.place.position() if step.place else None,
    )


def _evaluator(
    task: Task, plan: Plan, index: int, belief: Belief, runtime: Runtime
) -> StateEvaluator:
    """For what plugins may read before a step: the certain facts, and the values written so far."""
    dynamics = belief.dynamics
    written = {write.term: write.value for step in plan.steps[:index] for write in step.writes}
    drawn = [
        ground(atom, dict(zip(names, draw.inputs + draw.outputs, strict=True)))
        for draw in plan.draws
        for stream in task.streams
        if stream.name == draw.stream
        for names in [[variable.name for variable in stream.inputs + stream.outputs]]
        for atom in stream.certified
    ]
    now = replace(
        lowered(task),
        objects=dynamics.task.objects,
        init=(*sorted(belief.facts | dynamics.static), *drawn),
        initial_values={**task.initial_values, **written},
    )
    return StateEvaluator(now, runtime, {**plan.values, **task.values})


def _needed(belief: Belief, plan: Plan, index: int, is_sure: IsSure | None) -> Condition:
    dynamics = belief.dynamics
    if index == len(plan.steps):
        return dynamics.wanted(is_sure) if is_sure else dynamics.goal
    step = plan.steps[index]
    formula = dynamics.actions[step.action].precondition
    return dynamics.conditions.ground(formula, dynamics.binding(step), is_sure)


def _why(belief: Belief, plan: Plan, index: int) -> str:
    dynamics, physical = belief.dynamics, _needed(belief, plan, index, None)
    if not belief.probability(physical):
        false = (each for each in leaves(physical) if not belief.probability(each))
        return (
            " and ".join(f"{dynamics.uncertainty.say(*each)} is false" for each in list(false)[:3])
            or "it cannot hold"
        )
    doubts: list[tuple[float, str]] = []

    def is_sure(form: Believe | Within, binding: Binding) -> bool:
        chance = belief.confidence(form, binding)
        if not (sure := belief.is_sure(form, binding)):
            what = (
                f"({' '.join(term_of(form.term, binding))}) within {form.distance:g} of its mean"
                if isinstance(form, Within)
                else dynamics.uncertainty.say(ground(form.atom, binding), form.positive)
            )
            doubts.append(
                (chance, f"{what} has probability {chance:.3g}, and needs {form.confidence:.4g}")
            )
        return sure

    _needed(belief, plan, index, is_sure)
    return max(doubts, default=(0, "it asks for something to be unknown"))[1]
