"""Compiles what the plugins have shown into the plain task of the next round."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

from ...language.formulas import conjoin, free_variables, literals
from ...language.model import (
    EQUALS,
    Action,
    And,
    Atom,
    Axiom,
    Cost,
    Effect,
    Exists,
    Fact,
    Formula,
    Not,
    Variable,
    conditions,
)
from ...language.plan import Step
from ..amounts import Number
from ..compiler.way_back import Compiled
from ..grounding.clauses import confirmed, refuted
from .optimism import optimistic
from .transitions import TransitionModel
from .views import ALL, VALUE, Key

Context = frozenset[tuple[Key, Any]]
"""Facts that were read, with what was found."""


class NogoodStep(NamedTuple):
    """A step in a context. Without a step, it is the goal."""

    step: Step | None
    context: Context


class Nogood(NamedTuple):
    """No plan takes these links in turn, unless another step writes a `watched` term first.

    Unless it is `proved`, that is only so within a sampling budget.
    """

    links: tuple[NogoodStep, ...]
    watched: frozenset[Fact]
    proved: bool


class LearnedConstraints:
    """The nogoods and costs that failed plans have taught, on top of the optimistic task `base`."""

    def __init__(self, steps: TransitionModel) -> None:
        self.steps, self.base = steps, optimistic(steps.task)
        self.nogoods: list[Nogood] = []
        self.guesses: list[Nogood] = []
        """Bolder than what was shown. Without them, each detour is tried before another arm."""
        self.costs: dict[NogoodStep, Number] = {}
        self.used = {atom.predicate for each in conditions(self.base) for atom, _ in literals(each)}

    @property
    def is_proved(self) -> bool:
        """Whether a round without a plan shows that the task has none."""
        return not self.guesses and all(nogood.proved for nogood in self.nogoods)

    def round(self) -> Compiled:
        """The plain task of the next round, with the way back for its steps."""
        return _Round(self).compiled()


class _Round:
    def __init__(self, knowledge: LearnedConstraints) -> None:
        self._knowledge, self._steps = knowledge, knowledge.steps
        base = self._base = knowledge.base
        self._predicates, self._axioms, self._init = (
            dict(base.predicates),
            list(base.axioms),
            list(base.init),
        )
        self._exact: dict[tuple[str, Any], Atom] = {}
        self._barred: dict[str | None, list[Formula]] = defaultdict(list)
        self._effects: dict[str, list[Effect]] = defaultdict(list)

    def compiled(self) -> Compiled:
        self._verdicts()
        self._nogoods()
        actions = {action.name: self._extended(action) for action in self._base.actions}
        original = {name: name for name in actions}
        priced: dict[str, list[Formula]] = defaultdict(list)
        for link, cost in self._knowledge.costs.items():
            assert link.step
            action, name = actions[link.step.action], f"{link.step.action} {len(actions)}"
            applies = self._named("priced", action.parameters, self._matches(link))
            priced[action.name].append(Not(applies))
            precondition = conjoin([action.precondition, applies])
            actions[name] = replace(
                action, name=name, precondition=precondition, costs=(Cost(Fraction(cost)),)
            )
            original[name] = action.name
        for name, others in priced.items():
            actions[name] = replace(
                actions[name], precondition=conjoin([actions[name].precondition, *others])
            )
        task = replace(
            self._base,
            constants=frozenset(self._base.objects),
            predicates=self._predicates,
            actions=tuple(actions.values()),
            axioms=tuple(self._axioms),
            init=tuple(self._init),
            goal=conjoin([self._base.goal, *map(Not, self._barred[None])]),
        )
        return Compiled(task, lambda step: Step(original[step.action], step.args))

    def _extended(self, action: Action) -> Action:
        precondition = conjoin([action.precondition, *map(Not, self._barred[action.name])])
        return replace(
            action,
            precondition=precondition,
            effects=(*action.effects, *self._effects[action.name]),
        )

    def _declared(self, stem: str, variables: Iterable[Variable] = ()) -> Atom:
        name = f"{stem} {len(self._predicates)}"
        head = self._predicates[name] = tuple(variables)
        return Atom(name, tuple(variable.name for variable in head))

    def _named(self, stem: str, variables: Iterable[Variable], body: Formula) -> Atom:
        """A derived atom over the variables that the body uses."""
        used = free_variables(body)
        atom = self._declared(stem, [variable for variable in variables if variable.name in used])
        self._axioms.append(Axiom(atom.predicate, self._predicates[atom.predicate], body))
        return atom

    def _context(self, context: Iterable[tuple[Key, Any]]) -> list[Formula]:
        parts: list[Formula] = []
        for (kind, name, args), found in sorted(context, key=lambda pair: pair[0]):
            if kind is ALL:
                parts.append(self._exactly(name, found))
            else:
                parts.append(Atom(name, args) if found else Not(Atom(name, args)))
        return parts

    def _exactly(self, predicate: str, rows: frozenset[tuple[str, ...]]) -> Atom:
        """True where these are all the facts of the predicate."""
        if (predicate, rows) not in self._exact:
            head = tuple(Variable(f"?x{i}") for i in range(len(self._predicates[predicate])))
            listed = self._declared("listed", head)
            self._init += [(listed.predicate, *row) for row in sorted(rows)]
            other = And((Atom(predicate, listed.args), Not(listed)))
            parts = [
                *(Atom(predicate, row) for row in sorted(rows)),
                Not(Exists(head, other) if head else other),
            ]
            self._exact[predicate, rows] = self._named("exactly", (), And(tuple(parts)))
        return self._exact[predicate, rows]

    def _verdicts(self) -> None:
        """An answer that read no values holds in every state that agrees with what it did read."""
        always: dict[str, list[tuple[str, ...]]] = defaultdict(list)
        varying: set[str] = set()
        for name, args, answer in self._steps.answers.verdicts:
            relation, seen = confirmed(name) if answer.value else refuted(name), answer.view.seen
            if relation not in self._knowledge.used or any(key[0] is VALUE for key in seen):
                continue
            if not all(name in self._base.objects for name in args):
                continue
            if not seen:
                always[relation].append(args)
                continue
            head = tuple(Variable(f"?x{i}") for i in range(len(args)))
            same = [Atom(EQUALS, (v.name, arg)) for v, arg in zip(head, args, strict=True)]
            self._axioms.append(Axiom(relation, head, And((*same, *self._context(seen.items())))))
            varying.add(relation)
        for relation, rows in always.items():
            if relation in varying:
                head = tuple(Variable(f"?x{i}") for i in range(len(rows[0])))
                given = self._declared("always", head)
                self._axioms.append(Axiom(relation, head, given))
                relation = given.predicate
            self._init += [(relation, *row) for row in rows]

    def _matches(self, link: NogoodStep) -> Formula:
        """Parameters that no attachment depends on may be anything."""
        same: list[Formula] = []
        if link.step:
            used, binding = self._steps.attached[link.step.action], self._steps.binding(link.step)
            same = [Atom(EQUALS, pair) for pair in binding.items() if pair[0] in used]
        return And((*same, *self._context(link.context)))

    def _nogoods(self) -> None:
        """A marker walks along each nogood, and a write to a watched term removes it."""
        markers: dict[tuple[frozenset[Fact], tuple[NogoodStep, ...]], Atom] = {}
        watchers: dict[Fact, list[Atom]] = defaultdict(list)
        for nogood in (*self._knowledge.nogoods, *self._knowledge.guesses):
            links, watched, _ = nogood
            for length in range(len(links)) if watched or len(links) > 1 else ():
                if (watched, links[:length]) in markers:
                    continue
                marker = markers[watched, links[:length]] = self._declared("marker")
                for term in sorted(watched):
                    watchers[term].append(marker)
                if not length:
                    self._init.append((marker.predicate,))
                elif step := links[length - 1].step:
                    reached = And(
                        (markers[watched, links[: length - 1]], self._matches(links[length - 1]))
                    )
                    self._effects[step.action].append(Effect(marker, True, (), reached))
            last, marker = nogood.links[-1], markers.get((watched, nogood.links[:-1]))
            name = last.step.action if last.step else None
            parameters = self._steps.actions[name].parameters if name else ()
            body = conjoin([self._matches(last), *([marker] if marker else [])])
            self._barred[name].append(self._named("barred", parameters, body))
        for action in self._steps.task.actions:
            for term, removed in watchers.items():
                for condition in self._may_write(action, term):
                    self._effects[action.name] += [
                        Effect(each, False, (), condition) for each in removed
                    ]

    def _may_write(self, action: Action, term: Fact) -> Iterable[Formula]:
        for call in action.calls:
            attachment = self._steps.answers.attachments[call.atom.predicate]
            get = dict(
                zip([v.name for v in attachment.parameters], call.atom.args, strict=True)
            ).get
            free = {variable.name for variable in call.variables}
            for written in (each for each in attachment.writes if each.function == term[0]):
                pairs = zip(map(get, written.args, written.args), term[1:], strict=True)
                yield And(tuple(Atom(EQUALS, pair) for pair in pairs if pair[0] not in free))
