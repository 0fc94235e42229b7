"""An uncertain task in a run: its default executive, its simulator and its explanations."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ...language.model import Task
from ...plugins import Environment
from ...seams.blocks import input_error
from ...seams.executives import Record, RunHooks, Session, executive_names
from ...seams.solvers import Meter

_BEST_FIRST = ("switching", "envelope", "flat")


class BeliefHooks(RunHooks):
    """Runs an uncertain task under the best of the installed executives that keep a belief."""

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.default_executive = next(name for name in _BEST_FIRST if name in executive_names())

    def start(self, session: Session) -> None:
        """Refuse the policy that keeps no belief, by raising `InputError`."""
        if session.options.policy == "replan":
            message = "this task is uncertain, and the policy 'replan' keeps no belief"
            raise input_error(message, None, "choose envelope, which replans with one")

    def simulator(self, session: Session) -> Environment:
        """An executive that was made for one context has it as `initial_context`."""
        from .execution.simulator import StochasticSimulator

        return StochasticSimulator(session, getattr(session.executive, "initial_context", None))

    def explain(
        self, records: Sequence[Record], summary: dict[str, Any], top: int, meter: Meter
    ) -> dict[str, Any]:
        """Return the `top` likeliest explanations of an episode."""
        from .explanations.report import explain_episode

        return explain_episode(self.task, records, summary, top, meter)
