"""A task with streams, made finite by fixing the draws that it may use."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...language.formulas import substitute
from ...language.model import (
    EQUALS,
    And,
    Atom,
    Attachment,
    Axiom,
    Exists,
    Fact,
    Stream,
    Task,
    Variable,
)
from ...language.plan import Draw, Plan
from .prepare import require_cost_domains


class FiniteTask:
    """`task` has the objects and facts of some draws in the place of the original's streams.

    `values` gives the value of each object. A task without streams stays as it is.
    """

    def __init__(
        self, original: Task, draws: Iterable[Draw] = (), values: Mapping[str, Any] | None = None
    ) -> None:
        self._original, self._draws, self._values = original, tuple(draws), values or {}
        self.task = original
        if original.streams:
            self.task = _finite(original, self._draws, self._values)

    def original_plans(self, plan: Plan) -> list[Plan]:
        """A plan of `task` as one of the original: with the draws that it names, then with all."""
        if not self._original.streams:
            return [plan]
        used = {name for step in plan.steps for name in step.args}
        for draw in reversed(self._draws):
            used.update(draw.inputs + draw.outputs if used & set(draw.outputs) else ())
        named = tuple(draw for draw in self._draws if used.issuperset(draw.outputs))
        return [self._with_values(plan, draws) for draws in (named, self._draws)]

    def _with_values(self, plan: Plan, draws: tuple[Draw, ...]) -> Plan:
        declared = self._original.objects
        names = (name for draw in draws for name in draw.outputs if name not in declared)
        return replace(plan, values={name: self._values[name] for name in names}, draws=draws)


def _finite(task: Task, draws: Sequence[Draw], values: Mapping[str, Any]) -> Task:
    """A task without streams. Tests become conditions, so they run only when they are needed."""
    streams = {stream.name: stream for stream in task.streams}
    objects, facts = with_draws(task.objects, streams, draws)
    own = {name: values.get(name) for name in objects}
    finite = replace(
        task, objects=objects, init=tuple(dict.fromkeys((*task.init, *facts))), values=own
    )
    return _tests_as_conditions(require_cost_domains(finite).task)


def with_draws(
    declared: Mapping[str, tuple[str, ...]], streams: Mapping[str, Stream], draws: Iterable[Draw]
) -> tuple[dict[str, tuple[str, ...]], list[Fact]]:
    """The declared objects and those of some draws, and the facts that the draws certify."""
    objects, facts = dict(declared), list[Fact]()
    for draw in draws:
        stream = streams[draw.stream]
        for name, variable in zip(draw.outputs, stream.outputs, strict=True):
            objects.setdefault(name, variable.types)
        variables = (variable.name for variable in stream.inputs + stream.outputs)
        get = dict(zip(variables, draw.inputs + draw.outputs, strict=True)).get
        facts += [(a.predicate, *map(get, a.args, a.args)) for a in stream.certified]
    return objects, facts


def condition_of(test: Stream) -> str:
    """The name of the condition attachment that stands for a test in a finite task."""
    return f"{test.name} passes"


def _tests_as_conditions(task: Task) -> Task:
    """What a test certifies is derived from a condition of the test's name, or else given."""
    tests = [stream for stream in task.streams if not stream.outputs]
    predicates, axioms, attachments = (
        dict(task.predicates),
        list(task.axioms),
        list(task.attachments),
    )
    heads = {
        atom.predicate: tuple(Variable(f"?head {i}") for i in range(len(atom.args)))
        for test in tests
        for atom in test.certified
    }
    for name, head in heads.items():
        predicates[f"given {name}"] = head
        axioms.append(Axiom(name, head, Atom(f"given {name}", tuple(v.name for v in head))))
    for test in tests:
        passes: list[Atom] = []
        if not test.is_rule:
            passes = [Atom(condition_of(test), tuple(variable.name for variable in test.inputs))]
            predicates[passes[0].predicate] = test.inputs
            attachments.append(
                Attachment(
                    passes[0].predicate,
                    test.inputs,
                    (),
                    None,
                    test.place,
                    "condition",
                    test.fluents,
                )
            )
        for atom in test.certified:
            head = heads[atom.predicate]
            same = [Atom(EQUALS, (v.name, term)) for v, term in zip(head, atom.args, strict=True)]
            names = {
                term: v.name for v, term in zip(head, atom.args, strict=True) if term[0] == "?"
            }
            typed = {v.name: v.types for v in test.inputs}
            own = tuple(
                Variable(v.name, typed.get(term, v.types))
                for v, term in zip(head, atom.args, strict=True)
            )
            rest = tuple(variable for variable in test.inputs if variable.name not in names)
            body = substitute(And((*same, *test.domain, *passes)), names)
            axioms.append(Axiom(atom.predicate, own, Exists(rest, body) if rest else body))
    init = ((f"given {fact[0]}", *fact[1:]) if fact[0] in heads else fact for fact in task.init)
    return replace(
        task,
        predicates=predicates,
        axioms=tuple(axioms),
        attachments=tuple(attachments),
        streams=(),
        init=tuple(init),
    )
