"""Tasks with durative actions, which unified-planning reads and judges."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from importlib.util import find_spec
from itertools import combinations, groupby
from operator import attrgetter
from typing import Any

from ..language.errors import input_error
from ..language.formulas import mentions
from ..language.model import TOTAL_TIME, Task, Variable
from ..language.plan import Plan, Step
from ..language.writer import write_domain, write_problem
from .happenings import happenings
from .replay import Verdict


def unified_problem(task: Task) -> Any:
    """The task as unified-planning reads it."""
    place = task.duratives[0].start.place if task.duratives else None
    if find_spec("unified_planning") is None:
        message = "durative actions and timed literals need unified-planning"
        raise input_error(message, place, "install pddlx with its 'temporal' extra")
    if task.axioms:
        message = "unified-planning cannot express derived predicates"
        raise input_error(message, task.axioms[0].place, "use the default engine")
    from unified_planning.io import PDDLReader

    if task.metric and not task.is_temporal and mentions(task.metric.amount, TOTAL_TIME):
        task = replace(task, metric=None)  # It reads total-time only as a makespan.
    task = replace(
        task, predicates=_no_either(task.predicates), functions=_no_either(task.functions)
    )
    try:
        return PDDLReader().parse_problem_string(write_domain(task), write_problem(task))
    except Exception as error:  # Its reader raises many kinds.
        message = f"unified-planning cannot read this task: {str(error).strip()[:300]}"
        raise input_error(message, place) from None


def _no_either(heads: Mapping[str, tuple[Variable, ...]]) -> dict[str, tuple[Variable, ...]]:
    """Its reader has no `either`, and a wider signature changes no meaning."""
    return {
        name: tuple(Variable(v.name) if v.types[1:] else v for v in signature)
        for name, signature in heads.items()
    }


def judge_temporal(task: Task, plan: Plan) -> Verdict:
    """The cost is the metric's value, or without one the time at which the last action ends."""
    problem = unified_problem(task)
    from unified_planning.engines import ValidationResultStatus
    from unified_planning.engines.plan_validator import TimeTriggeredPlanValidator
    from unified_planning.exceptions import UPException
    from unified_planning.plans import ActionInstance, TimeTriggeredPlan

    def refuse(number: int, why: str) -> Verdict:
        step = plan.steps[number - 1]
        where = step.place.position() if step.place else None
        return Verdict(False, None, number, f"{step}: {why}", where)

    durative = {each.start.name for each in task.duratives}
    timed: list[tuple[Any, Any, Any]] = []
    for number, step in enumerate(plan.steps, 1):
        if step.start is None or (step.action in durative and step.duration is None):
            return refuse(number, "it has no time; write 0.5: (action ...) [DURATION]")
        try:
            action, args = problem.action(step.action), list(map(problem.object, step.args))
            if len(args) != len(action.parameters):
                return refuse(number, "it has the wrong number of arguments")
            instance = ActionInstance(action, args)
        except UPException as error:
            return refuse(number, str(error))
        timed.append((step.start, instance, step.duration if step.action in durative else None))
    for _, together in groupby(happenings(task, plan.steps), attrgetter("time")):
        for one, other in combinations(together, 2):
            if one.step != other.step and one.clashes(other):
                rival = plan.steps[one.step]
                return refuse(other.step + 1, f"it interferes with {rival} at the same instant")
    validator = TimeTriggeredPlanValidator()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        validator.error_on_failed_checks = False
        metrics = problem.quality_metrics
        if all(metric.is_minimize_makespan() for metric in metrics):
            problem.clear_quality_metrics()
        try:
            result: Any = validator.validate(problem, TimeTriggeredPlan(timed))
        except UPException as error:
            return Verdict(False, reason=f"unified-planning refuses the plan: {error}")
    if result.status == ValidationResultStatus.VALID:
        values = list((result.metric_evaluations or {}).values())
        return Verdict(True, Fraction(values[0]) if values else _makespan(plan.steps))
    for number, (_, instance, _) in enumerate(timed, 1):
        if instance is result.inapplicable_action:
            return refuse(number, "a condition or its duration does not hold")
    reached = result.reason.name != "UNSATISFIED_GOALS"
    return Verdict(False, reason="effects conflict" if reached else "the goal is not reached")


def _makespan(steps: tuple[Step, ...]) -> Fraction:
    ends = ((step.start or Fraction()) + (step.duration or 0) for step in steps)
    return max(ends, default=Fraction())
