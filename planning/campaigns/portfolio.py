"""Chooses the solvers for a finite task, and lets them take turns."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from ...language.errors import InputError
from ...language.model import Task
from ..engines.choose import choose_engine, is_external
from ..engines.fast_downward import FastDownward
from ..engines.protocol import OWN_SEARCH
from ..loop import Subsolver, share_work
from ..numeric.unary import NotCompilable
from ..options import Options
from .answer_tables import AnswerTables, needs_tables
from .branch_and_bound import by_activities
from .compiled import Compilation
from .local_search import LocalSearch
from .problem import ScoredProblem
from .proof import by_steps, may_end_soon, proof_share
from .surplus import drop_surplus

LARGEST, LARGEST_UNASKED = 1_500_000, 150_000
"""Limits on the size of a compilation."""
_SEARCHES = ("branch-and-bound", "local-search")
_IDLE_TABLES = 2
_TURN = 5_000
_WORK_BEFORE_BOUNDS = 30_000
_MANY_OPERATORS, _MANY_GOALS = 1500, 40
_PROOF_WORK = 600_000
"""What the search for a proof gets, once there is a plan, unless the optimum is asked for."""


def turns(
    problem: ScoredProblem, options: Options, *, falls_back: bool = False, proves: bool = True
) -> Iterator[None]:
    """Ends at a proof, or when the solvers have no more to give.

    Raises `NotCompilable` if a compilation was asked for; or, unless it `falls_back` on local
    search, if the task is one for a numeric engine. Unless it `proves`, no bounds are worked out.
    """
    if problem.is_proved:
        return
    task, meter, solver = problem.task, problem.meter, _solver(problem, options, falls_back)
    consulted, first = (), meter.work + _WORK_BEFORE_BOUNDS * (100 if _is_large(problem) else 1)
    improves = proves and seeks_best(task, options)
    if _is_large(problem) and problem.gap is None:
        problem.gap = 0, problem.objective.ceiling
    for _ in solver:
        if problem.best is not consulted and meter.work > first and improves:
            yield  # The first plan need not wait for the bounds.
            consulted, phase = problem.best, meter.enter("bounds")
            problem.consult_bounds()
            meter.enter(phase)
        if problem.is_proved:
            break
        yield
    drop_surplus(problem)
    if not problem.is_proved and improves:
        problem.consult_bounds()


def _is_large(problem: ScoredProblem) -> bool:
    """Whether a good plan should come before any bound, and a proof by search is hopeless."""
    goals = sum(len(goals) for _, goals in problem.model.goal_sets)
    return len(problem.model.operators) > _MANY_OPERATORS and goals > _MANY_GOALS


def _solver(problem: ScoredProblem, options: Options, falls_back: bool) -> Iterator[None]:
    task, algorithm = problem.task, options.algorithm
    if problem.done:
        return _local(problem, replace(options, algorithm="default"))
    if algorithm == "compile" or (algorithm == "default" and is_external(options.engine)):
        return _compiled_lazily(problem, options)
    if algorithm == "branch-and-bound":
        problem.meter.engine_calls[OWN_SEARCH] += 1
        return _shared(problem, Subsolver(by_activities(problem)), Subsolver(by_steps(problem)))
    # The built-in engine finds a first plan of a compilation, but local search improves it better.
    is_own = options.engine == OWN_SEARCH
    if algorithm == "default" and (is_plain_numeric(task) if is_own else not _needs_search(task)):
        try:
            return _compiled(problem, options, Compilation(problem, LARGEST_UNASKED), helped=True)
        except NotCompilable:
            if is_plain_numeric(task) and not (falls_back or is_own):
                raise
    return _local(problem, options)


def seeks_best(task: Task, options: Options) -> bool:
    """A plain numeric task gets its first plan, as a classical one does."""
    return options.optimal or not is_plain_numeric(task) or options.algorithm in _SEARCHES


def is_plain_numeric(task: Task) -> bool:
    """Whether it is PDDL 2.1, which other engines read."""
    return not (_needs_search(task) or _has_preferences(task))


def _needs_search(task: Task) -> bool:
    return bool(task.campaigns) or task.has_plugins or any(a.controls for a in task.actions)


def _has_preferences(task: Task) -> bool:
    return bool(task.constraints) or any(each.preferences for each in (task, *task.actions))


def _compiled(
    problem: ScoredProblem, options: Options, compilation: Compilation, *, helped: bool = False
) -> Iterator[None]:
    """If it is `helped`, local search has a go at a task that the engine finds hard."""
    engine, optimal = choose_engine(options.engine), options.optimal
    compilation.find(engine)
    problem.meter.work += _WORK_BEFORE_BOUNDS + 1
    yield
    if compilation.outdated or problem.best is None or not seeks_best(problem.task, options):
        return
    if isinstance(engine, FastDownward):
        yield from compilation.improve(engine, optimal)
        if compilation.was_cut and helped:
            yield from _settled(LocalSearch(problem, options.seed))
    elif is_external(options.engine):
        yield from compilation.tighten(engine, optimal)
    if not (compilation.outdated or problem.is_proved) and (
        optimal or isinstance(engine, FastDownward)
    ):
        with suppress(InputError):  # The engine may be unable to minimise.
            yield from compilation.prove(engine, optimal)


def _compiled_lazily(problem: ScoredProblem, options: Options) -> Iterator[None]:
    """Compile again with what the plugins have said, for as long as they contradict the plans."""
    if needs_tables(problem.model):
        yield from _compiled_with_tables(problem, options)
        return
    while True:
        compilation = Compilation(problem, LARGEST, lazy=True)
        yield from _compiled(problem, options, compilation)
        if not compilation.outdated or (problem.best and not seeks_best(problem.task, options)):
            return


def _compiled_with_tables(problem: ScoredProblem, options: Options) -> Iterator[None]:
    """Compile again with the answers in ever more states, until those are all."""
    tables, idle, known = AnswerTables(problem), 0, -1
    while not tables.is_closed and (options.optimal or idle < _IDLE_TABLES):
        yield from tables.explore()
        before = problem.best
        if tables.is_closed or len(tables.answers) > known:
            known = len(tables.answers)
            try:
                yield from _compiled(problem, options, Compilation(problem, LARGEST, tables=tables))
            except NotCompilable:
                if problem.best is None:
                    raise
                return
        if problem.best and not seeks_best(problem.task, options):
            return
        idle = (
            idle + 1
            if before and problem.best and before.value[:-1] == problem.best.value[:-1]
            else 0
        )


def _settled(local: LocalSearch, *, ends: Callable[[], object] = lambda: True) -> Iterator[None]:
    for _ in local.turns():
        yield
        if local.is_settled and ends():
            return


def _shared(problem: ScoredProblem, *subsolvers: Subsolver) -> Iterator[None]:
    for _ in share_work(problem.meter, subsolvers, _TURN):
        yield


def _local(problem: ScoredProblem, options: Options) -> Iterator[None]:
    local = LocalSearch(problem, options.seed)
    problem.meter.engine_calls[OWN_SEARCH] += 1
    is_alone, is_plain = options.algorithm == "local-search", not problem.task.is_numeric

    search = _settled(local, ends=lambda: (problem.best or not is_alone) and not options.optimal)

    def proof() -> Iterator[None]:
        budget, meter = math.inf if options.optimal else _PROOF_WORK, problem.meter
        start = meter.work
        if problem.best and not options.optimal and _is_large(problem):
            return
        for _ in by_steps(problem):
            budget -= (meter.work - start) * bool(problem.best)
            yield
            if budget < 0:
                return
            start = meter.work

    if is_alone:
        yield from search
        return
    has_compiled, start = False, problem.meter.work

    def share() -> float:
        if local.is_routing and not (options.optimal and problem.best):
            return 0
        return proof_share(problem, problem.meter.work - start) if options.optimal else 1 / 3

    for _ in _shared(problem, Subsolver(search), Subsolver(proof(), share)):
        yield
        if (
            local.is_settled
            and not has_compiled
            and not problem.done
            and (is_plain or not problem.best)
            and not (options.optimal and may_end_soon(problem, problem.meter.work - start))
        ):
            has_compiled = True
            with suppress(NotCompilable):
                yield from _compiled(problem, options, Compilation(problem, LARGEST_UNASKED))
