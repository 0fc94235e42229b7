"""Conditions that read only plain facts are tests with `:fluents`, which stream planning knows."""

from __future__ import annotations

from dataclasses import replace

from ...language.formulas import literals, mentioned
from ...language.model import Atom, Stream, Task, effect_conditions
from .way_back import Compiled


def suits_stream_planning(task: Task) -> bool:
    """Whether the stream algorithms can plan with all of the task's attachments."""
    if all(a.kind == "number" and not a.reads for a in task.attachments):
        return True
    testable = testable_conditions(task)
    return any(stream.outputs for stream in task.streams) and all(
        a.name in testable or (a.kind == "number" and not a.reads) for a in task.attachments
    )


def testable_conditions(task: Task) -> set[str]:
    """The condition attachments that the stream algorithms can run as tests."""
    deciding = mentioned(
        task, (a.predicate for c in effect_conditions(task) for a, _ in literals(c))
    )
    plain = task.predicates.keys() - task.derived - task.functions.keys()
    return {
        each.name
        for each in task.attachments
        if each.kind == "condition"
        and (not each.reads if each.name in deciding else plain.issuperset(each.reads))
    }


def conditions_as_tests(task: Task) -> Compiled:
    """The task with a test stream in the place of each condition attachment."""
    tests = tuple(
        Stream(
            a.name,
            a.parameters,
            certified=(Atom(a.name, tuple(v.name for v in a.parameters)),),
            fluents=a.reads,
            place=a.place,
        )
        for a in task.attachments
        if a.kind == "condition"
    )
    numbers = tuple(each for each in task.attachments if each.kind == "number")
    return Compiled(
        replace(task, streams=task.streams + tests, attachments=numbers) if tests else task
    )
