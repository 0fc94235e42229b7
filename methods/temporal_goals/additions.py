"""Gathers the predicates, facts, preconditions and effects that automata add to a task."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from math import prod

from ...language.formulas import conjoin, conjuncts, free_variables, function_terms, subformulas
from ...language.model import (
    And,
    Atom,
    Axiom,
    Comparison,
    Effect,
    Fact,
    Forall,
    Formula,
    Imply,
    Not,
    Or,
    Task,
    Variable,
)
from ...language.rewriting import as_literal, negated
from ...seams.blocks import fresh
from .lifting import Rows, lifted

_MOST_NEGATED_CASES = 256


class Additions:
    """What has been added to `task` so far. `needs` and `effects` go by the action's name."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.init: list[Fact] = []
        self.needs: dict[str, list[Formula]] = {action.name: [] for action in task.actions}
        self.effects: dict[str, list[Effect]] = {action.name: [] for action in task.actions}
        self._predicates = dict(task.predicates)
        self._axioms: list[Axiom] = []
        self._defined: dict[Formula, Atom] = {}
        self._shared: dict[Hashable, str] = {}

    def declare(self, name: str, parameters: tuple[Variable, ...] = ()) -> Atom:
        """Add a predicate with this name or one like it, and return its atom."""
        name = fresh(name, self._predicates)
        self._predicates[name] = parameters
        return Atom(name, tuple(variable.name for variable in parameters))

    def shared(self, key: Hashable, name: str, arity: int) -> str:
        """Return the name of a predicate over any objects, which is added at a key's first use."""
        if key not in self._shared:
            slots = tuple(Variable(f"?x{index + 1}") for index in range(arity))
            self._shared[key] = self.declare(name, slots).predicate
        return self._shared[key]

    def _table(self, rows: Rows) -> str:
        is_new = rows not in self._shared
        name = self.shared(rows, "goal-speaks-of", len(rows[0]))
        self.init += [(name, *row) for row in rows if is_new]
        return name

    def conjunctive(self, condition: Formula, name: str, scope: Sequence[Variable] = ()) -> Formula:
        """Return a conjunction of literals for a condition, with a derived one for each `or`.

        Classical planners multiply out disjunctions, so thirty side by side would be too many.
        Those for numbers do not, and few of them read derived predicates.
        """
        if self.task.is_numeric:
            return condition
        match _opened(condition):
            case And(parts):
                return conjoin([self.conjunctive(part, name, scope) for part in parts])
            case Or(parts):
                cases = [self.conjunctive(part, f"{name}-case", scope) for part in parts]
                if is_costly_to_negate(cases):
                    cases = [self._derived(case, f"{name}-case", scope) for case in cases]
                return self._derived(Or(tuple(cases)), name, scope)
            case Forall(_, body) if all(map(as_literal, conjuncts(body))):
                return condition
            case other:
                return self._derived(other, name, scope)

    def _derived(self, condition: Formula, name: str, scope: Sequence[Variable]) -> Formula:
        if as_literal(condition):
            return condition
        if condition not in self._defined:
            free = free_variables(condition)
            parameters = tuple(variable for variable in scope if variable.name in free)
            self._defined[condition] = atom = self.declare(name, parameters)
            self._axioms.append(Axiom(atom.predicate, parameters, condition))
        return self._defined[condition]

    def applied(self, goal: Formula, name: str) -> Task:
        """Return the task with all that was added, and with a further goal."""
        task = self.task
        goal = conjoin([task.goal, self.conjunctive(goal, name)])
        effects = {name: list(lifted(own, self._table)) for name, own in self.effects.items()}
        actions = tuple(
            replace(
                action,
                precondition=conjoin([action.precondition, *self.needs[action.name]]),
                effects=(*action.effects, *effects[action.name]),
            )
            for action in task.actions
        )
        in_effects = (f for own in effects.values() for e in own for f in (e.atom, e.condition))
        in_domain = {axiom.body for axiom in self._axioms}.union(in_effects, *self.needs.values())
        return replace(
            task,
            predicates=self._predicates,
            init=(*task.init, *self.init),
            axioms=(*task.axioms, *self._axioms),
            actions=actions,
            goal=goal,
            constants=task.constants | (set(terms_in(in_domain)) & task.objects.keys()),
        )


def is_costly_to_negate(cases: Iterable[Formula]) -> bool:
    """Return whether the negation of a disjunction of conjunctions has too many cases.

    Fast Downward multiplies it out for a derived fact, and for one that is added and deleted.
    """
    return prod(len(conjuncts(case)) for case in cases) > _MOST_NEGATED_CASES


def _opened(condition: Formula) -> Formula:
    """The condition with `and` or `or` at its top, in the place of `imply` or a negated one."""
    match condition:
        case Imply(premise, conclusion):
            return Or((negated(premise), conclusion))
        case Not(Not(body)):
            return _opened(body)
        case Not(Imply(premise, conclusion)):
            return And((premise, negated(conclusion)))
        case Not(And(parts) | Or(parts) as body):
            return (Or if isinstance(body, And) else And)(tuple(map(negated, parts)))
        case _:
            return condition


def terms_in(conditions: Iterable[Formula]) -> Iterator[str]:
    """Yield the objects and variables that stand as arguments, from left to right."""
    for node, _ in (pair for condition in conditions for pair in subformulas(condition)):
        if isinstance(node, Atom):
            yield from node.args
        elif isinstance(node, Comparison):
            for term in function_terms(node.left) + function_terms(node.right):
                yield from term.args
