"""Asks clingo what the laws make of a state."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import clingo

from ...language import InputError, Step
from ...language.formulas import conjoin, conjuncts
from ...language.model import Atom, Cost, Fact, Task
from ...seams.blocks import input_error
from .encoding import AnswerSetProgram, predicates_in, types_of
from .model import Law, Unknown

Shown = dict[str, list[list[int]]]
Facts = frozenset[Fact]


def _grounded(program: AnswerSetProgram) -> clingo.Control:
    control = clingo.Control(["0", "--warn=none"])
    control.add("base", [], "\n".join(["#show.", *program.rules]))
    control.ground([("base", [])])
    return control


def _answers(control: clingo.Control, assumptions: Sequence[Any] = ()) -> Iterator[Shown]:
    with control.solve(assumptions=list(assumptions), yield_=True) as handle:
        for model in handle:
            shown: Shown = defaultdict(list)
            for symbol in model.symbols(shown=True):
                # One call into clingo for the whole term, where each argument would take several.
                name, _, args = str(symbol).rstrip(")").partition("(")
                shown[name].append([int(each) for each in args.split(",") if each])
            yield shown


def _facts(program: AnswerSetProgram, shown: Shown) -> set[Fact]:
    return {
        (program.predicates[p], *[program.objects[o] for o in row]) for p, *row in shown["fact"]
    }


def _heads(laws: Iterable[Law]) -> set[str]:
    return {law.head.predicate for law in laws if law.head}


def outcomes(
    task: Task, laws: Sequence[Law], before: Facts, true: Facts, false: Facts, most: int = 2
) -> list[Facts]:
    """Return up to `most` states that follow when some facts are made true and others false."""
    after = (before - false) | true
    program = AnswerSetProgram(
        replace(task, init=tuple(sorted(after))), predicates_in(task, laws), _heads(laws)
    )
    program.before(sorted(before))
    program.cause(sorted(true), True)
    program.cause(sorted(false), False)
    program.after(laws)
    rest = frozenset(fact for fact in after if fact[0] not in program.stored)
    return [rest | _facts(program, shown) for shown in islice(_answers(_grounded(program)), most)]


def initial_state(task: Task, laws: Sequence[Law], denied: Iterable[Fact]) -> tuple[Fact, ...]:
    """Return the one state that `:init` causes from all being false. Raises `InputError` if not."""
    given = frozenset[Fact](), frozenset(task.init), frozenset(denied)
    match outcomes(task, laws, *given):
        case [state]:
            return (*task.init, *sorted(state.difference(task.init)))
        case [one, other]:
            fact = min(one ^ other)
            place = next(law.place for law in laws if law.head and law.head.predicate == fact[0])
            text = f"({' '.join(fact)})"
            message = f"the laws leave open whether {text} holds at the start"
            raise input_error(message, place, f"put {text} or (not {text}) in :init")
        case _:
            raise _broken(task, laws, given)


def _broken(task: Task, laws: Sequence[Law], given: tuple[Facts, Facts, Facts]) -> InputError:
    ordered = sorted(laws, key=lambda law: (not law.is_default, not law.positive, law.head is None))
    size = next(n for n in range(1, len(laws) + 1) if not outcomes(task, ordered[:n], *given, 1))
    return input_error("the initial state breaks this law", ordered[size - 1].place, "change :init")


def instances(task: Task, links: Sequence[tuple[Law, Atom]]) -> Iterator[tuple[int, Fact, Fact]]:
    """Yield the ground instances of laws with one changing atom: the index, that fact, the head."""
    fixed = [
        replace(
            law,
            head=None,
            body=conjoin(p for p in conjuncts(law.body) if getattr(p, "body", p) != atom),
        )
        for law, atom in links
    ]
    program = AnswerSetProgram(task, predicates_in(task, fixed), set())
    program.derive("0")
    for index, (law, (whole, atom)) in enumerate(zip(fixed, links, strict=True)):
        types, terms = types_of(law.variables), atom.args + (whole.head.args if whole.head else ())
        body = [*program.ranges(types), *program.body(law.body, types, "0")]
        program.show("link", [str(index), *map(program.term, terms)], *body)
    for index, *numbers in sorted(next(_answers(_grounded(program)))["link"]):
        (law, atom), names = links[index], [program.objects[number] for number in numbers]
        assert law.head
        cut = len(atom.args)
        yield index, (atom.predicate, *names[:cut]), (law.head.predicate, *names[cut:])


class LawTransition(NamedTuple):
    """One way in which a step turns out: the facts after it, and the costs that it pays."""

    step: Step
    facts: Facts
    pays: tuple[Cost, ...]
    unmet: int
    """How many parts of the goal are false afterwards."""


class TransitionSystem:
    """The steps that a classical task with any laws allows. It is grounded once, for all states."""

    def __init__(self, task: Task, laws: Sequence[Law], unknowns: Sequence[Unknown]) -> None:
        varying = (unknown.candidates[0][0] for unknown in unknowns)
        self._actions = task.actions
        changing = {*task.fluents, *_heads(laws), *varying}
        self._program = program = AnswerSetProgram(task, set(task.predicates), changing)
        program.before(None)
        program.derive("0")
        program.act(task.actions)
        program.after(laws)
        for index, part in enumerate(conjuncts(task.goal)):
            program.show("unmet", [str(index)], *program.body(part, {}, "1", False))
        self._control = _grounded(program)
        self._stored = set(program.stored)
        self._literals: dict[Fact, int] = {}
        for index, name in enumerate(program.predicates):
            atoms = self._control.symbolic_atoms.by_signature(
                f"t{index}", len(task.predicates[name]) + 1
            )
            for atom in atoms if name in self._stored else ():
                *row, time = (each.number for each in atom.symbol.arguments)
                if time == 0:
                    self._literals[name, *[program.objects[each] for each in row]] = atom.literal

    def of(self, facts: Facts, step: Step | None = None) -> list[LawTransition]:
        """Return each way in which any step, or the given one, can turn out in a state."""
        program = self._program
        assumptions = [
            literal if fact in facts else -literal for fact, literal in self._literals.items()
        ]
        if step:
            index = [action.name for action in self._actions].index(step.action)
            args = [clingo.Number(int(program.term(name))) for name in step.args]
            if (atom := self._control.symbolic_atoms[clingo.Function(f"o{index}", args)]) is None:
                return []
            assumptions.append(atom.literal)
        rest = frozenset(fact for fact in facts if fact[0] not in self._stored)
        found: list[LawTransition] = []
        for shown in _answers(self._control, assumptions):
            index, *row = shown["step"][0]
            action = self._actions[index]
            taken = Step(action.name, tuple(program.objects[each] for each in row))
            pays = tuple(action.costs[number] for (number,) in sorted(shown["pays"]))
            found.append(
                LawTransition(taken, rest | _facts(program, shown), pays, len(shown["unmet"]))
            )
        return sorted(found, key=lambda each: (str(each.step), sorted(each.facts - rest)))
