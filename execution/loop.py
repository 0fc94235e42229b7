"""Holds the run loop, which serves every executive and every environment."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from random import Random
from typing import Any, cast

from ..language.combinations import RUN, require_supported
from ..language.model import Task
from ..planning.limits import BudgetSpent, Meter, TimeUp
from ..planning.options import require_known_choices
from ..plugins.environments import Command, Observation
from ..plugins.registry import PluginFile
from . import catalog
from .checked_environment import CheckedEnvironment
from .concurrent import ConcurrentExecutive, ConcurrentSteps
from .maintenance import Maintenance, executive_and_period
from .observations import observation_fields
from .session import Episode, Executive, Outcome, RunOptions, Session, Stop, open_session
from .step_records import note_end, note_start, require_steps_left
from .summary import RunResult, Summary
from .trace import FORMAT, Record, Trace, total


def run(
    task: Task,
    options: RunOptions | None = None,
    *,
    world: Task | None = None,
    plugins: Iterable[PluginFile] = (),
    on_record: Callable[[Record], object] | None = None,
) -> RunResult:
    """Plan, act, observe and replan until the goal holds or a limit is reached.

    `world` is the true task that the simulator follows, by default `task` itself. `on_record` is
    given each record of the trace. Raises `InputError` for bad input, and `PluginError` if a plugin
    or the environment fails.
    """
    options = options or RunOptions()
    return run_metered(task, options, Meter(options.time_limit), world, plugins, on_record)


def run_metered(
    task: Task,
    options: RunOptions,
    meter: Meter,
    world: Task | None = None,
    plugins: Iterable[PluginFile] = (),
    on_record: Callable[[Record], object] | None = None,
) -> RunResult:
    """Do as `run` does, within the time limit of the caller's `meter`."""
    require_supported(task, RUN)
    require_known_choices(options)
    summary = Summary()

    def hear(record: Record) -> None:
        summary.add(record)
        if on_record:
            on_record(record)

    with ExitStack() as stack:
        trace = Trace(options.trace, hear)
        stack.callback(trace.close)
        name = options.policy or catalog.default_executive(task)
        trace.write(
            "run", format=FORMAT, domain=task.domain_name, problem=task.name, seed=options.seed,
            policy=name, environment=options.environment or "simulator", episodes=options.episodes,
            unit_cost=not task.minimizes_cost,
        )  # fmt: skip
        environment = None
        try:
            session = stack.enter_context(open_session(task, options, meter, world, plugins, trace))
            name, period = executive_and_period(session, name)
            session.executive = executive = catalog.executive(session, name)
            environment = CheckedEnvironment(session)
            stack.callback(environment.abandon)
            maintenance = Maintenance(session, executive, environment, period) if period else None
            for number in range(1, options.episodes + 1):
                _run_episode(session, executive, environment, number, maintenance)
            environment.close()
        except (TimeUp, BudgetSpent, MemoryError) as stop:
            summary.close(trace, "limit", meter.explain(stop), environment and environment.doing)
        except Exception as error:
            summary.close(trace, "error", str(error) or type(error).__name__)
            raise
        except BaseException:
            summary.close(trace, "interrupted", "interrupted", environment and environment.doing)
            raise
        else:
            summary.close(trace)
    return summary.result()


def _run_episode(
    session: Session,
    executive: Executive,
    environment: CheckedEnvironment,
    number: int,
    maintenance: Maintenance | None,
) -> None:
    def act() -> str | None:
        if getattr(executive, "is_concurrent", False):
            concurrent = cast(ConcurrentExecutive, executive)
            return ConcurrentSteps(session, episode, concurrent, environment).run()
        return _one_by_one(session, episode, executive, environment)

    options = session.options
    episode = session.episode = Episode(
        number, Random(f"{options.seed} {number} policy"), session.trace
    )
    episode.note("episode")
    try:
        seen = environment.reset(Random(f"{options.seed} {number} world"))
        if fields := observation_fields(seen):
            episode.note("observation", observed=fields)
        executive.begin(episode, seen)
        ended = seen.ended or act()
        if maintenance and not ended:
            ended = maintenance.keep(episode, act)
        ending = _judged(executive, environment.reached(), ended)
    except Stop as stop:
        ending = {"status": stop.status, "reason": str(stop), "findings": stop.findings}
    episode.note("result", cost=episode.cost, **ending)


def _one_by_one(
    session: Session, episode: Episode, executive: Executive, environment: CheckedEnvironment
) -> str | None:
    """Returns why the world ended the episode, if it did."""
    failures: Counter[tuple[str, str | None]] = Counter()
    while command := executive.choose():
        session.meter.check()
        require_steps_left(episode, session.options.max_steps, failures)
        outcome, seen = _carry_out(episode, executive, environment, command)
        if outcome != "done":
            failures[f"{command} {outcome}", seen.failed] += 1
        executive.finish(outcome, seen)
        if seen.ended:
            return seen.ended
    return None


def _judged(executive: Executive, verdict: object, ended: str | None) -> dict[str, Any]:
    """The executive has declared the goal or the world has ended. A simulator knows the truth."""
    if verdict is None and ended:
        verdict = getattr(executive, "is_at_goal", bool)()
    if verdict is None or verdict:
        return {"status": "solved"}
    return {
        "status": "missed",
        "reason": ended or "the goal seemed reached, but does not hold in the world",
        "findings": [],
    }


def _carry_out(
    episode: Episode, executive: Executive, environment: CheckedEnvironment, command: Command
) -> tuple[Outcome, Observation]:
    note_start(episode, command)
    began, stops = episode.time, list[Stop]()

    def watch(seen: Observation) -> str | None:
        episode.time = total(began, seen.duration or 0)
        if fields := observation_fields(seen):
            episode.note("observation", observed=fields)
        try:
            return executive.watch(seen)
        except Stop as stop:
            stops.append(stop)  # The step's record comes first.
            return str(stop)

    seen, why = environment.execute(command, watch)
    episode.time = total(began, seen.duration or 0)
    outcome, seen = note_end(episode, command, seen, why)
    if stops:
        raise stops[0]
    return outcome, seen
