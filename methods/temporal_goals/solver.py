"""Solves a task whose only block of a method is a temporal goal, by its tightest compilation."""

from __future__ import annotations

from dataclasses import replace

from ...language import Task
from ...seams.solvers import Result, Solver, SolveRequest
from .encoding import compile_goal
from .goal import TemporalGoal


class TemporalGoalSolver(Solver):
    """Hands the compiled task to the core. Beside other blocks, the goal is lowered with them."""

    validates_plans = True

    def accepts(self, task: Task) -> bool:
        """Return whether the task has no other block, which might change facts in its own way."""
        return len(task.extensions) == 1

    def solve(self, request: SolveRequest) -> Result:
        """Solve the compiled task, which has the same plans."""
        request.meter.enter("compiling")
        return request.solve(_compiled(request.task), request.on_progress)

    def check(self, task: Task) -> None:
        """Raise the error of a formula that cannot be compiled."""
        _compiled(task)

    def compile(self, request: SolveRequest) -> Task:
        """Return the compiled task."""
        return _compiled(request.task)


def _compiled(task: Task) -> Task:
    goal = TemporalGoal.of(task)
    assert goal
    return replace(compile_goal(task, goal.formula, goal.objects, is_closed=True), extensions={})
