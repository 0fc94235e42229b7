"""Causal laws in plain PDDL, where that is exact.

- A predicate that is false by default, and that only laws make true, is a derived predicate.
- A law with one changing literal in its body is a *link*. Links may be recursive: all that each
  fact leads to is tabulated, and an effect brings it along.
- Any other law or default becomes an effect, on the condition that its body will hold. That needs
  its body not to depend on its head.
- A step after which a law would be broken gets a precondition, unless the links rule that out.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from itertools import count, product

from ...language.extensions import relaxations
from ...language.formulas import conjuncts, literals, quantified, rewrite
from ...language.model import (
    EQUALS,
    TRUE,
    Action,
    And,
    Atom,
    Axiom,
    Effect,
    Exists,
    Fact,
    Forall,
    Formula,
    Task,
    Variable,
)
from ...language.rewriting import FALSE, all_of, any_of, as_literal, negated, paired, renamed
from ...language.strata import components, cycles
from ...seams.blocks import fresh
from .answer_sets import instances
from .model import Law, inexact

Kind = tuple[str, bool]
"""A predicate, and whether its facts are made true."""
Literal = tuple[Fact, bool]


def _condition(law: Law) -> Formula:
    return all_of(law.body, negated(law.unless))


def _names(formula: Formula) -> set[str]:
    return {atom.predicate for atom, _ in literals(formula)}


def _head(law: Law) -> str:
    return law.head.predicate if law.head else ""


def _kind(effect: Effect) -> Kind:
    return effect.atom.predicate, effect.adds


def compile_laws(task: Task, laws: Sequence[Law], given: Collection[str]) -> Task:
    """The task's initial state must follow the laws already. `given` predicates stay stored."""
    before = task
    task, laws = _derive(task, laws, {*given, *task.fluents})
    if not relaxations(task):  # Such blocks may change what no action does.
        task = _with_rigid(task, before, set(map(_head, laws)))
    needs: dict[str, set[str]] = defaultdict(set)
    for axiom in task.axioms:
        needs[axiom.predicate] |= _names(axiom.body)
    for law in laws:
        needs[_head(law)] |= _names(_condition(law))
    defaults = {_head(law) for law in laws if law.is_default}
    hedged = {_head(law) for law in laws if law.unless != FALSE}
    changing, order = (
        {*task.fluents, *defaults, *hedged},
        components({p: sorted(n) for p, n in needs.items()}),
    )
    for group in order:
        if any(name in changing or needs[name] & changing for name in group):
            changing.update(group)
    rank = {name: index for index, group in enumerate(order) for name in group}
    links, others = list[tuple[Law, Atom]](), list[Law]()
    for law in (law for law in laws if _head(law) in changing):
        moving = [part for part in conjuncts(_condition(law)) if _names(part) & changing]
        read = _names(And(tuple(moving)))
        if read & task.derived:
            raise inexact(f"it reads '{min(read & task.derived)}', which is derived", law.place)
        literal = as_literal(moving[0]) if len(moving) == 1 and law.unless == FALSE else None
        if law.head and literal and defaults.isdisjoint({*read, _head(law)}):
            links.append((law, literal[0]))
        elif any(rank.get(name) == rank[_head(law)] for name in read):
            raise inexact(f"'{_head(law)}' depends on itself and on more that changes", law.place)
        elif law.is_default and any(
            other.is_default and (_head(other), other.positive) == (_head(law), not law.positive)
            for other in laws
        ):
            raise inexact(f"'{_head(law)}' has two opposite defaults", law.place)
        else:
            others.append(law)
    others.sort(key=lambda law: (rank[_head(law)], law.is_default))
    chains = _Chains(task, links)
    actions = tuple(_Ramifier(task, action, chains).ramified(others) for action in task.actions)
    return replace(
        task,
        actions=actions,
        predicates={**task.predicates, **chains.heads},
        init=(*task.init, *chains.facts),
    )


def _derive(task: Task, laws: Sequence[Law], stored: Collection[str]) -> tuple[Task, list[Law]]:
    """Turns the predicates that are determined by the rest of the state into derived ones."""
    by_head: dict[str, list[Law]] = defaultdict(list)
    for law in laws:
        by_head[_head(law)].append(law)
    axioms, chosen = list(task.axioms), dict[str, Law]()
    for name, own in by_head.items():
        causes = [law for law in own if law.positive and not law.is_default]
        rest = [law for law in own if law not in causes]
        if (
            name
            and name not in stored
            and causes
            and rest
            and all(_denies(task, law) for law in rest)
        ):
            chosen[name] = causes[0]
            slots = tuple(
                Variable(f"?head-{i}", v.types) for i, v in enumerate(task.predicates[name], 1)
            )
            for law in causes:
                assert law.head
                effect = Effect(law.head, True, law.variables, _condition(law))
                body = _fires(
                    effect, [v.name for v in slots], {v.name: v.types for v in slots}, count()
                )
                axioms.append(Axiom(name, slots, body, law.place))
    needs: dict[str, list[str]] = defaultdict(list)
    for axiom in axioms:
        needs[axiom.predicate] += sorted(_names(axiom.body))
    for cycle in cycles(needs):
        for axiom in (axiom for axiom in axioms if axiom.predicate in cycle):
            if any(atom.predicate in cycle and not sign for atom, sign in literals(axiom.body)):
                raise inexact(f"'{axiom.predicate}' depends on its own negation", axiom.place)
    init = tuple(fact for fact in task.init if fact[0] not in chosen)
    return replace(task, axioms=tuple(axioms), init=init), [
        law for law in laws if _head(law) not in chosen
    ]


def _with_rigid(task: Task, before: Task, heads: Collection[str]) -> Task:
    """What was derived from fixed facts alone is fixed too, and needs no axiom."""
    rigid = task.derived - before.derived
    while loose := {
        axiom.predicate
        for axiom in task.axioms
        if axiom.predicate in rigid
        and _names(axiom.body) & {*task.fluents, *heads, *(task.derived - rigid)}
    }:
        rigid -= loose
    axioms = tuple(axiom for axiom in task.axioms if axiom.predicate not in rigid)
    facts = (fact for fact in before.init if fact[0] in rigid)
    return replace(task, axioms=axioms, init=(*task.init, *facts))


def _denies(task: Task, law: Law) -> bool:
    """Whether it says that every fact of its predicate is false by default."""
    if not (law.head and law.is_default and not law.positive and law.body == TRUE):
        return False
    return [(v.name, v.types) for v in law.variables] == [
        (arg, slot.types)
        for arg, slot in zip(law.head.args, task.predicates[_head(law)], strict=True)
    ]


def _fires(
    effect: Effect, args: Sequence[str], types: dict[str, tuple[str, ...]], numbers: count[int]
) -> Formula:
    """The condition on which an effect concerns the fact with these arguments."""
    own = {variable.name: variable for variable in effect.variables}
    names = {
        name: f"?v{next(numbers)}-{name[1:]}"
        for name in (*own, *sorted(quantified(effect.condition)))
    }
    same: list[Formula] = []
    for term, arg in zip(effect.atom.args, args, strict=True):
        if term in own and types.get(arg) == own[term].types:
            names[term] = arg
            del own[term]
        elif names.get(term, term) != arg:
            same.append(Atom(EQUALS, (names.get(term, term), arg)))
    body = all_of(*same, renamed(effect.condition, names))
    variables = tuple(Variable(names[name], variable.types) for name, variable in own.items())
    return Exists(variables, body) if variables and body != FALSE else body


class _Chains:
    """What each literal leads to through the links, as tables of fixed facts."""

    def __init__(self, task: Task, links: Sequence[tuple[Law, Atom]]) -> None:
        self.laws = [law for law, _ in links]
        self.tables: dict[Kind, dict[Kind, str]] = defaultdict(dict)
        self.heads: dict[str, tuple[Variable, ...]] = {}
        self.facts: list[Fact] = []
        self.unsafe: set[Kind] = set()
        """The effects that can break a link by themselves."""
        signs = [atom in conjuncts(law.body) for law, atom in links]
        leads: dict[Literal, list[Literal]] = defaultdict(list)
        sources: dict[Literal, set[Literal]] = defaultdict(set)
        for index, cause, result in instances(task, links) if links else ():
            leads[cause, signs[index]].append((result, self.laws[index].positive))
            # What must be caused along with the opposite of the result.
            sources[result, not self.laws[index].positive].add((cause, not signs[index]))
        for start in dict.fromkeys([*leads, *sources]):
            found, kind = _reach(leads, start), (start[0][0], start[1])
            reached = set(found)
            if any(
                (f, not s) in reached or not sources.get((f, s), reached) <= reached
                for f, s in found
            ):
                self.unsafe.add(kind)
            for fact, sign in found[1:]:
                self.facts.append(
                    (self._table(task, kind, (fact[0], sign)), *start[0][1:], *fact[1:])
                )

    def _table(self, task: Task, cause: Kind, result: Kind) -> str:
        if result not in self.tables[cause]:
            first, second = ("not-" * (not sign) + name for name, sign in (cause, result))
            name = fresh(f"{first}-causes-{second}", {*task.predicates, *self.heads})
            self.tables[cause][result], self.heads[name] = name, paired(task, cause[0], result[0])
        return self.tables[cause][result]

    def keep_laws(self, effects: Sequence[Effect]) -> bool:
        """Whether no link is broken, and no effect is undone, when these come together."""
        return not any(
            _kind(one) in self.unsafe
            or (
                (one is not other or one.variables)
                and (other.atom.predicate, not other.adds) in self.tables[_kind(one)]
            )
            for one, other in product(effects, repeat=2)
        )


def _reach(leads: dict[Literal, list[Literal]], start: Literal) -> list[Literal]:
    found, seen = [start], {start}
    for literal in found:
        for result in leads.get(literal, ()):
            if result not in seen:
                seen.add(result)
                found.append(result)
    return found


class _Ramifier:
    """Adds to one action all that the laws make it cause."""

    def __init__(self, task: Task, action: Action, chains: _Chains) -> None:
        self._task, self._action, self._chains = task, action, chains
        self._numbers = count(1)
        self._types = {variable.name: variable.types for variable in action.parameters}
        self._caused: list[Effect] = []
        self._assumed: list[Effect] = []
        """The effects of defaults, which any other outweighs."""

    def ramified(self, others: Sequence[Law]) -> Action:
        action, chains = self._action, self._chains
        direct = [self._net(effect) for effect in action.effects]
        roots: list[Effect] = []
        for effect in direct:
            self._follow(effect)
        defaulted = {_head(law) for law in others if law.is_default}
        for law in (law for law in others if law.head):
            if _head(law) in defaulted or self._touches(_condition(law)):
                effect = self._effect(law)
                if law.is_default:
                    self._assumed.append(effect)
                else:
                    roots.append(effect)
                    self._caused.append(effect)
                    self._follow(effect)
        opposed = {(e.atom.predicate, not e.adds) for e in roots} & set(map(_kind, direct + roots))
        is_safe = not opposed and chains.keep_laws(direct + roots)
        kinds = set(map(_kind, direct + self._caused))
        guards = [
            self._kept(law)
            for law in (*others, *(() if is_safe else chains.laws))
            if not law.is_default
            and (
                (_head(law), not law.positive) in kinds
                if law.head
                else self._touches(_condition(law))
            )
        ]
        for effect in () if is_safe else (effect for effect in direct if not effect.adds):
            undone = all_of(effect.condition, self._any(self._caused, effect.atom, True))
            guards.append(_never(effect.variables, undone))
        effects = (
            *action.effects,
            *(e for e in self._caused + self._assumed if e.condition != FALSE),
        )
        return replace(action, precondition=all_of(action.precondition, *guards), effects=effects)

    def _all(self) -> list[Effect]:
        return [*self._action.effects, *self._caused, *self._assumed]

    def _touches(self, formula: Formula) -> bool:
        return not _names(formula).isdisjoint(effect.atom.predicate for effect in self._all())

    def _any(self, effects: Iterable[Effect], atom: Atom, adds: bool) -> Formula:
        chosen = (effect for effect in effects if _kind(effect) == (atom.predicate, adds))
        return any_of(*(_fires(each, atom.args, self._types, self._numbers) for each in chosen))

    def _net(self, effect: Effect) -> Effect:
        """A delete causes nothing where the action adds the same fact."""
        if effect.adds:
            return effect
        added = self._any(self._action.effects, effect.atom, True)
        return replace(effect, condition=all_of(effect.condition, negated(added)))

    def _variables(self, variables: Iterable[Variable]) -> tuple[Variable, ...]:
        made = tuple(Variable(f"?v{next(self._numbers)}-{v.name[1:]}", v.types) for v in variables)
        self._types.update({variable.name: variable.types for variable in made})
        return made

    def _follow(self, effect: Effect) -> None:
        for (name, adds), table in self._chains.tables[_kind(effect)].items():
            slots = self._variables(self._task.predicates[name])
            names = tuple(variable.name for variable in slots)
            condition = all_of(effect.condition, Atom(table, effect.atom.args + names))
            self._caused.append(
                Effect(Atom(name, names), adds, effect.variables + slots, condition)
            )

    def _next(self, formula: Formula) -> Formula:
        """What must hold before the step for the formula to hold after it."""

        def change(node: Formula) -> Formula:
            if not isinstance(node, Atom):
                return node
            added, deleted = (self._any(self._all(), node, adds) for adds in (True, False))
            return any_of(added, all_of(node, negated(deleted)))

        return rewrite(formula, change)

    def _copy(self, law: Law) -> tuple[tuple[Variable, ...], Formula, Formula]:
        """The law's variables, head and body, with names that nothing else has."""
        body, variables = _condition(law), self._variables(law.variables)
        inner = sorted(quantified(body))
        names = {old.name: new.name for old, new in zip(law.variables, variables, strict=True)}
        names |= {name: f"?v{next(self._numbers)}-{name[1:]}" for name in inner}
        return variables, renamed(law.head or FALSE, names), renamed(body, names)

    def _effect(self, law: Law) -> Effect:
        variables, head, body = self._copy(law)
        assert isinstance(head, Atom)
        outweighed = (
            self._any(self._all(), head, False) if law.is_default and law.positive else FALSE
        )
        return Effect(head, law.positive, variables, all_of(self._next(body), negated(outweighed)))

    def _kept(self, law: Law) -> Formula:
        variables, head, body = self._copy(law)
        broken = TRUE if law.head is None else negated(head) if law.positive else head
        return _never(variables, self._next(all_of(body, broken)))


def _never(variables: tuple[Variable, ...], formula: Formula) -> Formula:
    return (
        Forall(variables, negated(formula)) if variables and formula != FALSE else negated(formula)
    )
