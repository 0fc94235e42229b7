"""Takes a task to a validated plan, by the planner that suits it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

from ..language.errors import input_error
from ..language.model import Task
from ..language.plan import Plan
from ..plugins.registry import PluginFile
from ..plugins.runtime import Runtime
from ..validation.replay import replay
from .engines.choose import choose_engine
from .engines.protocol import failure
from .limits import Meter, TimeUp
from .options import SCORE_ALGORITHMS, STREAM_ALGORITHMS, Options, require_known_choices
from .result import Result, Stats


def solve(
    task: Task,
    options: Options | None = None,
    *,
    plugins: Iterable[PluginFile] = (),
    on_progress: Callable[[Result], None] | None = None,
) -> Result:
    """Plan for a task, and return a `Result` with a validated plan or the reason for none.

    `plugins` are files or modules. `on_progress` is given the result so far: with each new plan,
    and now and then. Raises `InputError` for bad input, and `PluginError` or `EngineError` if a
    plugin or an engine fails.
    """
    options = options or Options()
    return solve_metered(task, options, Meter(options.time_limit), plugins, on_progress)


def solve_metered(
    task: Task,
    options: Options,
    meter: Meter,
    plugins: Iterable[PluginFile] = (),
    on_progress: Callable[[Result], None] | None = None,
    keep: Callable[[Task], None] | None = None,
) -> Result:
    """Plan within the limits of a meter.

    For a task without extensions, `keep` is given the last finite task of a run with plugins, if
    the run came to an end.
    """
    if not task.extensions:
        return _solve(task, options, meter, plugins, on_progress, keep)
    from .solvers import SolveRequest, solve_with_extensions

    request = SolveRequest(task, options, meter, tuple(plugins), on_progress, solve_metered)
    return solve_with_extensions(request)


def _solve(
    task: Task,
    options: Options,
    meter: Meter,
    plugins: Iterable[PluginFile],
    on_progress: Callable[[Result], None] | None,
    keep: Callable[[Task], None] | None,
) -> Result:
    require_known_choices(options)
    is_scored = task.is_scored or task.is_numeric or task.is_temporal
    if options.algorithm in STREAM_ALGORITHMS and is_scored:
        hint = "choose " + ", ".join(("default", *SCORE_ALGORITHMS))
        raise input_error(
            f"algorithm '{options.algorithm}' is not for numbers or campaigns", None, hint
        )
    try:
        with ExitStack() as stack:
            meter.enter("plugin set-up")
            runtime = Runtime(task, plugins, options.seed)
            runtime.counts = meter.plugin_counts
            if is_scored or options.algorithm in SCORE_ALGORITHMS:
                stack.enter_context(runtime)
                return _solve_scored(task, runtime, options, meter, on_progress, keep)
            if task.is_classical:
                return _solve_classical(task, options, runtime, meter)
            from .compiler.conditions_as_tests import suits_stream_planning
            from .plugin_tasks import solve_with_plugins

            workers = None
            if options.jobs > 1 and suits_stream_planning(task):
                from .streams.workers import Workers

                workers = stack.enter_context(Workers(runtime, task, options.jobs, meter))
            stack.enter_context(runtime)
            return solve_with_plugins(task, runtime, options, meter, on_progress, keep, workers)
    except (TimeUp, MemoryError) as stop:
        return Result("limit", reason=meter.explain(stop), stats=Stats.of(meter))


def _solve_scored(
    task: Task,
    runtime: Runtime,
    options: Options,
    meter: Meter,
    on_progress: Callable[[Result], None] | None,
    keep: Callable[[Task], None] | None,
) -> Result:
    def elsewhere(why: str) -> Result:
        from .numeric.engines import solve_with_engines

        own = partial(_solve_without_engine, runtime)
        return solve_with_engines(task, runtime, options, meter, why, own, on_progress)

    def solve_hard(hard: Task, part: Meter) -> Result:
        first = replace(options, optimal=False)
        if hard.is_scored or hard.is_numeric or hard.is_temporal:
            return _solve_scored(hard, runtime, first, part, None, None)
        return _solve_without_engine(runtime, hard, first, part)

    if task.is_temporal and not task.campaigns:
        return elsewhere("it has durative actions or timed literals")
    from .campaigns.portfolio import is_plain_numeric
    from .campaigns.solver import solve_scored
    from .numeric.unary import NotCompilable

    suits_engines = is_plain_numeric(task) and options.algorithm == "default"
    if suits_engines and options.engine:
        from .numeric.engines import reads_numbers

        if reads_numbers(options.engine):
            return elsewhere("it has numeric fluents")
    try:
        return solve_scored(task, runtime, options, meter, on_progress, keep, solve_hard)
    except NotCompilable as why:
        if suits_engines:
            return elsewhere(str(why))
        raise why.as_error() from None


def _solve_without_engine(runtime: Runtime, task: Task, options: Options, meter: Meter) -> Result:
    """Solve a task without time as any other, but never by an engine that reads numbers."""
    if task.is_classical:
        return _solve_classical(task, options, runtime, meter)
    if not (task.is_scored or task.is_numeric):
        from .plugin_tasks import solve_with_plugins

        return solve_with_plugins(task, runtime, options, meter)
    from .campaigns.solver import solve_scored
    from .numeric.unary import NotCompilable

    try:
        return solve_scored(task, runtime, options, meter, None)
    except NotCompilable:
        return solve_scored(task, runtime, replace(options, algorithm="local-search"), meter, None)


def _solve_classical(task: Task, options: Options, runtime: Runtime, meter: Meter) -> Result:
    from .compiler.pipeline import compile_task

    meter.enter("compiling")
    engine = choose_engine(options.engine)
    compiled = compile_task(task)
    meter.enter("search")
    meter.searches += 1
    meter.engine_calls[engine.name] += 1
    answer = engine.solve(compiled.task, options.optimal, meter)
    if answer.steps is None:
        if not answer.proved:
            reason = f"engine '{engine.name}' found no plan, and did not prove that there is none"
            return Result("limit", reason=reason, stats=Stats.of(meter))
        from .diagnosis import diagnose_classical

        meter.enter("diagnosis")
        findings = diagnose_classical(task)
        return Result(
            "unsolvable", reason="no plan exists", findings=findings, stats=Stats.of(meter)
        )
    meter.enter("validation")
    plan = Plan(tuple(map(compiled.back, answer.steps)))
    verdict = replay(task, plan, runtime)
    if not verdict.valid:
        raise failure(engine.name, f"returned an invalid plan: {verdict.reason}")
    optimal = (answer.proved and compiled.exact_costs) or verdict.cost == task.initial_cost
    result = Result(
        "solved",
        plan,
        verdict.cost,
        optimal,
        stats=Stats.of(meter),
        unit_cost=not task.minimizes_cost,
    )
    if options.optimal and not optimal:
        is_rounded = answer.proved or options.engine in (None, "fast-downward")
        why = "its costs were rounded" if is_rounded else f"'{engine.name}' gives no proof"
        return replace(result, reason=why)
    return result
