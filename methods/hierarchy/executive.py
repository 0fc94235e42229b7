"""Refines each abstract step only when its turn comes.

When the belief leaves the envelope of a plan, the level above it decides what comes next.
"""

from __future__ import annotations

from dataclasses import replace

from ...language import Step
from ...language.plan_files import plan_to_json
from ...seams.blocks import count
from ...seams.solvers import Result
from ..beliefs.execution.executive import BeliefExecutive, PlanFrame
from ..beliefs.planning.determinise import Levels
from ..beliefs.planning.unknown_facts import flag


class HierarchicalExecutive(BeliefExecutive):
    """The executive `envelope`. Its first plan leaves out every precondition with a `level`."""

    is_flat = False

    def _finer(self, frame: PlanFrame, step: Step) -> Levels | None:
        """The levels at which an abstract step is refined. `None` if it is not abstract."""
        model = self._searcher.model
        name = model.variants[step.action].action.name
        if frame.levels is None:
            return None
        deeper = next(
            (level for level in model.depths[name] if level > frame.levels.get(name, 0)), None
        )
        return None if deeper is None else {**frame.levels, name: deeper}

    def _refine(self, frame: PlanFrame, levels: Levels) -> bool:
        """The goal is all that the rest of the plan needs, less what it merely goes on assuming."""
        index, model = frame.cursor, self._searcher.model
        carried = {
            fact for fact, _ in {*self._hoped(frame, index)} & {*self._hoped(frame, index + 1)}
        }
        carried |= set(map(flag, carried))
        goal = sorted(
            literal for literal in frame.kernels[index + 1] if literal.fact not in carried
        )
        if isinstance(found := self._search(levels, goal), Result) or not found[0].steps:
            return False
        step = model.original(frame.steps[index])
        plan = replace(found[1].plan, steps=tuple(map(model.original, found[0].steps)))
        says = f"{step} is refined to {count(len(plan.steps), 'step')}"
        depth = len(self._frames)
        self._episode.note("refinement", of=str(step), **plan_to_json(plan), depth=depth, says=says)
        self._note_assumptions(found[1])
        self._frames.append(found[0])
        return True
