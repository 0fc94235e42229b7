"""A classical task that allows all that a numeric one does, and more."""

from __future__ import annotations

from dataclasses import replace

from ...language.formulas import conjoin, conjuncts
from ...language.model import Action, Atom, Formula, Task


def skeleton(task: Task) -> Task:
    """Only the plain atoms that a condition needs are kept."""
    computed = task.derived | {attachment.name for attachment in task.attachments}
    computed |= {a.predicate for s in task.streams if not s.outputs for a in s.certified}

    def plain(formula: Formula) -> Formula:
        atoms = (part for part in conjuncts(formula) if isinstance(part, Atom))
        return conjoin(atom for atom in atoms if atom.predicate not in computed)

    actions = tuple(
        Action(
            action.name,
            action.parameters,
            plain(action.precondition),
            tuple(replace(effect, condition=plain(effect.condition)) for effect in action.effects),
        )
        for action in task.actions
    )
    return Task(
        task.domain_name,
        task.name,
        task.types,
        task.objects,
        predicates=task.predicates,
        actions=actions,
        init=task.init,
    )
