"""Solves and compiles uncertain tasks."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace

from ...language import Plan
from ...language.model import TRUE, Task
from ...planning import Options
from ...plugins.registry import PluginFile
from ...seams.checks import Runtime
from ...seams.solvers import Meter, Result, Solver, SolveRequest, Stats, TimeUp
from .check import judge, starting_point
from .inference.belief import Belief
from .inference.dynamics import Dynamics
from .inference.operators import BinarySensor
from .inference.prior import prior
from .planning.action_variants import variants
from .planning.assumptions import value_assumptions
from .planning.belief_search import BeliefPath, find_belief_path
from .planning.determinise import FINISH, Determinisation
from .planning.diagnosis import UNSURE, findings
from .planning.notes import belief_path_notes, notes, reading_name
from .planning.search import DeterminisedPlan, DeterminisedSearch

_EFFORT = 1_000_000


class BeliefSolver(Solver):
    """Plans on the determinised task, and judges each plan with exact beliefs."""

    validates_plans = True

    def solve(self, request: SolveRequest) -> Result:
        """Plan from the initial belief."""
        return solve_uncertain(request)

    def check(self, task: Task) -> None:
        """Raise `InputError` if some probabilities do not fit together."""
        check_probabilities(task)

    def compile(self, request: SolveRequest) -> Task:
        """Return the determinised task, in which the planner chooses each outcome."""
        return determinised(request.task, request.options, request.meter, request.plugins)


def _prepare(
    task: Task, runtime: Runtime, options: Options, meter: Meter, solve: Callable[[Task], Result]
) -> tuple[DeterminisedSearch, Task, Belief]:
    started, belief = starting_point(task, runtime)
    searcher = DeterminisedSearch(Determinisation(belief.dynamics), options, meter, solve, _EFFORT)
    return searcher, replace(searcher.base(None), initial_values=started.initial_values), belief


def check_probabilities(task: Task) -> None:
    """Raise the errors that show only once the numbers of `:init` are put in."""
    dynamics = Dynamics(task)
    prior(dynamics)
    for action in dynamics.task.actions:
        variants(dynamics, action)


def determinised(task: Task, options: Options, meter: Meter, plugins: Iterable[PluginFile]) -> Task:
    """Return the task in the core language, with its assumptions as actions."""
    with Runtime(task, plugins, options.seed) as runtime:
        searcher, base, belief = _prepare(task, runtime, options, meter, lambda _: Result("limit"))
    return searcher.whole(base, belief, value_assumptions(belief))


def solve_uncertain(request: SolveRequest) -> Result:
    """Search the determinised task, and where that finds no plan that works, the exact beliefs."""
    task, options, meter, plugins = request.task, request.options, request.meter, request.plugins
    try:
        with Runtime(task, plugins, options.seed) as runtime:
            meter.enter("compiling")
            searcher, base, belief = _prepare(task, runtime, options, meter, request.solve)
            meter.enter("search")
            found = searcher.search(base, belief, value_assumptions(belief))
            if isinstance(found, DeterminisedPlan):
                meter.enter("validation")
                result = _from_determinised_plan(task, runtime, searcher.model, belief, found)
            else:
                result = findings(searcher.model, belief, found, meter)
            if result.status == "limit":
                if isinstance(belief_path := find_belief_path(belief, meter), BeliefPath):
                    result = _from_belief_path(task, runtime, belief, belief_path)
                elif belief_path:
                    result = replace(result, status="unsolvable", reason=UNSURE)
    except (TimeUp, MemoryError) as stop:
        result = Result("limit", reason=meter.explain(stop))
    return replace(result, stats=Stats.of(meter))


def _from_determinised_plan(
    task: Task,
    runtime: Runtime,
    model: Determinisation,
    belief: Belief,
    found_plan: DeterminisedPlan,
) -> Result:
    steps = [step for step in found_plan.plan.steps if step.action != FINISH]
    hoped = {
        index: {reading_name(model, step): hope.reading}
        for index, step in enumerate(steps)
        if (hope := model.variants[step.action].hope)
    }
    plan = replace(found_plan.plan, steps=tuple(map(model.original, steps)))
    return _judged(task, runtime, plan, hoped, notes(model, belief, found_plan))


def _from_belief_path(
    task: Task, runtime: Runtime, belief: Belief, belief_path: BeliefPath
) -> Result:
    hoped = {
        index: {
            each.name: value
            for each, value in transition.outcome.shows
            if isinstance(each, BinarySensor)
        }
        for index, transition in enumerate(belief_path.transitions)
    }
    plan = Plan(tuple(transition.step for transition in belief_path.transitions))
    return _judged(task, runtime, plan, hoped, belief_path_notes(belief.dynamics, belief_path))


def _judged(
    task: Task, runtime: Runtime, plan: Plan, hoped: dict[int, dict[str, bool]], lines: list[str]
) -> Result:
    if not (verdict := judge(task, plan, runtime, hoped)).valid:
        reason = f"the plan that was found fails with exact beliefs: {verdict.reason}"
        hint = "'plan run' would look again where it must"
        return Result("limit", reason=reason, findings=(hint,))
    if task.goal == TRUE:
        lines = [*lines, "the task has no goal, and only 'plan policy' heeds rewards"]
    return Result(
        "solved",
        plan,
        verdict.cost,
        reason="its cost was weighed against its risk",
        unit_cost=not task.minimizes_cost,
        notes=tuple(lines),
    )
