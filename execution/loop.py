"""The executive: one loop, for every policy and every environment."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from random import Random
from typing import Any

from ..language.errors import input_error
from ..language.model import Task
from ..language.scope import count
from ..planning.limits import Meter, TimeUp
from ..plugins.environments import Command, Environment, Observation
from ..plugins.errors import PluginError, blame
from ..plugins.registry import PluginFile
from ..plugins.runtime import Runtime
from . import catalog
from .laws import model_of
from .observations import checked, observation_fields
from .planner import Planner
from .session import Episode, Outcome, Policy, RunOptions, Session, Stop
from .summary import RunResult, Summary
from .trace import FORMAT, Record, Trace


def run(
    task: Task,
    options: RunOptions | None = None,
    *,
    world: Task | None = None,
    plugins: Iterable[PluginFile] = (),
    on_record: Callable[[Record], object] | None = None,
) -> RunResult:
    """Plan, act, observe and replan. `on_record` is given each record of the trace."""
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
    if task.is_temporal:
        raise input_error("'plan run' cannot execute durative actions", None, "use (:action ...)")
    summary, plugins, world = Summary(), list(plugins), world or task

    def hear(record: Record) -> None:
        summary.add(record)
        if on_record:
            on_record(record)

    with ExitStack() as stack:
        trace = Trace(options.trace, hear)
        stack.callback(trace.close)
        name = options.policy or catalog.default_policy(task)
        trace.write(
            "run", format=FORMAT, domain=task.domain_name, problem=task.name, seed=options.seed,
            policy=name, environment=options.environment or "simulator", episodes=options.episodes,
            unit_cost=not task.minimizes_cost,
        )  # fmt: skip
        try:
            runtime = stack.enter_context(Runtime(task, plugins, options.seed))
            truth = runtime
            if world is not task:
                truth = stack.enter_context(Runtime(world, plugins, options.seed))
            planner = Planner(runtime, options, meter, plugins)
            session = Session(task, world, options, plugins, runtime, truth, planner, meter, trace)
            executive = _Executive(session, catalog.policy(session, name), stack)
            for number in range(1, options.episodes + 1):
                executive.play(number)
        except (TimeUp, MemoryError) as stop:
            summary.close(trace, "limit", meter.explain(stop))
        except BaseException as error:
            status = "error" if isinstance(error, Exception) else "interrupted"
            summary.close(trace, status, str(error) or status)
            raise
        else:
            summary.close(trace)
    return summary.result()


class _Executive:
    def __init__(self, session: Session, policy: Policy, stack: ExitStack) -> None:
        self._session, self._policy = session, policy
        self._environment: Environment = self._open(session)
        if callable(getattr(self._environment, "close", None)):
            stack.callback(self._close)

    def _open(self, session: Session) -> Environment:
        if (name := session.options.environment) is None:
            return catalog.simulator(session)
        model = model_of(session.task, session.runtime)
        start = model.view(model.start)
        made = session.world_runtime.reach("environment", name)(":environment", start)
        for method in ("reset", "execute"):
            if not callable(getattr(made, method, None)):
                raise PluginError(f"error: environment '{name}' has no method '{method}'")
        return made

    def _close(self) -> None:
        with _blamed("closing the environment"):
            self._environment.close()  # pyright: ignore[reportAttributeAccessIssue]

    def play(self, number: int) -> None:
        session, policy, options = self._session, self._policy, self._session.options
        episode = Episode(number, Random(f"{options.seed} {number} policy"), session.trace)
        session.episode = episode
        failures: Counter[tuple[str, str | None]] = Counter()
        episode.note("episode")
        try:
            with _blamed("resetting the environment"):
                seen = checked(self._environment.reset(Random(f"{options.seed} {number} world")))
            if fields := observation_fields(seen):
                episode.note("observation", observed=fields)
            policy.begin(episode, seen)
            while not seen.ended and (command := policy.choose()):
                session.meter.check()
                if episode.steps == options.max_steps:
                    reason = f"the goal was not reached in {count(episode.steps, 'step')}"
                    raise Stop("limit", reason, _troubles(failures))
                outcome, seen = self._carry_out(episode, command)
                if outcome != "done":
                    failures[f"{command} {outcome}", seen.failed] += 1
                policy.finish(outcome, seen)
            ending = self._judged(seen.ended)
        except Stop as stop:
            ending = {"status": stop.status, "reason": str(stop), "findings": stop.findings}
        episode.note("result", cost=episode.cost, **ending)

    def _judged(self, ended: str | None) -> dict[str, Any]:
        """The policy has declared the goal or the world has ended. A simulator knows the truth."""
        judge = getattr(self._environment, "reached", None)
        with _blamed("asking the environment whether the goal holds"):
            verdict = judge() if judge else None
        if verdict is None and ended:
            verdict = getattr(self._policy, "is_at_goal", bool)()
        if verdict is None or verdict:
            return {"status": "solved"}
        return {
            "status": "missed",
            "reason": ended or "the goal seemed reached, but does not hold in the world",
            "findings": [],
        }

    def _carry_out(self, episode: Episode, command: Command) -> tuple[Outcome, Observation]:
        episode.steps += 1
        step: dict[str, Any] = {
            "action": command.action,
            "args": [*(arg.name for arg in command.args), *command.amounts],
        }
        episode.note("start", **step)
        began, started, doing = episode.time, time.monotonic(), f"executing {command}"

        def clocked(seen: Observation) -> Observation:
            seconds = time.monotonic() - started if seen.duration is None else seen.duration
            episode.time = began + seconds
            return replace(seen, duration=seconds)

        with _blamed(doing):
            reply = self._environment.execute(command)
        why, seen = None, Observation()
        if isinstance(reply, Generator):
            try:
                while why is None:
                    with _blamed(doing):
                        try:
                            seen = clocked(checked(next(reply)))
                        except StopIteration as stop:
                            seen = clocked(checked(stop.value))
                            break
                    if seen.failed or seen.ended:
                        break
                    if fields := observation_fields(seen):
                        episode.note("observation", observed=fields)
                    why = self._policy.watch(seen)
                    self._session.meter.check()
            finally:
                with _blamed(f"stopping {command}"):
                    reply.close()
        else:
            with _blamed(doing):
                seen = clocked(checked(reply))
        if why is not None:
            seen = Observation(failed=why, duration=seen.duration, cost=seen.cost)
        outcome = "interrupted" if why is not None else "failed" if seen.failed else "done"
        costs = (seen.cost, command.cost, seen.duration)
        seen = replace(seen, cost=next(cost for cost in costs if cost is not None))
        episode.cost += seen.cost or 0
        writes = [{"term": term, "value": value} for term, value in command.writes.items()]
        expected = {"true": command.adds, "false": command.deletes, "values": writes}
        episode.note(
            "step", **step, outcome=outcome, **({"reason": seen.failed} if seen.failed else {}),
            cost=seen.cost, duration=seen.duration,
            expected={key: value for key, value in expected.items() if value},
            observed=observation_fields(seen),
        )  # fmt: skip
        return outcome, seen


@contextmanager
def _blamed(doing: str) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        if isinstance(error, PluginError) and error.__cause__:
            raise  # Another plugin failed, and has been named.
        raise blame(error, doing, None) from error


def _troubles(failures: Counter[tuple[str, str | None]]) -> list[str]:
    return [f"{what} {count(n, 'time')}: {why}" for (what, why), n in failures.most_common(3)]
