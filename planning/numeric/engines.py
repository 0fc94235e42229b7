"""Solves tasks with durative actions or unbounded numbers, by one engine after another.

No plan is returned unless the validator accepts it. No engine's word that there is no plan, or no
better one, is passed on: only our own search, which is exact, can prove that.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from importlib.util import find_spec

from ...language.errors import InputError, input_error
from ...language.model import Task
from ...language.plan import Plan, Step
from ...plugins.runtime import Runtime
from ...validation.replay import replay
from ..engines import kairos
from ..engines.choose import choose_engine, is_external
from ..engines.protocol import OWN_SEARCH, Engine, EngineError, failure
from ..engines.unified import NoEngine, UnifiedPlanningEngine
from ..limits import Meter, TimeUp
from ..options import Options
from ..result import Result, Stats, Usage, solved
from .unary import NotCompilable

SolveOwn = Callable[[Task, Options, Meter], Result]
"""Solves a task without time by our own solvers. Raises `NotCompilable` if they cannot."""
Attempt = Callable[[Meter], Result | None]
"""It returns `None` if it ends with neither a plan nor a proof that there is none."""

_SECONDS_WITHOUT_LIMIT = 120
"""What each attempt but the last gets at first, if the run has no time limit."""
_SECONDS_FOR_A_SECOND_OPINION = 10
"""What an attempt gets once an engine has searched all that it can and found no plan."""


def reads_numbers(name: str) -> bool:
    """Return whether the engine of this name takes numeric fluents as they are written."""
    engine = choose_engine(name)
    return isinstance(engine, kairos.Kairos) or (
        isinstance(engine, UnifiedPlanningEngine) and engine.reads_numbers()
    )


def solve_with_engines(
    task: Task,
    runtime: Runtime,
    options: Options,
    meter: Meter,
    why: str,
    solve_own: SolveOwn,
    on_progress: Callable[[Result], None] | None = None,
) -> Result:
    """Solve a temporal or numeric task by the named engine, or by each available one in turn.

    `why` says what keeps the task from a classical engine, for messages. `solve_own` runs pddlx's
    own search. Raises `InputError` if no engine can take the task.
    """
    run, name = _Run(task, runtime, options, meter, why, solve_own), options.engine
    result = run.named(name) if name and is_external(name) else run.in_turn()
    if result.plan and options.optimal and not result.optimal:
        result = run.improved(result, on_progress or (lambda _: None))
    return replace(result, stats=run.stats())


class _Run:
    def __init__(
        self,
        task: Task,
        runtime: Runtime,
        options: Options,
        meter: Meter,
        why: str,
        solve_own: SolveOwn,
    ) -> None:
        self._task, self._runtime, self._options, self._meter = task, runtime, options, meter
        self._why, self._solve_own = why, solve_own
        self._plain: Task | None = None if task.has_plugins else task
        self._usage: Mapping[str, Usage] = {}
        if task.has_plugins:
            from .tabulate import tabulate

            meter.enter("grounding")
            self._plain, self._usage = tabulate(task, runtime, meter) or (None, {})

    def stats(self) -> Stats:
        return Stats.of(self._meter, self._usage)

    def named(self, name: str) -> Result:
        engine = self._engine(name)
        if not isinstance(engine, kairos.Kairos | UnifiedPlanningEngine) or self._plain is None:
            why = self._why if self._plain else "its plugins cannot be put into tables"
            message = f"engine '{name}' cannot solve this task: {why}"
            raise input_error(message, None, "leave out --engine")
        self._meter.enter("search")
        optimal = self._options.optimal and isinstance(engine, UnifiedPlanningEngine)
        if result := self._by_engine(engine, self._meter, optimal=optimal):
            return result
        reason = f"engine '{engine.name}' found no plan, and did not prove that there is none"
        return Result("limit", reason=reason)

    def _engine(self, name: str) -> Engine:
        return kairos.Kairos(self._options.seed) if name == "kairos" else choose_engine(name)

    def _attempts(self) -> dict[str, Attempt]:
        task, has_kairos = self._task, kairos.is_installed()
        own = {"our own search": self._by_search}
        if task.is_temporal:
            own = {"our own search, in which no steps overlap,": self._by_sequence}
        if self._plain is None or self._options.engine == OWN_SEARCH:
            return dict(own)
        first, other = dict[str, Attempt](), dict[str, Attempt]()
        if has_kairos:
            first["kairos"] = partial(self._by_engine, self._engine("kairos"))
        if find_spec("unified_planning"):
            other["unified-planning"] = partial(self._by_engine, UnifiedPlanningEngine(None))
        elif not has_kairos and not task.has_plugins:
            raise self._missing_engine("")
        if has_kairos and task.is_temporal:
            return {**first, **own, **other}
        return {**first, **other, **own}

    def _missing_engine(self, lack: str) -> InputError:
        kind, extra = "a numeric engine", "'numeric' extra and Java, or --algorithm local-search"
        if self._task.is_temporal:
            kind, extra = "a temporal engine", "'temporal' extra"
        message = f"this task needs {kind}, and Kairos is not installed: {self._why}{lack}"
        return input_error(message, None, f"{kairos.INSTALL}; elsewhere, use pddlx's {extra}")

    def in_turn(self) -> Result:
        """Each attempt gets half of the time that is left, and the last gets all of it.

        One that ran out of its time starts again if the others leave it more than it had.
        """
        meter, outcomes, most = self._meter, dict[str, str](), math.inf
        waiting = [(name, attempt, 0.0) for name, attempt in self._attempts().items()]
        meter.enter("search")
        try:
            while waiting:
                name, attempt, had = waiting.pop(0)
                left = meter.remaining() or math.inf
                share = left / 2 if left < math.inf else max(_SECONDS_WITHOUT_LIMIT, 4 * had)
                if (seconds := min(share if waiting else left, most)) <= had:
                    continue
                try:
                    if result := self._within(seconds, attempt):
                        return result
                    outcomes[name], most = "found no plan", _SECONDS_FOR_A_SECOND_OPINION
                except TimeUp:
                    outcomes[name] = f"found no plan in {seconds:.3g} s"
                    waiting.append((name, attempt, seconds))
                except MemoryError:
                    outcomes[name] = "ran out of memory"
                except NoEngine as lack:
                    if not kairos.is_installed() and not self._task.has_plugins:
                        raise self._missing_engine(str(lack)) from None
                except (InputError, EngineError, NotCompilable) as error:
                    said = str(error).partition("\n")[0].rpartition("error: ")[2]
                    outcomes[name] = f"failed: {said}"
            meter.check()
            reason = "no engine found a plan, and none proved that there is none"
        except TimeUp as stop:
            reason = meter.explain(stop)
        findings = tuple(f"{name} {outcome}" for name, outcome in outcomes.items())
        return Result("limit", reason=reason, findings=findings)

    def _within(self, seconds: float, attempt: Attempt) -> Result | None:
        """Raises `TimeUp` if the attempt has not ended by then."""
        with self._meter.part(seconds=seconds) as own:
            result = attempt(own)
        if result is None:
            own.check()
        return result

    def _by_engine(self, engine: Engine, meter: Meter, *, optimal: bool = False) -> Result | None:
        assert self._plain
        meter.searches += 1
        meter.engine_calls[engine.name] += 1
        steps = engine.solve(self._plain, optimal, meter).steps
        if steps is None:
            return None
        plan = Plan(tuple(steps), seed=self._options.seed if self._task.has_plugins else None)
        if isinstance(outcome := self._validated(plan), str):
            raise failure(engine.name, f"returned an invalid plan: {outcome}")
        return outcome

    def _validated(self, plan: Plan, timed_at: Sequence[Fraction] = ()) -> Result | str:
        """The result for the plan, with its first schedule that is valid, or else why none is."""
        phase, reason = self._meter.enter("validation"), ""
        try:
            for steps in self._schedules(plan, timed_at):
                timed = replace(plan, steps=tuple(steps))
                if (verdict := replay(self._task, timed, self._runtime)).valid:
                    return solved(self._task, timed, verdict)
                reason = verdict.reason or ""
            return reason
        finally:
            self._meter.enter(phase)

    def _schedules(self, plan: Plan, timed_at: Sequence[Fraction]) -> Iterator[Sequence[Step]]:
        from .overlap import plan_schedules

        task, steps = self._task, plan.steps
        objects = {*task.objects, *(name for draw in plan.draws for name in draw.outputs)}
        arities = {action.name: len(action.parameters) for action in task.snap_actions}
        if not task.is_temporal:
            yield [replace(step, start=None, duration=None) for step in steps]
        elif all(
            arities.get(s.action) == len(s.args) and s.start is not None and objects >= {*s.args}
            for s in steps
        ):
            yield from plan_schedules(task, plan, timed_at, self._runtime)
        else:
            yield steps  # The validator says what is wrong with them.

    def _by_search(self, meter: Meter) -> Result | None:
        result = self._own(self._task, replace(self._options, algorithm="local-search"), meter)
        return None if result.status == "limit" else result

    def _own(self, task: Task, options: Options, meter: Meter) -> Result:
        engine = None if is_external(options.engine) else options.engine
        result = self._solve_own(task, replace(options, engine=engine), meter)
        self._usage = {**self._usage, **result.stats.plugins}
        return result

    def _by_sequence(self, meter: Meter) -> Result | None:
        """Without overlap there may be no plan where the task has one, so this proves nothing."""
        from .sequential import SequentialTask

        options = replace(self._options, optimal=False, algorithm="default")
        for takes_time in (False, True):
            sequential = SequentialTask(self._task, takes_time=takes_time)
            plan = self._own(sequential.task, options, meter).plan
            if plan is None or (ordered := sequential.steps(plan, self._runtime)) is None:
                return None
            outcome = self._validated(replace(plan, steps=tuple(ordered[0])), ordered[1])
            if not isinstance(outcome, str):
                return outcome
            # A step that takes no time starts and ends at once, and the two may interfere.
            if all(step.duration != 0 for step in ordered[0]):
                break
        return None

    def improved(self, best: Result, report: Callable[[Result], None]) -> Result:
        """Look for a better plan with Kairos, and on a task without time for a proof."""
        task, options, meter = self._task, self._options, self._meter
        sign = -1 if task.metric and task.metric.maximizes else 1
        reason = (
            f"'{options.engine}' gives no proof" if options.engine else "no engine gives a proof"
        )
        proves = not (task.is_temporal or options.engine)

        def better(other: Result | None) -> Result:
            if other is None or other.cost is None or best.cost is None:
                return best
            return other if other.optimal or sign * other.cost < sign * best.cost else best

        report(replace(best, reason=reason, stats=self.stats()))
        if self._plain and options.engine in (None, "kairos") and kairos.is_installed():
            attempt = partial(self._by_engine, self._engine("kairos"), optimal=True)
            with suppress(TimeUp, MemoryError, InputError, EngineError):
                left = meter.remaining() or math.inf
                best = better(self._within(min(left / 4, 10) if proves else left, attempt))
            report(replace(best, reason=reason, stats=self.stats()))
        if proves:
            try:
                exact = self._own(task, replace(options, algorithm="branch-and-bound"), meter)
                best, reason = better(exact), exact.reason or reason
            except (TimeUp, MemoryError) as stop:
                reason = meter.explain(stop)
            except (InputError, NotCompilable):
                pass
        return best if best.optimal else replace(best, reason=reason, gap=None)
