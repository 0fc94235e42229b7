"""Finds the effect attachments whose values the world needs, and that an action lacks."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from ...language import Task
from ...language.model import Atom, Effect
from .features import Signature
from .rules import Rule
from .trials import TrialLog

_MOST_CALLS = 6


def suspected_calls(log: TrialLog) -> Iterator[Rule]:
    """Yield calls that could mend an action of which every step has failed.

    A step without the values that the world's action writes fails in any state.
    """
    task, signature = log.task, Signature(log.task)
    for action in task.actions:
        trials, called = log.by_action[action.name], {c.atom.predicate for c in action.calls}
        if trials and not any(trial.outcome for trial in trials):
            atoms = (
                Atom(attachment.name, row)
                for attachment in task.attachments
                if attachment.kind == "effect" and attachment.name not in called
                for row in signature.argument_lists(attachment.parameters, action.parameters)
                if len(set(row)) == len(row)
            )
            for atom in islice(atoms, _MOST_CALLS):
                yield Rule(action.name, "effect", (), Effect(atom))


def with_call(task: Task, call: Rule) -> Task:
    """Return the task in which the rule's action makes its call."""
    assert isinstance(call.effect, Effect)
    actions = (
        replace(action, calls=(*action.calls, call.effect))
        if action.name == call.action
        else action
        for action in task.actions
    )
    return replace(task, actions=tuple(actions))
