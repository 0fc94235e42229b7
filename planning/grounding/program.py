"""Compiles a task's conditions to Datalog clauses, optimistically for facts that are not known yet.

A fact of a lazy predicate is whatever helps the plan, until it is refuted or confirmed. So each
condition is compiled as an upper bound, which is true whenever the condition may be, and whatever
it negates as a lower bound. Only failures take part in a lower bound's joins, so a collision test
under `forall` is never enumerated.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import count

from ...language.formulas import conjuncts, free_variables, function_terms, literals, substitute
from ...language.model import (
    EQUALS,
    OBJECT,
    TRUE,
    Action,
    And,
    Atom,
    Axiom,
    Effect,
    Exists,
    Forall,
    Formula,
    Not,
    Or,
    Stream,
    Task,
    Variable,
)
from ...language.strata import components
from ..normal_form import push_negations
from .clauses import Clause, EffectClause, Literal, Schema, confirmed, refuted

Types = dict[str, tuple[str, ...]]


def _types(variables: Iterable[Variable]) -> Types:
    return {variable.name: variable.types for variable in variables}


def _wanted(relation: str) -> str:
    return f"wanted {relation}"


class DatalogProgram:
    """The clauses of a task's actions, axioms and goal.

    `supposed` predicates have facts that may be withdrawn; `lazy` ones also have unlisted facts.
    A fact of a `complete` predicate is not sure if it speaks of a `shared` object. Where the
    predicate's entry is false, that counts only beside a negated fact of the state.

    The task's actions must have at most one cost each.
    """

    def __init__(
        self,
        task: Task,
        lazy: frozenset[str] = frozenset(),
        supposed: frozenset[str] = frozenset(),
        complete: Mapping[str, bool] | None = None,
    ) -> None:
        self.task, self.lazy, self._supposed = task, lazy, supposed | lazy
        self._complete = complete or {}
        self.shared: set[str] = set()
        """The objects that stand for many. Two uses of one may differ."""
        self.clauses: list[Clause] = []
        self.confirmable: set[str] = set()
        """The lazy predicates whose `confirmed` relation some clause uses."""
        self.type_relations: dict[str, tuple[str, ...]] = {}
        self.axioms: dict[str, list[tuple[tuple[str, ...], Clause]]] = {}
        self._definitions: dict[str, list[Axiom]] = defaultdict(list)
        for axiom in task.axioms:
            self._definitions[axiom.predicate].append(axiom)
        self._uncertain = self._depending_on(lazy)
        self._open: set[str] = set()
        self._recursive: set[str] = set()
        self._on_demand: set[str] = set()
        self._numbers = count()
        self.schemas = [self._schema(action) for action in task.actions]
        self.goals = [self._goal(part) for part in conjuncts(task.goal)]

    def joined(self) -> set[str]:
        """The relations that some clause enumerates."""
        return {relation for clause in self.clauses for relation, _ in clause.joins}

    def strata(self) -> list[tuple[list[str], bool]]:
        """The derived relations in the order of evaluation, and whether each group is recursive."""
        needs = {
            relation: [name for _, c in cases for name, _ in (*c.positive, *c.negative)]
            for relation, cases in self.axioms.items()
        }
        return [(g, len(g) > 1 or g[0] in needs[g[0]]) for g in components(needs)]

    def domain_of(self, stream: Stream) -> Clause:
        """A new clause whose matches start with the stream's inputs."""
        clause = Clause(joins=[(atom.predicate, atom.args) for atom in stream.domain])
        self._close(clause, _types(stream.inputs), [atom.args for atom in stream.certified])
        return clause

    def _depending_on(self, lazy: frozenset[str]) -> set[str]:
        found, size = set(lazy), 0
        while size < len(found):
            size = len(found)
            for axiom in self.task.axioms:
                if any(atom.predicate in found for atom, _ in literals(axiom.body)):
                    found.add(axiom.predicate)
        return found

    def _goal(self, part: Formula) -> Clause:
        clause = Clause()
        self._require(clause, push_negations(part), {}, True)
        self._close(clause, {})
        return clause

    def _schema(self, action: Action) -> Schema:
        parameters = _types(action.parameters)
        groups: dict[tuple[tuple[Variable, ...], Formula], list[Effect]] = defaultdict(list)
        for effect in action.effects:
            groups[effect.variables, effect.condition].append(effect)
        clause = Clause()
        self._require(clause, push_negations(action.precondition), parameters, True)
        costs = [term.args for cost in action.costs for term in function_terms(cost.amount)]
        always = self._change(clause, parameters, groups.pop(((), TRUE), []), costs)
        applied = (f"applied {action.name}", tuple(parameters))
        if groups:
            clause.produces.append(applied)
        conditional: list[EffectClause] = []
        for (variables, condition), effects in groups.items():
            clause, types = Clause(joins=[applied]), parameters | _types(variables)
            self._require(clause, push_negations(condition), types, True)
            conditional.append(self._change(clause, types, effects, []))
        return Schema(action, always, conditional)

    def _change(
        self, clause: Clause, types: Types, effects: list[Effect], terms: list[tuple[str, ...]]
    ) -> EffectClause:
        adds = [(e.atom.predicate, e.atom.args) for e in effects if e.adds]
        deletes = [(e.atom.predicate, e.atom.args) for e in effects if not e.adds]
        clause.produces += adds
        self._close(clause, types, [*terms, *(args for _, args in deletes)])
        return EffectClause(clause, adds, deletes)

    def _close(self, clause: Clause, types: Types, more: Iterable[tuple[str, ...]] = ()) -> None:
        """Bind or filter each variable by its type, and lay out the columns."""
        if not any(name in self.task.fluents for name, _ in clause.negative):
            clause.unshared = [each for each in clause.unshared if self._complete[each[0]]]
        bound = {term for _, terms in clause.joins for term in terms}
        for name, allowed in types.items():
            if name not in bound or allowed != (OBJECT,):
                relation = "type " + " ".join(allowed)
                self.type_relations[relation] = allowed
                clause.joins.append((relation, (name,)))
        groups = (clause.joins, clause.absent, clause.undrawn, clause.positive, clause.negative)
        mentioned = [terms for group in (*groups, clause.produces) for _, terms in group]
        terms = (term for terms in (*mentioned, *clause.unequal, *more) for term in terms)
        clause.columns = list(dict.fromkeys([*types, *terms]))
        self.clauses.append(clause)

    def _require(
        self, clause: Clause, formula: Formula, types: Types, upper: bool, *, widens: bool = False
    ) -> None:
        """Add a condition to a clause. With `widens`, the clause may take on more variables."""
        match formula:
            case And(parts):
                for part in parts:
                    self._require(clause, part, types, upper, widens=widens)
            case Atom():
                self._true(clause, formula, upper)
            case Not(Atom() as atom):
                self._false(clause, atom, upper)
            case Exists(variables, body) if widens:
                suffix = next(self._numbers)
                names = {
                    v.name: f"{v.name} {suffix}" if v.name in types else v.name for v in variables
                }
                types.update({names[variable.name]: variable.types for variable in variables})
                if any(old != new for old, new in names.items()):
                    body = substitute(body, names)
                self._require(clause, body, types, upper, widens=True)
            case _:
                negated = isinstance(formula, Forall)
                body = push_negations(formula, False) if negated else formula
                head = {name: types[name] for name in free_variables(formula)}
                relation = f"helper {next(self._numbers)}"
                self._define(relation, [(head, body)], upper != negated)
                self._use(clause, (relation, tuple(head)), not negated)

    def _true(self, clause: Clause, atom: Atom, upper: bool) -> None:
        predicate, args = atom.predicate, atom.args
        if predicate in self._definitions:
            self._use(clause, (self._derived(predicate, upper), args), True)
        elif predicate in self.lazy and not upper:
            self.confirmable.add(predicate)
            self._use(clause, (confirmed(predicate), args), True)
        elif predicate in self.task.fluents:
            self._use(clause, (predicate, args), True)
        else:
            clause.joins.append((predicate, args))
            if predicate in self._supposed:
                clause.negative.append((refuted(predicate), args))
            if predicate in self._complete and not upper:
                clause.unshared.append((predicate, args))

    def _false(self, clause: Clause, atom: Atom, upper: bool) -> None:
        predicate, args = atom.predicate, atom.args
        if predicate == EQUALS:
            clause.unequal.append(args)
        elif predicate in self._definitions:
            self._use(clause, (self._derived(predicate, not upper), args), False)
        elif predicate in self.lazy and upper:
            self.confirmable.add(predicate)
            self._use(clause, (confirmed(predicate), args), False)
        elif predicate in self.lazy:
            self._use(clause, (refuted(predicate), args), True)
        elif predicate in self.task.fluents:
            clause.negative.append((predicate, args))
        else:
            grows = predicate in self.task.certified
            (clause.undrawn if grows else clause.absent).append((predicate, args))

    def _use(self, clause: Clause, literal: Literal, positive: bool) -> None:
        (clause.positive if positive else clause.negative).append(literal)
        if literal[0] in self._on_demand:
            clause.produces.append((_wanted(literal[0]), literal[1]))
        elif positive:
            clause.joins.append(literal)

    def _derived(self, predicate: str, upper: bool) -> str:
        relation = predicate if upper or predicate not in self._uncertain else f"surely {predicate}"
        if relation in self._open:
            self._recursive.add(relation)
        elif relation not in self.axioms:
            axioms = self._definitions[predicate]
            self._define(
                relation, [(_types(a.parameters), push_negations(a.body)) for a in axioms], upper
            )
        return relation

    def _define(self, relation: str, cases: list[tuple[Types, Formula]], upper: bool) -> None:
        self._open.add(relation)
        built: list[tuple[tuple[str, ...], Clause, Types]] = []
        for head, body in cases:
            for part in body.parts if isinstance(body, Or) else (body,):
                clause, types = Clause(), dict(head)
                self._require(clause, part, types, upper, widens=True)
                clause.produces.append((relation, tuple(head)))
                built.append((tuple(head), clause, types))
        self._open.remove(relation)
        # Where the body does not bind the head, only the tuples that a user asks for are grounded.
        if relation not in self._recursive and any(not _binds(c, head) for head, c, _ in built):
            self._on_demand.add(relation)
        for head, clause, types in built:
            if relation in self._on_demand:
                clause.joins.append((_wanted(relation), head))
            self._close(clause, types)
        self.axioms[relation] = [(head, clause) for head, clause, _ in built]


def _binds(clause: Clause, variables: Iterable[str]) -> bool:
    bound = {term for relation, terms in clause.joins if relation != EQUALS for term in terms}
    return bound.issuperset(variables)
