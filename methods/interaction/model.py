"""What `(:execution ...)` says, and its compiler pass."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ...language.combinations import TIME, Refusal
from ...language.formulas import conjoin, quantified
from ...language.model import (
    TRUE,
    Action,
    Formula,
    Task,
)
from ...language.rewriting import FALSE, any_of, negated, renamed
from ...seams.blocks import Extension, fresh


@dataclass(frozen=True)
class Phase:
    """A stage of an interaction, which allows its `actions` after earlier ones, `until` it ends."""

    name: str
    actions: tuple[str, ...]
    until: Formula


@dataclass(frozen=True)
class Interaction(Extension):
    """How the actions of a task meet people and other sources of trouble.

    `throughout` has each action's invariant, in its own parameters. `restart` only deletes.
    `replan_within` is in seconds.
    """

    keyword = "execution"
    feature = "interaction scripts"
    refusals = (Refusal(feature, TIME, "keep the time in a numeric fluent"),)

    internal: frozenset[str] = frozenset()
    trouble: Formula = FALSE
    corrective: frozenset[str] = frozenset()
    throughout: Mapping[str, Formula] = field(default_factory=dict)
    restart: Action = field(default=Action("restart"))
    phases: tuple[Phase, ...] = ()
    replan_within: float | None = None

    def lower(self, task: Task) -> Task:
        """Add the invariants, the phases and the restart to the actions."""
        return replace(task, actions=tuple(_compiled(action, self) for action in task.actions))

    def invariant(self, action: str) -> Formula:
        """Return what must hold while a step of the action runs."""
        calm = TRUE if action in self.corrective else negated(self.trouble)
        return conjoin([self.throughout.get(action, TRUE), calm])


def _compiled(action: Action, interaction: Interaction) -> Action:
    own = interaction.throughout.get(action.name, TRUE)
    is_corrective = action.name in interaction.corrective
    closed: list[Formula] = [] if is_corrective else [negated(interaction.trouble)]
    turns = [
        conjoin([*(earlier.until for earlier in interaction.phases[:index]), negated(phase.until)])
        for index, phase in enumerate(interaction.phases)
        if action.name in phase.actions
    ]
    closed += [any_of(*turns)] if turns else []
    taken = {variable.name for variable in action.parameters + action.controls}
    inner = quantified(conjoin(closed))
    names = {name: fresh(name, taken | inner) for name in inner & taken}
    precondition = conjoin([action.precondition, own, renamed(conjoin(closed), names)])
    effects = action.effects + (interaction.restart.effects if is_corrective else ())
    return replace(action, precondition=precondition, effects=effects)
