"""Makes a small task without plugins that has a plan whenever a task with streams has one.

One object stands for all that the samplers may draw. Each stream becomes an action that always
succeeds, and attachments and numbers are taken on trust. If this task has no plan, no draw can
help, however long the samplers go on.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Container, Iterable, Mapping
from dataclasses import replace

from ..language.formulas import conjuncts, literals, substitute, substitute_atom
from ..language.model import (
    EQUALS,
    TRUE,
    Action,
    And,
    Atom,
    Comparison,
    Effect,
    Exists,
    Fact,
    Forall,
    Formula,
    Goals,
    Not,
    Or,
    Stream,
    Task,
    Variable,
)
from ..language.plan import Draw
from ..language.strata import cycles
from .grounding.grounder import Grounder
from .normal_form import push_negations

_DRAWN = "something drawn"
_IS_DRAWN, _MAY_BE_DRAWN, _FAILS = "is drawn", "may be drawn", "fails "


def hard_goal(task: Task) -> Formula:
    """Return the goal, with one item of each goal set that has a least count."""
    parts = conjuncts(task.goal)
    for items in (campaign.items for campaign in task.campaigns if campaign.least):
        if isinstance(items, Goals):
            one = items.goals[0] if len(items.goals) == 1 else Or(items.goals)
            parts.append(Exists(items.variables, one) if items.variables else one)
    return And(tuple(parts))


def drawable_objects(task: Task) -> list[str]:
    """Return the declared objects that a sampler may give again, by yielding their values."""
    kinds = {kind for stream in task.streams for v in stream.outputs for kind in v.types}
    return [n for n, own in task.objects.items() if n in task.values and kinds & task.types_of(own)]


class Abstraction:
    """The abstraction of a task in which the `merged` objects count as drawn ones.

    With `draws`, the samplers give nothing but those, and the calls in `failed_tests` fail.
    `compared` gives the condition that stands for a comparison of numbers.
    """

    def __init__(
        self,
        task: Task,
        merged: Collection[str] = (),
        draws: Iterable[Draw] | None = None,
        failed_tests: Iterable[tuple[str, tuple[str, ...]]] = (),
        compared: Callable[[Comparison], Formula] = lambda _: TRUE,
    ) -> None:
        self._compared = compared
        self._task, self._renamed = task, dict.fromkeys(merged, _DRAWN)
        self._objects = {n: own for n, own in task.objects.items() if n not in self._renamed}
        self._attached = {attachment.name for attachment in task.attachments}
        types = [kind for name in merged for kind in task.objects[name]]
        init = dict.fromkeys(self._fact(fact) for fact in task.init)
        if draws is None:
            self._streams = producing = task.streams
            givens = (_DRAWN, *(name for name in drawable_objects(task) if name in self._objects))
            init |= {(_MAY_BE_DRAWN, name): None for name in givens}
        else:
            self._streams = tuple(stream for stream in task.streams if not stream.outputs)
            calls = {self._fact((draw.stream, *draw.inputs, *draw.outputs)) for draw in draws}
            init |= dict.fromkeys(self._certified(sorted(calls)))
            producing = [s for s in task.streams if any(call[0] == s.name for call in calls)]
        types += [kind for stream in producing for v in stream.outputs for kind in v.types]
        for name, inputs in failed_tests:
            if all(each in self._objects for each in inputs):
                init[_FAILS + name, *inputs] = None
        if types:
            self._objects[_DRAWN] = tuple(dict.fromkeys(types))
        self._init = (
            *(f for f in init if types or _DRAWN not in f),
            *[(_IS_DRAWN, _DRAWN)] * bool(types),
        )
        changing = task.fluents | task.derived | task.certified | self._attached | {EQUALS}
        self._static = task.predicates.keys() - changing - {f[0] for f in init if _DRAWN in f}
        needs = {name: list[str]() for name in task.derived}
        for axiom in task.axioms:
            needs[axiom.predicate] += [atom.predicate for atom, _ in literals(axiom.body)]
        self._recursive = {name for cycle in cycles(needs) for name in cycle}

    def _fact(self, fact: Fact) -> Fact:
        return (fact[0], *[name if name in self._objects else _DRAWN for name in fact[1:]])

    def _certified(self, calls: Iterable[Fact]) -> Iterable[Fact]:
        streams = {stream.name: stream for stream in self._task.streams}
        for name, *args in calls:
            variables = (v.name for v in streams[name].inputs + streams[name].outputs)
            binding = dict(zip(variables, args, strict=True))
            for atom in streams[name].certified:
                yield self._fact((atom.predicate, *substitute_atom(atom, binding).args))

    def relaxed(self) -> Task:
        """Return the abstract task in which no action deletes anything."""
        actions = [self._action(action, self._static) for action in self._task.actions]
        return self._with([*actions, *map(self._call, self._streams)], self._init, self._static)

    def projected(self, reached: Grounder) -> Task | None:
        """Return the abstract task that keeps track of all facts about declared objects alone.

        `reached` has grounded the relaxed task. Each other fact that it reached is true for good.
        Returns `None` if no such facts change.
        """
        task = self._task
        rows = {name: reached.relations[name].rows for name in task.fluents | task.certified}
        exact = {p for p in task.fluents if not any(_DRAWN in row for row in rows[p])}
        effects = [effect for action in task.actions for effect in action.effects]
        while doubtful := {
            e.atom.predicate
            for e in effects
            if e.atom.predicate in exact and not self._is_exact(e, exact | self._static)
        }:
            exact -= doubtful
        if not exact:
            return None
        actions = [self._action(action, exact | self._static) for action in task.actions]
        actions = [
            replace(a, effects=kept)
            for a in actions
            if (kept := tuple(e for e in a.effects if e.atom.predicate in exact))
        ]
        reachable = (
            (p, *row) for p in sorted((task.fluents | task.certified) - exact) for row in rows[p]
        )
        return self._with(actions, dict.fromkeys((*self._init, *reachable)), exact | self._static)

    def _is_exact(self, effect: Effect, exact: Container[str]) -> bool:
        """Whether the effect fires in the abstract state just as it does in the real one."""
        parts = conjuncts(effect.condition)
        atoms = [part.body if isinstance(part, Not) else part for part in parts]
        pinned = {t for atom in (effect.atom, *parts) if isinstance(atom, Atom) for t in atom.args}
        return pinned.issuperset(variable.name for variable in effect.variables) and all(
            isinstance(atom, Atom) and atom.predicate in exact for atom in atoms
        )

    def _with(self, actions: Iterable[Action], init: Iterable[Fact], exact: Container[str]) -> Task:
        task, one = self._task, (Variable("?x"),)
        predicates: Mapping[str, tuple[Variable, ...]] = {
            **task.predicates,
            **{_FAILS + stream.name: stream.inputs for stream in task.streams},
            _IS_DRAWN: one,
            _MAY_BE_DRAWN: one,
        }
        # Each part of the goal stays one part, so that a finding can name the one that was written.
        goals = (Or((self._upper(part, exact),)) for part in conjuncts(hard_goal(task)))
        return Task(
            task.domain_name,
            task.name,
            task.types,
            self._objects,
            frozenset(self._objects),
            predicates,
            actions=tuple(actions),
            axioms=tuple(replace(a, body=self._upper(a.body, exact)) for a in task.axioms),
            init=tuple(init),
            goal=And(tuple(goals)),
        )

    def _action(self, action: Action, exact: Container[str]) -> Action:
        effects = (
            Effect(
                substitute_atom(e.atom, self._renamed),
                e.adds,
                e.variables,
                self._upper(e.condition, exact),
            )
            for e in action.effects
            if e.adds or e.atom.predicate in exact
        )
        precondition = self._upper(action.precondition, exact, action.parameters)
        return Action(action.name, action.parameters, precondition, tuple(effects))

    def _call(self, stream: Stream) -> Action:
        passes = Not(Atom(_FAILS + stream.name, tuple(v.name for v in stream.inputs)))
        outputs = (Atom(_MAY_BE_DRAWN, (variable.name,)) for variable in stream.outputs)
        precondition = And((self._upper(And(stream.domain), ()), *outputs, passes))
        effects = (Effect(substitute_atom(atom, self._renamed)) for atom in stream.certified)
        return Action(
            f"stream {stream.name}", stream.inputs + stream.outputs, precondition, tuple(effects)
        )

    def _upper(
        self, condition: Formula, exact: Container[str], known: Iterable[Variable] = ()
    ) -> Formula:
        """A condition that is true of the abstract state whenever this one is of the real state.

        `known` are some of its free variables, with their types.
        """
        drawn = self._task.types_of(self._objects.get(_DRAWN, ()))
        declared = {variable.name for variable in known if drawn.isdisjoint(variable.types)}

        def may_be_drawn(term: str) -> bool:
            return bool(drawn) and term not in declared and term not in self._objects

        def upper(node: Formula) -> Formula:
            match node:
                case Atom(predicate) if predicate not in self._attached:
                    return substitute_atom(node, self._renamed)
                case Not(Atom(predicate) as atom) if predicate in exact:
                    return Not(substitute_atom(atom, self._renamed))
                case Comparison():
                    return self._compared(node)
                case Not(Atom("=", (first, second))):
                    # Two drawn objects may differ, though one object stands for both.
                    both = may_be_drawn(first) and may_be_drawn(second)
                    differ = Or((node, Atom(_IS_DRAWN, (first,)))) if both else node
                    return substitute(differ, self._renamed)
                case And(parts) | Or(parts):
                    return type(node)(tuple(map(upper, parts)))
                case Exists(variables, body):
                    return Exists(variables, upper(body))
                case Forall(variables, body) if not any(
                    atom.predicate in self._recursive for atom, _ in literals(body)
                ):
                    # It ranges only over the drawn objects that a plan uses, which may be none.
                    spared = (Atom(_IS_DRAWN, (variable.name,)) for variable in variables)
                    return Forall(variables, Or((*spared, upper(body))))
            return TRUE

        return upper(push_negations(condition))
