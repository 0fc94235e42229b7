"""Chooses how a task with laws or unknowns is solved."""

from __future__ import annotations

from ...language.extensions import relaxations
from ...language.model import Task
from ...planning.options import SCORE_ALGORITHMS, require_known_choices
from ...seams.blocks import InexactCompilation, lowered
from ...seams.checks import Runtime
from ...seams.solvers import Result, Solver, SolveRequest
from .lowering import theory_of


class LawSolver(Solver):
    """Solves the compiled task if there is one, and otherwise searches with clingo."""

    validates_plans = True

    def accepts(self, task: Task) -> bool:
        """Return whether every other block of the task can be compiled exactly."""
        return not relaxations(task)

    def solve(self, request: SolveRequest) -> Result:
        """Solve the compiled task, or search over answer sets if the laws cannot be compiled."""
        options, meter = request.options, request.meter
        try:
            task = lowered(request.task)
        except InexactCompilation:
            from .search import solve_laws

            return solve_laws(request.task, options.optimal, meter)
        is_free_choice = options.engine is None and options.algorithm not in SCORE_ALGORITHMS
        if not (is_free_choice and task.is_classical and theory_of(request.task).laws):
            return request.solve(task, request.on_progress)
        # Fast Downward's translator takes ten times as long over compiled laws as our own search.
        from ...planning.regrounding import ReusableGrounding

        require_known_choices(options)
        meter.enter("plugin set-up")
        runtime = Runtime(task, request.plugins, options.seed)
        meter.enter("grounding")
        return ReusableGrounding(task, meter).solve(task, runtime, None, options.optimal)
