"""Turns a grounder's matches into the ground task of one search."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from fractions import Fraction
from itertools import compress, repeat
from typing import NamedTuple

from ...language.formulas import function_terms
from ...language.model import Fact, FunctionTerm, Task
from ..amounts import Number, evaluate
from ..limits import Meter
from .clauses import Clause, Literal, Schema
from .ground_task import ALWAYS, NEVER, Atoms, ConditionalEffect, GroundAxiom, GroundTask
from .grounder import Grounder
from .program import DatalogProgram
from .relations import Row

LookUp = Callable[[str, list[Row]], Sequence[Number | None]]
"""The values of a function for many tuples."""


class LearnedFact(NamedTuple):
    """A row of a `refuted` or `confirmed` relation.

    With a `situation`, it holds only where those are all the true facts of the `read` predicates,
    and where the `absent` facts are false.
    """

    relation: str
    row: Row
    situation: tuple[Fact, ...] | None = None
    read: tuple[str, ...] = ()
    absent: tuple[Fact, ...] = ()


def start_grounding(task: Task, meter: Meter) -> Grounder:
    """A grounder that has the objects and facts of a task without streams, and has yet to run."""
    grounder = Grounder(DatalogProgram(task), meter)
    for name, own in task.objects.items():
        grounder.add_objects([name], task.types_of(own))
    grounder.add_facts(task.init)
    return grounder


def ground_all(task: Task, meter: Meter) -> Grounder:
    """Everything that is reachable in a task without streams."""
    grounder = start_grounding(task, meter)
    meter.finish(grounder.saturate())
    return grounder


def instantiate_all(grounder: Grounder) -> GroundTask:
    """The ground task of a task without streams."""
    task = grounder.program.task
    return instantiate(
        grounder, task.init, lambda name, rows: [task.numbers.get((name, *row)) for row in rows]
    )


def instantiate(
    grounder: Grounder,
    init: Iterable[Fact],
    look_up: LookUp,
    learned_facts: Iterable[LearnedFact] = (),
    dead: Set[str] = frozenset(),
) -> GroundTask:
    """Whatever mentions a `dead` object is left out."""
    return _Builder(grounder, look_up, dead).build(init, learned_facts)


class _Builder:
    def __init__(self, grounder: Grounder, look_up: LookUp, dead: Set[str]) -> None:
        self._grounder, self._look_up, self._dead = grounder, look_up, dead
        self._ground = GroundTask()
        self._tables: dict[str, dict[Row, int]] = defaultdict(dict)
        self._settled: set[str] = set()
        """The relations that have a row that is always true."""

    def build(self, init: Iterable[Fact], learned_facts: Iterable[LearnedFact]) -> GroundTask:
        grounder, ground, tables = self._grounder, self._ground, self._tables
        program = grounder.program
        for predicate in sorted(program.task.fluents):
            self._number(predicate, grounder.relations[predicate].rows)
        ground.first_derived = len(ground.atoms)
        ground.init = [atom for fact in init if (atom := tables[fact[0]].get(fact[1:]))]
        self._learn(learned_facts)
        for relations, recursive in program.strata():
            self._derive(relations, recursive)
        for schema in program.schemas:
            self._operators(schema)
        for clause in program.goals:
            rows = self._rows(clause)
            positive = self._atoms(clause, clause.positive, rows) or [(NEVER,)]
            negative = self._atoms(clause, clause.negative, rows, False) or [()]
            ground.goal_parts.append((positive[0], negative[0]))
        return ground

    def _number(self, relation: str, rows: Iterable[Row]) -> None:
        atoms, table = self._ground.atoms, self._tables[relation]
        for row in rows:
            if row not in table:
                table[row] = len(atoms)
                atoms.append((relation, *row))

    def _learn(self, learned_facts: Iterable[LearnedFact]) -> None:
        tables = self._tables
        axioms: list[GroundAxiom] = []
        for learned in sorted(learned_facts, key=lambda learned: learned.situation is not None):
            if learned.situation is None:
                tables[learned.relation][learned.row] = ALWAYS
                self._settled.add(learned.relation)
            elif tables[learned.relation].get(learned.row) != ALWAYS:
                self._number(learned.relation, [learned.row])
                true = [atom for f in learned.situation if (atom := tables[f[0]].get(f[1:]))]
                false = set().union(*(tables[name].values() for name in learned.read)) - set(true)
                false.update(atom for f in learned.absent if (atom := tables[f[0]].get(f[1:])))
                head = tables[learned.relation][learned.row]
                axioms.append(GroundAxiom(head, tuple(true), tuple(sorted(false))))
        if axioms:
            self._ground.strata.append((axioms, False))

    def _derive(self, relations: list[str], recursive: bool) -> None:
        cases: list[tuple[str, Clause, list[Row], list[Row]]] = []
        for relation in relations:
            for head, clause in self._grounder.program.axioms[relation]:
                rows = self._rows(clause, relations)
                heads = list(map(clause.pick(head), rows))
                self._number(relation, heads)
                cases.append((relation, clause, rows, heads))
        axioms: list[GroundAxiom] = []
        for relation, clause, rows, heads in cases:
            positive = self._atoms(clause, clause.positive, rows)
            negative = self._atoms(clause, clause.negative, rows, False)
            atoms = map(self._tables[relation].__getitem__, heads)
            axioms += map(GroundAxiom, atoms, positive, negative)
        if axioms:
            self._ground.strata.append((axioms, recursive))

    def _rows(self, clause: Clause, unnumbered: Sequence[str] = ()) -> list[Row]:
        """The clause's matches, less those that cannot hold in this search."""
        grounder = self._grounder
        rows = grounder.matches(clause)
        if self._dead:
            rows = list(filter(self._dead.isdisjoint, rows))
        for name, terms in clause.undrawn:
            key, members = clause.pick(terms), grounder.relations[name].members
            rows = [row for row in rows if key(row) not in members]
        for name, terms in clause.negative:
            if name in self._settled:
                key, get = clause.pick(terms), self._tables[name].get
                rows = [row for row in rows if get(key(row)) != ALWAYS]
        for name, terms in clause.positive:
            if name not in grounder.program.task.fluents and name not in unnumbered:
                key, table = clause.pick(terms), self._tables[name]
                rows = [row for row in rows if key(row) in table]
        return rows

    def _atoms(
        self, clause: Clause, literals: list[Literal], rows: list[Row], needed: bool = True
    ) -> list[Atoms]:
        """For each row, the atoms of the literals. Unless `needed`, `NEVER` may be left out."""
        columns = [
            map(self._tables[name].get, map(clause.pick(terms), rows), repeat(NEVER))
            for name, terms in literals
            if needed or self._tables[name]
        ]
        return list(zip(*columns, strict=True)) if columns else [()] * len(rows)

    def _operators(self, schema: Schema) -> None:
        ground, clause = self._ground, schema.always.clause
        rows = self._rows(clause)
        costs = self._costs(schema, rows)
        usable = [cost is not None and cost >= 0 for cost in costs]
        if not all(usable):
            rows = list(compress(rows, usable))
        arity, first = len(schema.action.parameters), len(ground.names)
        args = rows if arity == len(clause.columns) else [row[:arity] for row in rows]
        ground.names += [schema.action.name] * len(rows)
        ground.args += args
        ground.positive += self._atoms(clause, clause.positive, rows)
        ground.negative += self._atoms(clause, clause.negative, rows, False)
        ground.adds += self._atoms(clause, schema.always.adds, rows)
        ground.deletes += self._atoms(clause, schema.always.deletes, rows, False)
        ground.costs += [cost for cost in compress(costs, usable) if cost is not None]
        if schema.conditional:
            self._conditional(schema, {row: index for index, row in enumerate(args, first)})

    def _conditional(self, schema: Schema, operators: Mapping[Row, int]) -> None:
        arity = len(schema.action.parameters)
        for change in schema.conditional:
            clause = change.clause
            rows = [row for row in self._rows(clause) if row[:arity] in operators]
            effects = map(
                ConditionalEffect,
                self._atoms(clause, clause.positive, rows),
                self._atoms(clause, clause.negative, rows, False),
                self._atoms(clause, change.adds, rows),
                self._atoms(clause, change.deletes, rows, False),
            )
            for row, effect in zip(rows, effects, strict=True):
                self._ground.conditional.setdefault(operators[row[:arity]], []).append(effect)

    def _costs(self, schema: Schema, rows: list[Row]) -> Sequence[Number | None]:
        clause, costs = schema.always.clause, schema.action.costs
        if not costs:
            return [0 if self._grounder.program.task.minimizes_cost else 1] * len(rows)
        amount = costs[0].amount
        if isinstance(amount, Fraction):
            return [amount.numerator if amount.denominator == 1 else amount] * len(rows)
        if isinstance(amount, FunctionTerm):
            return self._look_up(amount.function, list(map(clause.pick(amount.args), rows)))
        values: dict[Fact, Number | None] = {}
        for term in function_terms(amount):
            keys = list(map(clause.pick(term.args), rows))
            facts = [(term.function, *key) for key in keys]
            values.update(zip(facts, self._look_up(term.function, keys), strict=True))
        bindings = (dict(zip(clause.columns, row, strict=True)) for row in rows)
        return [evaluate(amount, binding, values.get) for binding in bindings]
