"""`solve` and `compile` for an uncertain task."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace

from ...language.model import TRUE, Task
from ...language.plan import Plan
from ...plugins.registry import PluginFile
from ...plugins.runtime import Runtime
from ...validation.beliefs.belief import Belief
from ...validation.beliefs.dynamics import Detector, Dynamics
from ...validation.beliefs.judge import judge, starting_point
from ...validation.beliefs.prior import prior
from ..limits import Meter, TimeUp
from ..result import Result, Stats
from ..solver import Options, solve_metered
from .assumptions import guesses
from .determinise import FINISH, Determinised
from .exact import Route, find_route
from .findings import UNSURE, findings
from .notes import notes, reading_name, route_notes
from .search import Course, Searcher
from .variants import variants

_EFFORT = 1_000_000


def _prepare(
    task: Task, runtime: Runtime, options: Options, meter: Meter, solve: Callable[[Task], Result]
) -> tuple[Searcher, Task, Belief]:
    started, belief = starting_point(task, runtime)
    searcher = Searcher(Determinised(belief.dynamics), options, meter, solve, _EFFORT)
    return searcher, replace(searcher.base(None), initial_values=started.initial_values), belief


def check_probabilities(task: Task) -> None:
    """Raises the errors that show only once the numbers of `:init` are put in."""
    dynamics = Dynamics(task)
    prior(dynamics)
    for action in dynamics.task.actions:
        variants(dynamics, action)


def determinised(task: Task, options: Options, meter: Meter, plugins: Iterable[PluginFile]) -> Task:
    """The task in the core language, with its assumptions as actions."""
    with Runtime(task, plugins, options.seed) as runtime:
        searcher, base, belief = _prepare(task, runtime, options, meter, lambda _: Result("limit"))
    return searcher.whole(base, belief, guesses(belief))


def solve_uncertain(
    task: Task, options: Options, meter: Meter, plugins: Iterable[PluginFile]
) -> Result:
    plugins = list(plugins)
    try:
        with Runtime(task, plugins, options.seed) as runtime:
            meter.enter("compiling")
            searcher, base, belief = _prepare(
                task,
                runtime,
                options,
                meter,
                lambda core: solve_metered(core, options, meter, plugins),
            )
            meter.enter("search")
            found = searcher.search(base, belief, guesses(belief))
            if isinstance(found, Course):
                meter.enter("validation")
                result = _from_course(task, runtime, searcher.model, belief, found)
            else:
                result = findings(searcher.model, belief, found, meter)
            if result.status == "limit":
                if isinstance(route := find_route(belief, meter), Route):
                    result = _from_route(task, runtime, belief, route)
                elif route:
                    result = replace(result, status="unsolvable", reason=UNSURE)
    except (TimeUp, MemoryError) as stop:
        result = Result("limit", reason=meter.explain(stop))
    return replace(result, stats=Stats(meter.searches, {}, meter.phases()))


def _from_course(
    task: Task, runtime: Runtime, model: Determinised, belief: Belief, course: Course
) -> Result:
    steps = [step for step in course.plan.steps if step.action != FINISH]
    hoped = {
        index: {reading_name(model, step): hope.reading}
        for index, step in enumerate(steps)
        if (hope := model.variants[step.action].hope)
    }
    plan = replace(course.plan, steps=tuple(map(model.original, steps)))
    return _judged(task, runtime, plan, hoped, notes(model, belief, course))


def _from_route(task: Task, runtime: Runtime, belief: Belief, route: Route) -> Result:
    hoped = {
        index: {each.name: value for each, value in leg.outcome.shows if isinstance(each, Detector)}
        for index, leg in enumerate(route.legs)
    }
    plan = Plan(tuple(leg.step for leg in route.legs))
    return _judged(task, runtime, plan, hoped, route_notes(belief.dynamics, route))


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
