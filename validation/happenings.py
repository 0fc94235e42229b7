"""The starts and ends of timed steps, and which of them may not coincide (Fox and Long, 2003).

unified-planning lets an action change what another one needs at the same instant. PDDL does not.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from ..language.formulas import function_terms, subformulas
from ..language.model import TRUE, Action, Atom, Comparison, Fact, Formula, FunctionTerm, Task
from ..language.plan import Step


class Happening(NamedTuple):
    """`step` counts from 0. A variable in a fact stands for any object."""

    time: Fraction
    step: int
    reads: list[Fact]
    guards: list[Fact]
    """What must hold between the step's start and its end."""
    changes: list[tuple[str, Fact]]

    def disturbs(self, facts: Iterable[Fact]) -> bool:
        return any(_may_be_one(fact, own) for fact in facts for _, own in self.changes)

    def clashes(self, other: Happening) -> bool:
        return (
            self.disturbs(other.reads)
            or other.disturbs(self.reads)
            or any(
                self.disturbs([fact]) and self._differs(how, fact) for how, fact in other.changes
            )
        )

    def _differs(self, how: str, fact: Fact) -> bool:
        ways = (own for own, changed in self.changes if _may_be_one(fact, changed))
        return how == "set" or any(own != how for own in ways)


def _may_be_one(one: Fact, other: Fact) -> bool:
    return len(one) == len(other) and all(
        a == b or "?" in (a[0], b[0]) for a, b in zip(one, other, strict=True)
    )


def _fact(node: Atom | FunctionTerm, binding: Mapping[str, str]) -> Fact:
    name = node.predicate if isinstance(node, Atom) else node.function
    return (name, *map(binding.get, node.args, node.args))


def _read(formulas: Iterable[Formula], binding: Mapping[str, str]) -> list[Fact]:
    nodes = [node for formula in formulas for node, _ in subformulas(formula)]
    sides = (side for n in nodes if isinstance(n, Comparison) for side in (n.left, n.right))
    terms = (term for side in sides for term in function_terms(side))
    return [_fact(each, binding) for each in (*(n for n in nodes if isinstance(n, Atom)), *terms)]


def happenings(task: Task, steps: Sequence[Step]) -> list[Happening]:
    """In order of time. Every step must be one of the task's, and have its times."""
    parts: dict[str, tuple[list[Action], Formula, Formula]] = {
        a.name: ([a], TRUE, TRUE) for a in task.actions
    }
    parts |= {d.start.name: ([d.start, d.end], d.duration, d.throughout) for d in task.duratives}
    found: list[Happening] = []
    for index, step in enumerate(steps):
        (ends, duration, throughout), start = parts[step.action], step.start or Fraction()
        binding = {v.name: arg for v, arg in zip(ends[0].parameters, step.args, strict=True)}
        for later, action in enumerate(ends):
            guards = [part.condition for part in (*action.effects, *action.updates)]
            reads = _read([action.precondition, *guards, TRUE if later else duration], binding)
            reads += [_fact(t, binding) for u in action.updates for t in function_terms(u.amount)]
            changes = [
                ("add" if e.adds else "delete", _fact(e.atom, binding)) for e in action.effects
            ]
            changes += [
                ("sum" if u.operator in ("increase", "decrease") else "set", _fact(u.term, binding))
                for u in action.updates
            ]
            time = start + (step.duration or 0) * later
            found.append(Happening(time, index, reads, _read([throughout], binding), changes))
    return sorted(found, key=lambda happening: happening.time)
