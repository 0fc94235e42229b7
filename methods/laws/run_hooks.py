"""Laws and unknowns in a run: indirect effects, and the true values of a simulated world."""

from __future__ import annotations

from collections.abc import Sequence
from random import Random

from ...language import Plan
from ...language.model import Task
from ...seams.checks import Runtime
from ...seams.executives import Change, ExecutionModel, RunHooks, Snapshot
from .lowering import theory_of
from .state_model import CausalModel


class LawHooks(RunHooks):
    """Applies a task's laws and unknowns to the states of a run."""

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._theory = theory_of(task)
        unknowns = self._theory.unknowns
        self.unknown_facts = {f: each.known_when for each in unknowns for f in each.candidates}

    def model(self, runtime: Runtime) -> ExecutionModel:
        """Return the model that applies the laws after each step."""
        return CausalModel(self.task, runtime)

    def true_start(self, model: ExecutionModel, state: Snapshot, rng: Random) -> Snapshot:
        """Draw a value for each unknown that the world leaves open. A Boolean one is false."""
        for unknown in self._theory.unknowns:
            if state.facts.isdisjoint(unknown.candidates):
                options = [f for f in unknown.candidates if unknown.mark(f) in state.facts]
                chosen = [rng.choice(options)] if options and not unknown.is_boolean else []
                truth = Change(frozenset(chosen), frozenset(options).difference(chosen))
                state = model.settled(state, truth)
        return state

    def notes(self, plan: Plan, state: Snapshot) -> Sequence[str]:
        """Return a line for each fact that the plan counts on and that is still unknown."""
        return self._theory.optimistic_assumptions(plan, state.facts)
