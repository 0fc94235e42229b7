"""Works out what each step of a plan needs and changes, with the steps one after another."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from ...language import Plan, Step
from ...language.formulas import substitute
from ...language.model import TRUE, Fact, Formula
from ...language.rewriting import rows
from ...plugins import Moment, State
from ...seams.blocks import input_error
from ...seams.exporters import ExportRequest


@dataclass(frozen=True)
class StepChange:
    """A step, with the new truth or value of each fact and term that it changes.

    `arguments` binds its action's parameters. `precondition` has them filled in.
    """

    step: Step
    arguments: Mapping[str, str]
    precondition: Formula
    facts: Mapping[Fact, bool]
    terms: Mapping[Fact, Fraction]
    before: State
    after: State


def show(fact: Sequence[str]) -> str:
    """Return a fact or a term as PDDL."""
    return f"({' '.join(fact)})"


def value_in(state: State, term: Fact) -> Fraction | None:
    """Return the number that a term has in a state, if it is stored there."""
    value = state.value(*term) if term[0] in state.functions else None
    return Fraction(str(value)) if isinstance(value, int | float) else None


def step_changes(request: ExportRequest) -> tuple[list[StepChange], State]:
    """Return the plan's steps, and its last state.

    Raises `InputError` for a plan with time that cannot be done one step after another.
    """
    if request.task.is_temporal:
        request = replace(request, plan=_in_sequence(request))
    elif any(step.duration and step.writes for step in request.plan.steps):
        message = "a PLC program takes one step at a time, and cannot keep to timed trajectories"
        raise input_error(message, None, "export --to json, which has the times and trajectories")
    moments = request.moments()
    pairs = zip(request.plan.steps, moments[1:], strict=True)
    return [_change(request, *pair) for pair in pairs], moments[-1].after


def _in_sequence(request: ExportRequest) -> Plan:
    task, steps = request.task, request.plan.steps
    if task.timed or task.timed_numbers:
        message = "a PLC program follows its sensors, so it cannot keep to timed literals"
        raise input_error(message, None, "make each a fact that an input senses")
    failures = []
    for share in (0, 1):  # By their starts, and then by their ends.
        clock, ordered = Fraction(), []
        for step in sorted(steps, key=lambda s: (s.start or 0) + share * (s.duration or 0)):
            ordered.append(replace(step, start=clock))
            clock += (step.duration or 0) + 1
        if (verdict := request.judge(plan := replace(request.plan, steps=tuple(ordered)))).valid:
            return plan
        failures.append(verdict)
    message = "a PLC program takes one step at a time, and this plan is then invalid"
    raise input_error(f"{message}: {failures[0].reason}", failures[0].position)


def _change(request: ExportRequest, step: Step, moment: Moment) -> StepChange:
    task = request.task
    actions = [action for action in task.snap_actions if action.name == step.action]
    names = (variable.name for variable in (*actions[0].parameters, *actions[0].controls))
    arguments = dict(zip(names, step.args, strict=False))
    terms: dict[Fact, Fraction] = {}
    for update in (update for action in actions for update in action.updates):
        args = [arguments.get(arg, arg) for arg in update.term.args]
        for row in rows(task, update.variables, args, TRUE, set()):
            term = (update.term.function, *row)
            if (new := value_in(moment.after, term)) not in (None, value_in(moment.before, term)):
                terms[term] = Fraction(new or 0)
    facts = dict(_changed_facts(moment, [p for p in moment.fluents if p in task.predicates]))
    precondition = substitute(actions[0].precondition, arguments)
    return StepChange(step, arguments, precondition, facts, terms, moment.before, moment.after)


def _changed_facts(moment: Moment, predicates: Sequence[str]) -> Iterator[tuple[Fact, bool]]:
    before, after = (
        {(p, *(each.name for each in row)) for p in predicates for row in state.facts(p)}
        for state in (moment.before, moment.after)
    )
    yield from ((fact, True) for fact in sorted(after - before))
    yield from ((fact, False) for fact in sorted(before - after))
