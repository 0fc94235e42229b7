"""Simulates a symbolic world on a virtual clock, by the true task and its script."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from random import Random

from ..language.errors import input_error
from ..language.formulas import conjuncts
from ..language.model import Fact
from ..language.plan import Step, Write
from ..language.rewriting import as_literal, unify
from ..language.script import Script, ScriptEvent
from ..language.writer import write_number
from ..plugins.environments import Command, Observation, Running
from ..validation.evaluator import Binding
from ..validation.numbers import Undefined
from .hooks import hooks_of, model_of
from .observations import sensed, with_objects
from .session import Session
from .state import Change, Snapshot, outward


class Simulator:
    """The `Environment` of a run that names none.

    It reports what differs from what it has reported before, and what a step was expected to
    change.
    """

    def __init__(self, session: Session) -> None:
        self._session, self._script = session, Script.of(session.world) or Script()
        self._model = model_of(session.world, session.world_runtime)
        same = session.world is session.task
        self._believed = (self._model if same else model_of(session.task, session.runtime)).start
        hooks, self._world_hooks = hooks_of(session.task), hooks_of(session.world)
        self._timed = {action for each in hooks for action in each.timed_actions}
        self._internal = {name for each in hooks for name in each.internal_predicates}
        self._unknown = dict(entry for each in hooks for entry in each.unknown_facts.items())
        self._sensed = {*session.task.predicates, *session.task.functions} - self._internal
        self._sensed -= {name for each in hooks for name in each.estimated_functions}

    def reset(self, rng: Random) -> Observation:
        """Go back to the world's initial state, and report how that differs from the task's."""
        self._rng, self._state, self._told = rng, self._model.restart(), self._believed
        self._clock = Fraction()
        self._fired: Counter[int] = Counter()
        self._tried: set[Fact] = set()
        self._secrets = dict(self._unknown)
        self._happen()
        for hooks in self._world_hooks:
            self._state = hooks.true_start(self._model, self._state, rng)
        return self._report()

    def arrange(self, wanted: Observation) -> None:
        """Give the world these objects, facts and values, for an experiment."""
        self._equip()
        state = with_objects(self._model.task, self._state, wanted)
        change = sensed(self._session.task, state, wanted)
        self._state = self._model.settled(state, change)
        self._told = replace(self._told.changed(change), objects=state.objects)

    def reached(self) -> bool:
        """Return whether the goal holds in the true state."""
        return self._model.holds(self._state, self._model.task.goal)

    def execute(self, command: Command) -> Running:
        """Carry out a step, yielding an observation whenever a scripted event happens during it.

        The generator returns the last observation, with the duration, the cost and any failure.
        """
        model, began, step = self._model, self._clock, self._step_of(command)
        change, failed = self._attempt(command, step)
        seconds = self._duration(step, change.cost)
        cost = seconds if step.action in self._timed else Fraction(change.cost)
        for time, due in self._moments(step, began + seconds):
            self._clock = time
            if any([self._fire(*each) for each in due] + [self._happen()]):
                passed = time - began
                part = passed / seconds if seconds and model.task.counts_cost else 1
                spent = outward(cost * part)
                yield replace(self._report(), duration=outward(passed), cost=spent)
        self._clock = began + seconds
        seen = self._conclude(command, step, change, failed)
        return replace(seen, duration=outward(seconds), cost=outward(cost))

    def wait(self, seconds: float) -> Observation:
        """Move the clock to the script's next time, but by at most `seconds`, with no step running.

        An event of chance gets a try each second. An endless wait is only for events with a time,
        and ends the episode if none is left.
        """
        since, events = self._clock, self._script.events
        times = [event.time for event in events if event.kind == "at" and event.time > since]
        if seconds < math.inf:
            times.append(since + Fraction(str(seconds)))
            if any(event.kind in ("at", "when") and event.probability < 1 for event in events):
                times.append(since + 1)
        if not times:
            return Observation(ended="the world's script has nothing more to come", duration=0)
        self._clock = min(times)
        self._happen()
        return replace(self._report(), duration=outward(self._clock - since))

    def _step_of(self, command: Command) -> Step:
        self._catch_up(command)
        args = (*(arg.name for arg in command.args), *map(write_number, command.amounts))
        written = self._model.task.written
        writes = [Write(term, v) for term, v in command.writes.items() if term[0] in written]
        return Step(command.action, args, None, tuple(writes))

    def _conclude(
        self, command: Command, step: Step, change: Change, failed: str | None
    ) -> Observation:
        """The step ends, and takes effect unless it fails."""
        if not failed and any(self._fire(*each) for each in self._matching("instead", step)):
            failed = "the world's script makes it fail"
        if not failed:
            self._state = self._state.changed(change)
            self._told = self._told.changed(self._expected(command))
            for each in self._matching("after", step):
                self._fire(*each)
        self._happen()
        return replace(self._report(None if failed else command), failed=failed)

    def _equip(self) -> None:
        model, episode = self._model, self._session.episode
        if episode and episode.plans:
            self._state = model.equipped(self._state, episode.plans[-1])
            self._told = model.equipped(self._told, episode.plans[-1])

    def _catch_up(self, command: Command) -> None:
        """Drawn objects and internal facts are the executive's, and the world takes them over."""
        self._equip()
        if (internal := self._internal) and (before := command.before):
            facts = ((p, *(o.name for o in row)) for p in internal for row in before.facts(p))
            old = frozenset(fact for fact in self._state.facts if fact[0] in internal)
            self._state = self._state.changed(Change(frozenset(facts), old))

    def _expected(self, command: Command) -> Change:
        values = self._model.task.value_functions
        terms = {t: v if t[0] in values else Fraction(str(v)) for t, v in command.writes.items()}
        return Change(command.adds, command.deletes, terms)

    def _attempt(self, command: Command, step: Step) -> tuple[Change, str | None]:
        """What the step will do, or why it will fail. A repair sets what it edits."""
        model, cost = self._model, Fraction(str(1 if command.cost is None else command.cost))
        if step.action not in model.actions:
            return replace(self._expected(command), cost=cost), None
        action = next(each for each in self._session.task.actions if each.name == step.action)
        get = dict(zip((each.name for each in action.parameters), step.args, strict=False)).get
        asked = filter(None, map(as_literal, conjuncts(action.precondition)))
        self._tried = {(atom.predicate, *map(get, atom.args, atom.args)) for atom, _ in asked}
        slots, types = model.actions[step.action].parameters, self._state.objects.types
        if slots != action.parameters:  # The world follows another domain.
            for slot, name in zip(slots, step.args, strict=False):
                if name in types and model.task.types_of(types[name]).isdisjoint(slot.types):
                    return Change(cost=cost), f"'{name}' is no {' or '.join(slot.types)}"
        if ways := model.outcomes(self._state, step):
            return self._rng.choice(ways) if ways[1:] else ways[0], None
        return Change(cost=cost), model.refusal(self._state, step)

    def _duration(self, step: Step, cost: Fraction | float) -> Fraction:
        for rule in self._script.durations:
            binding = rule.step.match(step)
            if binding is not None and self._model.holds(self._state, rule.condition, binding):
                try:
                    seconds = self._model.evaluator(self._state).numbers.value(rule.amount, binding)
                except Undefined as why:
                    raise input_error(f"{step} has no duration: {why}", rule.place) from None
                if seconds < 0:
                    raise input_error(f"{step} would take {write_number(seconds)} s", rule.place)
                noise = self._rng.uniform(-rule.noise, rule.noise) if rule.noise else 0
                return Fraction(seconds) * (1 + Fraction(f"{noise:.3f}"))
        return Fraction(cost)

    def _moments(
        self, step: Step, end: Fraction
    ) -> list[tuple[Fraction, list[tuple[int, Binding]]]]:
        """When something may happen within a step, with the events that the step sets off."""
        events, now = self._script.events, self._clock
        moments = {e.time: [] for e in events if e.kind == "at" and now < e.time < end}
        for index, binding in self._matching("during", step):
            if (time := now + events[index].time) < end:
                moments.setdefault(time, []).append((index, binding))
        return sorted(moments.items())

    def _matching(self, kind: str, step: Step) -> Iterator[tuple[int, Binding]]:
        for index, event in enumerate(self._script.events):
            if (
                event.kind == kind
                and event.step
                and (binding := event.step.match(step)) is not None
            ):
                yield index, binding

    def _happen(self) -> bool:
        """Fires the events that wait for a time or a condition."""
        events = enumerate(self._script.events)
        due = (index for index, e in events if e.kind in ("at", "when") and e.time <= self._clock)
        return sum(self._fire(index, {}) for index in due) > 0

    def _fire(self, index: int, binding: Binding) -> bool:
        event, model = self._script.events[index], self._model
        if self._fired[index] == event.times or not model.holds(
            self._state, event.condition, binding
        ):
            return False
        if event.probability < 1 and self._rng.random() >= event.probability:
            return False
        self._fired[index] += 1
        self._state = model.settled(self._revalued(event), self._effects(event, binding))
        return True

    def _effects(self, event: ScriptEvent, binding: Binding) -> Change:
        try:
            change = self._model.change(self._state, event.effect, binding)
        except Undefined as why:
            raise input_error(f"this event fails: {why}", event.effect.place) from None
        given = ((term, v) for term, v in event.values.items() if not isinstance(term, str))
        values = {tuple(map(binding.get, term, term)): value for term, value in given}
        return replace(change, terms={**change.terms, **values})

    def _revalued(self, event: ScriptEvent) -> Snapshot:
        values = {name: value for name, value in event.values.items() if isinstance(name, str)}
        return self._model.revalued(self._state, values)

    def _is_visible(self, fact: Fact) -> bool:
        if fact[0] not in self._sensed or fact in self._tried:
            return fact[0] in self._sensed
        if fact in self._secrets:
            return self._model.holds(self._state, self._secrets[fact])
        rules = (rule for rule in self._script.hidden if rule.atom.predicate == fact[0])
        matches = ((rule, unify(rule.atom.args, fact[1:])) for rule in rules)
        return all(
            b is None or self._model.holds(self._state, rule.until, b) for rule, b in matches
        )

    def _report(self, done: Command | None = None) -> Observation:
        state, told = self._state, self._told
        change = state.since(told)
        expected = done.adds | done.deletes if done else ()
        facts = set(
            filter(self._is_visible, {*change.adds, *change.deletes, *expected, *self._secrets})
        )
        self._secrets = {fact: each for fact, each in self._secrets.items() if fact not in facts}
        self._tried.clear()
        terms = {t: v for t, v in sorted(change.terms.items()) if t[0] in self._sensed}
        true, false = frozenset(facts & state.facts), frozenset(facts - state.facts)
        self._told = replace(told.changed(Change(true, false, terms)), objects=state.objects)
        types, values = state.objects.types, state.objects.values
        return Observation(
            true=true,
            false=false,
            values={name: v for name, v in values.items() if told.objects.values.get(name) != v}
            | {term: outward(value) for term, value in terms.items()},
            objects={name: own[0] for name, own in types.items() if name not in told.objects.types},
        )
