"""The seam `pddlx.solvers`, through which a package plans for the tasks that have its block.

An entry point is a `Solver` class, named for the `Extension.keyword` that it serves. A task that no
solver accepts is lowered to the core language and solved there.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, Protocol

from ..language.errors import input_error
from ..language.extensions import lowered, relaxations
from ..language.model import Task
from ..language.plan import Plan
from ..language.seam_groups import load_entry_point
from ..plugins.registry import PluginFile
from ..validation.validator import installed_checks, validate
from ..validation.verdict import Verdict
from .engines.protocol import EngineError
from .limits import Meter, TimeUp
from .options import Options
from .result import Result, Stats, solved

GROUP = "pddlx.solvers"

Report = Callable[[Result], None]


@dataclass(frozen=True)
class SolveRequest:
    """A task as it is written, and the user's choices.

    Call `meter.check()` often: it ends the solve at the time limit. `on_progress`, if there is one,
    takes the best result so far, which is printed if the solve is cut short.
    """

    task: Task
    options: Options
    meter: Meter
    plugins: Sequence[PluginFile]
    on_progress: Report | None
    _solve: Callable[..., Result] = field(repr=False)

    def solve(self, task: Task, on_progress: Report | None = None) -> Result:
        """Solve another task, such as a compiled one, with the same options, limits and plugins."""
        return self._solve(task, self.options, self.meter, self.plugins, on_progress)


class Solver(Protocol):
    """A planner for tasks with one kind of block."""

    validates_plans: ClassVar[bool] = False
    """Whether it has every plan replayed itself. Otherwise that is done for it."""
    delegates: ClassVar[bool] = False
    """Whether it leaves the other blocks to `request.solve`, and so goes before their solver."""

    def accepts(self, task: Task) -> bool:
        """Return whether it takes a task that has its block."""
        return True

    def solve(self, request: SolveRequest) -> Result:
        """Plan. The result may say `unsolvable` or `optimal` only with a proof."""
        ...

    def check(self, task: Task) -> None:
        """Raise the `InputError` that only a costly look at the task finds, for `plan check`."""
        return

    def compile(self, request: SolveRequest) -> Task:
        """Return the task in the core language, for `plan compile`."""
        return exactly_lowered(request.task)


def exactly_lowered(task: Task) -> Task:
    """Return the task in the core language. Raises `InputError` if that would be a relaxation."""
    for extension in relaxations(task):
        raise input_error(f"{extension.feature} have no exact form in plain PDDL")
    return lowered(task)


def solver_for(task: Task) -> tuple[str, Solver] | None:
    """Return the solver that accepts the task and its name. Raises `InputError` if two do."""
    kinds = {name: load_entry_point(GROUP, name) for name in task.extensions}
    solvers = ((name, kind()) for name, kind in kinds.items() if kind)
    accepting = [(name, solver) for name, solver in solvers if solver.accepts(task)]
    accepting = [pair for pair in accepting if pair[1].delegates] or accepting
    if accepting[1:]:
        features = " and ".join(task.extensions[name].feature for name, _ in accepting)
        hint = "leave out the blocks of one of them"
        raise input_error(f"{features} each need their own solver", None, hint)
    return accepting[0] if accepting else None


def solve_with_extensions(request: SolveRequest) -> Result:
    """Solve a task that has extensions. No plan leaves here that the task's checks reject."""
    task, meter = request.task, request.meter
    name, solver = solver_for(task) or ("", None)
    is_trusted = solver is None or solver.validates_plans
    gate = None if is_trusted and not _needs_checks(task, solver) else _PlanGate(request)
    if gate and request.on_progress:
        request = replace(request, on_progress=gate.report)
    try:
        if solver:
            result = solver.solve(request)
        else:
            result = request.solve(lowered(task), request.on_progress)
        if gate and result.plan:
            verdict = gate.verdict(result.plan)
            if not (verdict.valid or is_trusted):
                reason = verdict.reason
                raise EngineError(f"error: solver '{name}' returned an invalid plan: {reason}")
            result = gate.judged(result)
    except (TimeUp, MemoryError) as stop:
        stats = Stats.of(meter)
        return Result("limit", reason=meter.explain(stop), stats=stats)
    if result.plan is None:
        return result
    notes = [line for each in task.extensions.values() for line in each.notes(result.plan)]
    return replace(result, notes=(*result.notes, *notes))


def _needs_checks(task: Task, solver: Solver | None) -> bool:
    """A plan that was replayed on the lowered task has not yet met the monitors."""
    _, monitors = installed_checks(task)
    return bool(monitors or (solver is None and relaxations(task)))


class _PlanGate:
    """Validates each plan on the task as it is written, before a caller sees it."""

    def __init__(self, request: SolveRequest) -> None:
        self._request = request
        self._last: tuple[Plan, Verdict] | None = None

    def verdict(self, plan: Plan) -> Verdict:
        if self._last is None or self._last[0] is not plan:
            task, plugins = self._request.task, self._request.plugins
            self._last = (
                plan,
                validate(task, plan, plugins=plugins, seed=self._request.options.seed),
            )
        return self._last[1]

    def judged(self, result: Result) -> Result:
        """The result with the validator's cost and scores, or without its plan if that fails."""
        if result.plan is None:
            return result
        if not (verdict := self.verdict(result.plan)).valid:
            reason = f"the plan that was found is invalid: {verdict.reason}"
            return Result("limit", reason=reason, stats=result.stats)
        own = solved(self._request.task, result.plan, verdict)
        scores = {"campaigns": own.campaigns, "violations": own.violations}
        return replace(result, cost=own.cost, unit_cost=own.unit_cost, **scores)

    def report(self, result: Result) -> None:
        """An invalid plan is dropped, so that it does not displace an earlier valid one."""
        assert self._request.on_progress
        if result.plan is None or self.verdict(result.plan).valid:
            self._request.on_progress(self.judged(result))
