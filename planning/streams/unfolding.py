"""Turns a plan with shared placeholders into one that has a unique placeholder for each instance.

Each use of a shared placeholder is a variable. A certified fact in a precondition makes it a
sampler's output, and a fluent one equates it with what an earlier step put into the state, so
unification finds the whole chain of samplers. A step that changes nothing while placeholders are
shared, such as a move between two configurations, is inserted wherever the unique ones need it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple, TypeAlias

from ...language.formulas import conjuncts
from ...language.model import TRUE, Atom, Fact
from ...language.plan import Step
from ..grounding.ground_task import GroundTask
from ..grounding.relations import Row
from ..search.space import StateSpace, members
from .run import StreamRun
from .shared_world import SharedWorld


class _Variable:
    __slots__ = ("value",)

    def __init__(self) -> None:
        self.value: _Term | None = None


class _Output(NamedTuple):
    """The output at `position` of a sampler instance."""

    stream: str
    position: int
    inputs: Sequence[_Term]


_Term: TypeAlias = "str | _Variable | _Output"


class Spurious(Exception):
    """The plan works only while placeholders are shared. The arguments are those to blame."""


def unfold(
    run: StreamRun,
    world: SharedWorld,
    ground: GroundTask,
    operators: Sequence[int],
    apart: Collection[str] = (),
) -> list[Step]:
    """The steps of a ground plan, without shared placeholders. Raises `Spurious`.

    Uses of a placeholder in `apart` that nothing links, such as two picks, each get their own.
    """
    if all(world.shared.isdisjoint(ground.args[operator]) for operator in operators):
        return list(map(ground.step, operators))
    return _Unfolding(run, world, ground, apart).steps(operators)


class _Unfolding:
    def __init__(
        self, run: StreamRun, world: SharedWorld, ground: GroundTask, apart: Collection[str]
    ) -> None:
        self._run, self._world, self._ground = run, world, ground
        self._uses = dict.fromkeys(apart, 0)
        self._space = StateSpace(ground)
        self._state = self._space.initial
        self._held: dict[Fact, list[list[_Term]]] = defaultdict(list)
        """For each true fact with a shared placeholder, the terms that it stands for."""
        self._taken: list[tuple[int, list[_Term]]] = []
        self._bound: list[_Variable] = []
        self._open: list[tuple[Row, list[_Term]]] = []
        """The step's shared outputs whose facts may not tell all their inputs, with those."""
        self._needed = {
            action.name: [part for part in conjuncts(action.precondition) if isinstance(part, Atom)]
            for action in run.task.actions
        }
        self._effects = {
            action.name: sorted(
                (e for e in action.effects if not e.variables), key=lambda e: e.adds
            )
            for action in run.task.actions
        }
        self._loops: dict[Fact, list[int]] = defaultdict(list)
        """The operators that both need and add a fact."""
        for operator, adds in enumerate(ground.adds):
            for atom in adds:
                if atom in ground.positive[operator] and atom in ground.deletes[operator]:
                    self._loops[ground.atoms[atom]].append(operator)
        run.meter.work += 30 + len(ground.adds) + self._space.axiom_count

    def steps(self, operators: Sequence[int]) -> list[Step]:
        for operator in operators:
            self._take(operator, may_insert=True)
        steps: list[Step] = []
        for operator, terms in self._taken:
            names = [self._name(term) or "" for term in terms]
            if "" in names:
                raise Spurious(self._ground.args[operator][names.index("")])
            steps.append(Step(self._ground.names[operator], tuple(names)))
        return steps

    def _take(self, operator: int, *, may_insert: bool) -> None:
        run, shared, args = self._run, self._world.shared, self._ground.args[operator]
        action = run.actions[self._ground.names[operator]]
        parameters = [variable.name for variable in action.parameters]
        terms = self._fresh(args)
        arg_of = dict(zip(parameters, args, strict=True))
        term_of = dict(zip(parameters, terms, strict=True))
        run.meter.work += 25

        def both(atom: Atom) -> tuple[Fact, list[_Term]]:
            fact = (atom.predicate, *map(arg_of.get, atom.args, atom.args))
            return fact, [term_of.get(term, term) for term in atom.args]

        open_ended = {name for name, arg in arg_of.items() if arg in shared or arg in self._uses}
        needed = [both(a) for a in self._needed[action.name] if not open_ended.isdisjoint(a.args)]
        for fact, wanted in needed:
            self._explain(fact, wanted)
        # What no inserted step could give is matched first, since it has no other choice.
        late = [p for p in needed if p[0] in self._loops and not shared.isdisjoint(p[0])]
        self._match([pair for pair in needed if pair not in late], operator, may_insert=may_insert)
        for name, term in zip(args, map(_resolved, terms), strict=True) if self._uses else ():
            if name in self._uses and isinstance(term, _Variable):
                term.value = self._world.twin(name, self._uses[name])
                self._uses[name] += 1
        self._match(late, operator, may_insert=may_insert)
        while self._open:
            self._take_from_state(*self._open.pop())
        for effect in self._effects[action.name]:
            if open_ended.isdisjoint(effect.atom.args):
                continue
            fact, changed = both(effect.atom)
            if effect.adds:
                self._held[fact].append(changed)
            elif effect.condition == TRUE and (index := self._find(fact, changed)) is not None:
                del self._held[fact][index]
        self._taken.append((operator, terms))
        self._state = self._space.apply(self._state, operator)
        for term in terms:
            self._name(term)

    def _match(
        self, needed: list[tuple[Fact, list[_Term]]], operator: int, *, may_insert: bool
    ) -> None:
        for fact, wanted in needed:
            if fact[0] in self._run.task.fluents and self._find(fact, wanted) is None:
                if may_insert:
                    self._insert(fact, operator)
                if self._find(fact, wanted) is None:
                    raise Spurious(*fact[1:])

    def _fresh(self, args: Sequence[str]) -> list[_Term]:
        shared, apart = self._world.shared, self._uses
        return [_Variable() if name in shared or name in apart else name for name in args]

    def _insert(self, fact: Fact, following: int) -> None:
        """Take the cheapest step that gives a fact anew and leaves no trace after `following`."""
        space, state = self._space, self._state
        for operator in sorted(self._loops.get(fact, ()), key=self._ground.costs.__getitem__):
            if not space.allows(state, operator):
                continue
            between = space.apply(state, operator)
            after = space.apply(between, following)
            if space.allows(between, following) and after == space.apply(state, following):
                self._take(operator, may_insert=False)
                return

    def _explain(self, fact: Fact, terms: Sequence[_Term], depth: int = 0) -> None:
        """Make the terms of a certified fact the inputs and the outputs of its instance."""
        if (found := self._world.explanations.get(fact)) is None:
            return
        need, atom = found
        streams = self._run.analysis.streams
        stream, inputs = streams[need.stream], self._fresh(need.inputs)
        rule = self._run.sharing[need.stream] if need.stream in self._world.sharing else None
        if rule and not rule.identifying and need.outputs[0] in self._world.shared:
            inputs = [term if i in rule.key else _Variable() for i, term in enumerate(inputs)]
            self._open.append((need.outputs, inputs))
            depth = len(streams)
        names = [variable.name for variable in stream.inputs + stream.outputs]
        outputs = [_Output(need.stream, i, inputs) for i in range(len(need.outputs))]
        term_of: dict[str, _Term] = dict(zip(names, [*inputs, *outputs], strict=True))
        if not self._unify_all([term_of.get(term, term) for term in atom.args], terms):
            raise Spurious(*fact[1:])
        arg_of = dict(zip(names, need.inputs, strict=False)).get
        for each in stream.domain if depth < len(streams) else ():
            earlier = (each.predicate, *map(arg_of, each.args, each.args))
            if earlier in self._world.explanations:
                self._explain(earlier, [term_of.get(t, t) for t in each.args], depth + 1)

    def _take_from_state(self, outputs: Row, inputs: list[_Term]) -> None:
        """Inputs that nothing has told are those in the state, as the pose of the block below."""
        if not (free := [i for i, t in enumerate(inputs) if isinstance(_resolved(t), _Variable)]):
            return
        present: dict[str, _Term] = {}
        for atom in members(self._state & (1 << self._ground.first_derived) - 1):
            forms = self._held.get(fact := self._ground.atoms[atom])
            present.update(zip(fact[1:], forms[-1] if forms else fact[1:], strict=True))
        for row in self._world.members[outputs]:
            if all(row[i] in present for i in free):
                self._unify_all([inputs[i] for i in free], [present[row[i]] for i in free])
                return

    def _find(self, fact: Fact, terms: Sequence[_Term]) -> int | None:
        """Unify with the latest form of a true fact that allows it, and return its position."""
        forms = self._held[fact]
        for index in reversed(range(len(forms))):
            self._bound.clear()
            if self._unify_all(terms, forms[index]):
                return index
            for variable in self._bound:
                variable.value = None
        return None

    def _unify_all(self, some: Sequence[_Term], others: Sequence[_Term]) -> bool:
        return all(map(self._unify, some, others))

    def _unify(self, one: _Term, other: _Term) -> bool:
        if one is other:
            return True
        one, other = _resolved(one), _resolved(other)
        if one == other:
            return True
        if isinstance(other, _Variable):
            one, other = other, one
        if isinstance(one, _Variable):
            if _occurs(one, other):
                return False
            one.value = other
            self._bound.append(one)
            return True
        if isinstance(one, str) and isinstance(other, str):
            return False
        left, right = self._expanded(one), self._expanded(other)
        if left is None or right is None or left[:2] != right[:2]:
            return False
        return self._unify_all(left.inputs, right.inputs)

    def _expanded(self, term: _Term) -> _Output | None:
        if isinstance(term, str) and (need := self._world.placeholders.get(term)):
            return _Output(need.stream, need.outputs.index(term), need.inputs)
        return term if isinstance(term, _Output) else None

    def _name(self, term: _Term) -> str | None:
        """The object or unique placeholder that a term is, or `None` while a part is open."""
        if isinstance(term, str):
            return term
        if isinstance(term, _Variable):
            if term.value is not None and (name := self._name(term.value)):
                term.value = name
                return name
            return None
        inputs = tuple([self._name(each) or "" for each in term.inputs])
        if "" in inputs:
            return None
        return self._world.instance(term.stream, inputs).outputs[term.position]


def _resolved(term: _Term) -> _Term:
    while isinstance(term, _Variable) and term.value is not None:
        term = term.value
    return term


def _occurs(variable: _Variable, term: _Term) -> bool:
    term = _resolved(term)
    if isinstance(term, _Output):
        return any(_occurs(variable, each) for each in term.inputs)
    return term is variable
