"""Gathers the predicates, facts, preconditions and effects that automata add to a task."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from ...language.formulas import conjoin, conjuncts, free_variables, function_terms, subformulas
from ...language.model import Atom, Axiom, Comparison, Effect, Fact, Forall, Formula, Task, Variable
from ...language.rewriting import as_literal
from ...seams.blocks import fresh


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

    def declare(self, name: str, parameters: tuple[Variable, ...] = ()) -> Atom:
        """Add a predicate with this name or one like it, and return its atom."""
        name = fresh(name, self._predicates)
        self._predicates[name] = parameters
        return Atom(name, tuple(variable.name for variable in parameters))

    def conjunctive(self, condition: Formula, name: str, scope: Iterable[Variable] = ()) -> Formula:
        """Return a conjunction of literals for a condition, by a derived predicate if need be.

        Classical planners multiply out disjunctions, so thirty side by side would be too many.
        Those for numbers do not, and few of them read derived predicates.
        """
        body = condition.body if isinstance(condition, Forall) else condition
        if self.task.is_numeric or all(map(as_literal, conjuncts(body))):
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
        goal = conjoin([task.goal, *(self.conjunctive(each, name) for each in conjuncts(goal))])
        actions = tuple(
            replace(
                action,
                precondition=conjoin([action.precondition, *self.needs[action.name]]),
                effects=(*action.effects, *self.effects[action.name]),
            )
            for action in task.actions
        )
        in_domain = {axiom.body for axiom in self._axioms}.union(
            *self.needs.values(), *((e.condition for e in own) for own in self.effects.values())
        )
        return replace(
            task,
            predicates=self._predicates,
            init=(*task.init, *self.init),
            axioms=(*task.axioms, *self._axioms),
            actions=actions,
            goal=goal,
            constants=task.constants | (_terms(in_domain) & task.objects.keys()),
        )


def _terms(conditions: Iterable[Formula]) -> set[str]:
    terms: set[str] = set()
    for node, _ in (pair for condition in conditions for pair in subformulas(condition)):
        if isinstance(node, Atom):
            terms.update(node.args)
        elif isinstance(node, Comparison):
            terms.update(*(t.args for t in function_terms(node.left) + function_terms(node.right)))
    return terms
