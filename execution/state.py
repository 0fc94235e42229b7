"""Defines the states of a run, and the model that applies a task's actions to them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from typing import Any

from ..language.formulas import conjoin, conjuncts, substitute_atom
from ..language.model import TOTAL_COST, TRUE, Action, Atom, Fact, Formula, Stream, Task
from ..language.plan import Draw, Plan, Step
from ..language.plan_files import plain_number
from ..planning.result import Result
from ..plugins.context import Object, State
from ..plugins.environments import Command
from ..plugins.runtime import Runtime
from ..validation.draws import Unconfirmed
from ..validation.evaluator import Binding, Definition, EvaluatorView, StateEvaluator
from ..validation.numbers import Number, Undefined
from ..validation.reasons import why_false
from ..validation.writes import confirmed_writes
from .planner import Planner, PlanSuffix


@dataclass(frozen=True)
class ObjectTable:
    """The objects of a state: the task's, those that were observed, and those that were drawn."""

    types: Mapping[str, tuple[str, ...]]
    values: Mapping[str, Any]
    draws: tuple[Draw, ...] = ()
    drawn: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Change:
    """A difference between two states, and its cost.

    Deletes apply before adds. `terms` holds numbers as fractions, and values as they are.
    """

    adds: frozenset[Fact] = frozenset()
    deletes: frozenset[Fact] = frozenset()
    terms: Mapping[Fact, Any] = field(default_factory=dict)
    cost: Number = 0

    def __bool__(self) -> bool:
        return bool(self.adds or self.deletes or self.terms)


@dataclass(frozen=True)
class Snapshot:
    """An immutable state: its true facts, the values of its function terms, and its objects."""

    facts: frozenset[Fact]
    terms: Mapping[Fact, Any]
    objects: ObjectTable

    def changed(self, change: Change) -> Snapshot:
        """Return the state after a change."""
        terms = {**self.terms, **change.terms} if change.terms else self.terms
        return Snapshot((self.facts - change.deletes) | change.adds, terms, self.objects)

    def since(self, other: Snapshot) -> Change:
        """Return the change that turns `other` into this state."""
        pairs = () if self.terms is other.terms else self.terms.items()
        terms = {term: value for term, value in pairs if other.terms.get(term) != value}
        return Change(self.facts - other.facts, other.facts - self.facts, terms)


class ExecutionModel:
    """Evaluates conditions and steps in any `Snapshot`, for a task in the core language.

    It uses the validator's evaluator. `start` is the task's initial state.
    """

    is_deterministic = True

    def __init__(self, task: Task, runtime: Runtime) -> None:
        self.runtime = runtime
        self.use(task)
        terms = {**task.numbers, **task.initial_values}
        self.start = Snapshot(frozenset(task.init), terms, ObjectTable(task.objects, task.values))

    def use(self, task: Task) -> None:
        """Switch to another task, and drop all that was cached for the last one."""
        self.task = task
        self.actions = {action.name: action for action in task.actions}
        self._attachments = {attachment.name: attachment for attachment in task.attachments}
        self._streams = {stream.name: stream for stream in task.streams}
        self._loaded: tuple[Snapshot, StateEvaluator] | None = None
        self._confirmed: dict[Step, tuple[Snapshot, str | None]] = {}

    def restart(self) -> Snapshot:
        """Reset the plugins' objects for a new episode, and return the initial state."""
        self.runtime.revalue(self.start.objects.values)
        self._confirmed.clear()
        return self.start

    def evaluator(self, state: Snapshot) -> StateEvaluator:
        """Return an evaluator for a state.

        All states share one, so it is good until the next call.
        """
        if self._loaded is None or self._loaded[0].objects is not state.objects:
            self._loaded = (
                Snapshot(frozenset(), {}, state.objects),
                self._new_evaluator(state.objects),
            )
        loaded, evaluator = self._loaded
        if loaded is not state:
            tables = evaluator.store.tables
            for fact in loaded.facts - state.facts:
                tables[fact[0]].discard(fact[1:])
            for fact in sorted(state.facts - loaded.facts):
                tables[fact[0]].add(fact[1:])
            if loaded.terms is not state.terms:
                numbers, evaluator.store.values = self._split(state)
                evaluator.numbers.values = {(TOTAL_COST,): Fraction(), **numbers}
            evaluator.forget()
            self._loaded = state, evaluator
        return evaluator

    def _split(self, state: Snapshot) -> tuple[dict[Fact, Any], dict[Fact, Any]]:
        numbers, values = {}, {}
        for term, value in state.terms.items():
            (values if term[0] in self.task.value_functions else numbers)[term] = value
        return numbers, values

    def _new_evaluator(self, objects: ObjectTable) -> StateEvaluator:
        evaluator = StateEvaluator(
            replace(self.task, objects=objects.types, init=()), self.runtime, objects.values
        )

        def confirms(draw: Draw, stream: Stream, _: Binding) -> bool:
            outputs = tuple(objects.values[name] for name in draw.outputs)
            args, facts = evaluator.objects(draw.inputs), evaluator.visible(stream)
            return self.runtime.confirms(stream, args, facts, outputs, draw.number)

        for draw in objects.draws:
            if (stream := self._streams[draw.stream]).fluents:
                for atom in self._certified(draw):
                    definition = Definition(atom, (), TRUE, partial(confirms, draw, stream))
                    evaluator.definitions[atom.predicate].append(definition)
        return evaluator

    def _certified(self, draw: Draw) -> list[Atom]:
        stream = self._streams[draw.stream]
        names = (variable.name for variable in stream.inputs + stream.outputs)
        binding = dict(zip(names, draw.inputs + draw.outputs, strict=True))
        return [substitute_atom(atom, binding) for atom in stream.certified]

    def holds(self, state: Snapshot, formula: Formula, binding: Binding | None = None) -> bool:
        """Return whether a formula is true in a state."""
        return self.evaluator(state).holds(formula, binding or {})

    def reaches_goal(self, state: Snapshot) -> bool:
        """Return whether the task's goal is true in a state."""
        return self.holds(state, self.task.goal)

    def why_false(self, state: Snapshot, formula: Formula, binding: Binding) -> str:
        """Return a clause that says which part of a false formula is to blame."""
        return why_false(self.task, self.evaluator(state), formula, binding)

    def bind(self, step: Step) -> tuple[Action, dict[str, str]]:
        """Return a step's action, and the binding of its parameters and control parameters."""
        action = self.actions[step.action]
        names = (variable.name for variable in action.parameters + action.controls)
        return action, dict(zip(names, step.args, strict=True))

    def change(self, state: Snapshot, action: Action, binding: Binding) -> Change:
        """Return an action's effects and cost in a state, whether or not it applies.

        Raises `Undefined` if a number that they need has no value.
        """
        evaluator = self.evaluator(state)
        changed: tuple[set[Fact], set[Fact]] = set(), set()
        for effect in action.effects:
            atom, found = effect.atom, (binding,)
            if effect.variables or effect.condition is not TRUE:
                found = evaluator.solutions(effect.variables, effect.condition, True, binding)
            for each in found:
                changed[effect.adds].add((atom.predicate, *map(each.get, atom.args, atom.args)))
        terms = evaluator.numbers.after(action.updates, binding) if action.updates else {}
        cost: Number = 1
        if self.task.counts_cost:
            due = (cost for cost in action.costs if evaluator.holds(cost.condition, binding))
            cost = sum(evaluator.numbers.value(each.amount, binding) for each in due)
            if not self.task.minimizes_cost:
                terms[(TOTAL_COST,)] = evaluator.numbers.values[(TOTAL_COST,)] + cost
        deletes = (changed[False] - changed[True]) & state.facts
        return Change(frozenset(changed[True]), frozenset(deletes), terms, cost)

    def effects(self, state: Snapshot, step: Step) -> Change:
        """Return a step's effects, with the values that its attachments wrote."""
        change = self.change(state, *self.bind(step))
        written = {write.term: write.value for write in step.writes}
        return replace(change, terms={**change.terms, **written}) if written else change

    def outcomes(
        self, state: Snapshot, step: Step, excused: Iterable[Formula] = ()
    ) -> list[Change]:
        """Return each change that a step may make, or none if it does not apply.

        The `excused` parts of its precondition are not checked.
        """
        return [] if self.refusal(state, step, excused) else [self.effects(state, step)]

    def refusal(self, state: Snapshot, step: Step, excused: Iterable[Formula] = ()) -> str | None:
        """Return why a step does not apply, or `None` if it does.

        `excused` is as for `outcomes`.
        """
        (action, binding), evaluator = self.bind(step), self.evaluator(state)
        if gone := [
            name for name in step.args[: len(action.parameters)] if name not in state.objects.types
        ]:
            return f"there is no object '{gone[0]}'"
        condition = without(action.precondition, excused)
        if not evaluator.holds(condition, binding):
            return self.why_false(state, condition, binding)
        if (action.calls or step.writes) and (why := self._unconfirmed(state, step)):
            return why
        try:
            if action.updates or action.costs:
                self.change(state, replace(action, effects=()), binding)
        except Undefined as why:
            return str(why)
        return None

    def _unconfirmed(self, state: Snapshot, step: Step) -> str | None:
        """A plugin's check is costly, and monitoring and replanning ask the same of it."""
        if step not in self._confirmed or self._confirmed[step][0] != state:
            try:
                confirmed_writes(self._attachments, self.evaluator(state), *self.bind(step), step)
                self._confirmed[step] = state, None
            except (Unconfirmed, Undefined) as why:
                self._confirmed[step] = state, str(why)
        return self._confirmed[step][1]

    def advanced(self, state: Snapshot, step: Step, expected: Change, seen: Change) -> Snapshot:
        """Return the state after a step, before the observed change `seen` is applied."""
        return state.changed(expected)

    def plan(
        self, planner: Planner, task: Task, optimal: bool, old: PlanSuffix | None = None
    ) -> Result:
        """Ask the planner for a plan. A subclass may use a search of its own."""
        return planner.plan(task, optimal=optimal, old=old)

    def settled(self, state: Snapshot, change: Change) -> Snapshot:
        """Return the state after a change that no step made, such as an observed one."""
        return state.changed(change)

    def equipped(self, state: Snapshot, plan: Plan) -> Snapshot:
        """Return the state with the objects that were sampled for a plan, and their facts."""
        objects = state.objects
        if not (draws := [draw for draw in plan.draws if draw not in objects.draws]):
            return state
        types = dict(objects.types)
        for draw in draws:
            for name, variable in zip(
                draw.outputs, self._streams[draw.stream].outputs, strict=True
            ):
                types.setdefault(name, variable.types)
        drawn = objects.drawn | (types.keys() - objects.types.keys())
        objects = ObjectTable(
            types, {**objects.values, **plan.values}, (*objects.draws, *draws), drawn
        )
        return Snapshot(state.facts.union(self._given(draws)), state.terms, objects)

    def _given(self, draws: Iterable[Draw]) -> Iterator[Fact]:
        for draw in draws:
            if not self._streams[draw.stream].fluents:
                yield from ((atom.predicate, *atom.args) for atom in self._certified(draw))

    def pruned(self, state: Snapshot) -> Snapshot:
        """Return the state without the sampled objects that it no longer depends on."""
        objects = state.objects
        if not objects.draws:
            return state
        own = state.facts.difference(self._given(objects.draws)) | self.start.facts & state.facts
        used = {name for fact in (*own, *state.terms) for name in fact[1:]}
        for draw in reversed(objects.draws):
            if not objects.drawn.intersection(draw.outputs).isdisjoint(used):
                used.update(draw.inputs + draw.outputs)
        gone = objects.drawn - used
        draws = tuple(draw for draw in objects.draws if gone.isdisjoint(draw.inputs + draw.outputs))
        types = {name: own for name, own in objects.types.items() if name not in gone}
        values = {name: value for name, value in objects.values.items() if name not in gone}
        facts = frozenset(fact for fact in state.facts if gone.isdisjoint(fact[1:]))
        return Snapshot(facts, state.terms, ObjectTable(types, values, draws, objects.drawn - gone))

    def revalued(self, state: Snapshot, values: Mapping[str, Any]) -> Snapshot:
        """Return the state with other values for some objects.

        The facts that samplers certified about those objects are dropped.
        """
        if not values:
            return state
        self.runtime.revalue({**state.objects.values, **values})
        objects = state.objects
        void = [
            draw
            for draw in objects.draws
            if not values.keys().isdisjoint(draw.inputs + draw.outputs)
        ]
        draws = tuple(draw for draw in objects.draws if draw not in void)
        facts = state.facts.difference(self._given(void)).union(self._given(draws))
        return Snapshot(
            facts, state.terms, replace(objects, values={**objects.values, **values}, draws=draws)
        )

    def task_from(self, state: Snapshot) -> Task:
        """Return the task with this state as its initial state."""
        numbers, values = self._split(state)
        given = [fact for fact in self.task.init if fact in state.facts]
        return replace(
            self.task,
            objects=state.objects.types,
            values=state.objects.values,
            init=(*given, *sorted(state.facts.difference(given))),
            numbers=numbers,
            initial_values=values,
        )

    def view(self, state: Snapshot, names: Iterable[str] | None = None) -> State:
        """Return what a plugin may read of a state: the named predicates and functions, or all."""
        return State(_SnapshotView(self, state, names))

    def steps_from(
        self, state: Snapshot, plan: Plan, index: int
    ) -> Iterator[tuple[str, tuple[Object, ...]]]:
        """Yield the action and the objects of each of a plan's steps, from an index on."""
        for step in plan.steps[index:]:
            names = step.args[: len(self.actions[step.action].parameters)]
            yield step.action, tuple(Object(name, state.objects.values.get(name)) for name in names)

    def command(self, state: Snapshot, step: Step, change: Change) -> Command:
        """Return the command that asks an environment for a step, which should make `change`."""
        action = self.actions.get(step.action)
        arity = len(action.parameters) if action else len(step.args)
        return Command(
            step.action,
            tuple(Object(name, state.objects.values.get(name)) for name in step.args[:arity]),
            tuple(plain_number(Fraction(text)) for text in step.args[arity:]),
            {term: outward(value) for term, value in change.terms.items()},
            change.adds,
            change.deletes,
            plain_number(change.cost),
            self.view(state),
            tuple(sorted(self.task.fluents)),
        )


def outward(value: Any) -> Any:
    """Return a term's value as plugins and files have it, with a fraction as an int or a float."""
    return plain_number(value) if isinstance(value, Fraction) else value


def without(condition: Formula, parts: Iterable[Formula]) -> Formula:
    """Return a condition without those of its conjuncts that are among `parts`."""
    parts = list(parts)
    return conjoin(p for p in conjuncts(condition) if p not in parts) if parts else condition


class _SnapshotView:
    """A `EvaluatorView` that stays on its state while the model's evaluator moves on."""

    def __init__(self, model: ExecutionModel, state: Snapshot, names: Iterable[str] | None) -> None:
        self._model, self._state, task = model, state, model.task
        names = [*task.predicates, *task.functions] if names is None else list(names)
        self.predicates = {n: len(task.predicates[n]) for n in names if n in task.predicates}
        self.functions = {n: len(task.functions[n]) for n in names if n in task.functions}

    @property
    def stored(self) -> list[str]:
        task = self._model.task
        computed = {*task.derived, *(attachment.name for attachment in task.attachments)}
        return [name for name in self.predicates if name not in computed]

    def _state_view(self) -> EvaluatorView:
        return EvaluatorView(self._model.task, self._model.evaluator(self._state), ())

    def facts(self, predicate: str) -> list[tuple[Object, ...]]:
        return self._state_view().facts(predicate)

    def holds(self, predicate: str, args: tuple[str, ...]) -> bool:
        return self._state_view().holds(predicate, args)

    def value(self, function: str, args: tuple[str, ...]) -> Any:
        return outward(self._state.terms.get((function, *args)))
