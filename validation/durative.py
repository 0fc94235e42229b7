"""Replays a plan with durative actions or timed literals, by the semantics of PDDL 2.1 and 2.2.

The semantics are those of Fox and Long (2003) and of Edelkamp and Hoffmann (2004). Times and
durations are compared within a tolerance, as VAL does. All other arithmetic is exact.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from ..language.formulas import reads_duration, substitute, substitute_amount, substitute_atom
from ..language.model import (
    DURATION,
    TRUE,
    Action,
    And,
    Cost,
    Durative,
    Effect,
    Fact,
    FunctionTerm,
    Task,
    Update,
)
from ..language.plan import Plan, Step, Write
from ..language.writer import write_number
from ..plugins.procedures import Procedures
from ..plugins.runtime import Runtime
from .draws import Unconfirmed
from .durations import intended_duration, require_duration
from .evaluator import Binding, StateEvaluator
from .events import Event, event_reads, events_of, timed_changes
from .happenings import (
    TOLERANCE,
    Change,
    Happening,
    Interference,
    ReadFinder,
    ReadSet,
    group_times,
    term_key,
)
from .invariants import Invariant, Invariants
from .moments import MomentRecorder
from .numbers import Number
from .overlap import overlap_fault
from .scores import ObjectiveViolation, Scorer
from .simulation import Inapplicable, Simulation
from .verdict import Verdict

EventWatch = Callable[[Event | None, StateEvaluator], object]
"""It is called with `None` in the initial state, and then after each event."""


def judge_temporal(
    task: Task,
    plan: Plan,
    procedures: Procedures,
    tolerance: Fraction = TOLERANCE,
    watch: EventWatch | None = None,
) -> Verdict:
    """Replay a plan with time stamps, and return the verdict.

    The cost is the metric's value, or without one the time at which the last step ends.
    """
    replay = _TemporalReplay(task, plan, procedures, tolerance)
    if not (isinstance(procedures, Runtime) and procedures.overlap_tests):
        return replay.run(watch)
    recorder = MomentRecorder(task, plan)

    def record(event: Event | None, evaluator: StateEvaluator) -> None:
        recorder.after_event(event, evaluator)
        if watch:
            watch(event, evaluator)

    verdict = replay.run(record)
    return (verdict.valid and overlap_fault(plan, recorder.moments, procedures)) or verdict


class _Running(NamedTuple):
    binding: Binding
    invariants: list[Invariant]
    writes: tuple[Write, ...]
    """The step's written values that its start has not used."""


class _TemporalReplay(Simulation):
    def __init__(self, task: Task, plan: Plan, procedures: Procedures, tolerance: Fraction) -> None:
        super().__init__(task, plan, procedures)
        self._tolerance = tolerance
        self._duratives = {each.start.name: each for each in task.duratives}
        self._reading_duration = {d.start.name for d in task.duratives if reads_duration(d)}
        self._finder = ReadFinder(task)
        self._reads = event_reads(task, self._finder)
        self._guarded = {
            name: self._finder.of_condition(each.throughout)
            for name, each in self._duratives.items()
            if each.throughout != TRUE
        }
        self._timed = timed_changes(task)
        self._timed_values = {(time, term_key(t)): (t, n) for time, t, n in task.timed_numbers}
        self._invariants = Invariants(self.evaluator)
        self._scorer = Scorer(task, self.evaluator)
        self._running: dict[int, _Running] = {}
        self._current: Event | None = None

    def run(self, watch: EventWatch | None) -> Verdict:
        try:
            self.draws.admit()
            self._scorer.start()
            if watch:
                watch(None, self.evaluator)
            return self._without_times() or self._run(watch)
        except ObjectiveViolation as why:
            return self.failure(None, str(why))
        except Unconfirmed as error:
            event = self._current
            verdict = self.unconfirmed(error, event.position + 1 if event else None)
            return replace(verdict, time=event.time if event else None)

    def _without_times(self) -> Verdict | None:
        for number, step in enumerate(self.plan.steps, 1):
            is_durative, duration = step.action in self._duratives, step.duration
            if step.start is None or (is_durative and duration is None):
                lack = "time" if step.start is None else "duration"
                why = f"it has no {lack}; write 0.5: (action ...){' [DURATION]' * is_durative}"
            elif step.start.numerator < 0 or (is_durative and duration and duration.numerator < 0):
                why = f"its {'time' if step.start < 0 else 'duration'} is negative"
            else:
                continue
            try:
                self.bind(step)
            except Inapplicable as unknown:
                why = str(unknown)
            return self.failure(number, f"{step}: {why}")
        return None

    def _run(self, watch: EventWatch | None) -> Verdict:
        events = events_of(self.task, self.plan.steps)
        left = len(events) - len(self._timed)
        cost = None if left else self._metric(Fraction())
        for group in group_times([event.time for event in events], self._tolerance):
            happening = Happening(self.evaluator.store) if len(group) > 1 else None
            # The timed entries come first, so that a step is blamed for any interference.
            own = [events[index] for index in group if index >= len(self._timed)]
            if len(own) < len(group):
                self._take_timed(
                    [events[i] for i in group if i < len(self._timed)], happening, watch
                )
            for event in own:
                self._current = event
                try:
                    self._take(event, happening)
                except (Inapplicable, ObjectiveViolation) as why:
                    return self._failure(event, event.time, str(why))
                except Interference as why:
                    subject = "it" if event.kind == "step" else f"its {event.kind}"
                    return self._failure(event, event.time, f"{subject} {why}")
                if watch:
                    watch(event, self.evaluator)
            if verdict := self._check_invariants(events[group[0]].time):
                return verdict
            left -= len(own)
            if own and not left:
                cost = self._metric(own[-1].time)
        self._current = None
        if verdict := self.missed_goal():
            return verdict
        if isinstance(cost, str):
            return self.failure(None, cost)
        return Verdict(True, cost, campaigns=self._scorer.campaign_scores())

    def _metric(self, total_time: Fraction) -> Number | str:
        """The metric's value as the last step ends, or why it has none."""
        try:
            return self._scorer.metric(total_time)
        except ObjectiveViolation as why:
            return str(why)

    def _failure(self, event: Event, time: Fraction, why: str) -> Verdict:
        reason = f"{event.step}: at time {write_number(time)}, {why}"
        return self.failure(event.position + 1, reason, time)

    def _take_timed(
        self, events: list[Event], happening: Happening | None, watch: EventWatch | None
    ) -> None:
        """No plan can part two timed entries, so they do not interfere with each other."""
        evaluator = self.evaluator
        for event in events:
            changes = self._timed[event.time]
            for how, fact in sorted(changes, key=lambda change: change[0] == "adds"):
                if how == "assigns":
                    term, value = self._timed_values[event.time, fact]
                    evaluator.numbers.values[term] = value
                elif how == "adds":
                    evaluator.store.tables[fact[0]].add(fact[1:])
                else:
                    evaluator.store.tables[fact[0]].discard(fact[1:])
            evaluator.forget()
            self._invariants.note(event, changes)
            if watch:
                watch(event, evaluator)
        if happening:
            happening.record(events[0], ReadSet(), [c for e in events for c in self._timed[e.time]])

    def _take(self, event: Event, happening: Happening | None) -> None:
        step = event.step
        assert step
        if event.kind == "end":
            durative, running = self._duratives[step.action], self._running.pop(event.position)
            action, binding = self._end(durative, running), running.binding
            if step.writes:
                step = replace(step, writes=running.writes)
        else:
            action, binding = self.bind(step)
            self.draws.settle(step.args)
        reads = ReadSet()
        if happening:
            reads = self._reads[step.action, event.kind].bound(binding)
            happening.admit(reads)
        if event.kind == "step":
            self.require(action.precondition, binding, "the precondition")
        else:
            durative, duration = self._duratives[step.action], step.duration or Fraction()
            constraint = durative.duration_at_end
            if event.kind == "start":
                binding, constraint = {**binding, DURATION: str(duration)}, durative.duration
                if step.action in self._reading_duration:
                    exact = intended_duration(
                        self.evaluator, constraint, binding, duration, self._tolerance
                    )
                    binding[DURATION] = str(exact)
            self.require(action.precondition, binding, f"its 'at {event.kind}' condition")
            if not isinstance(constraint, And) or constraint.parts:
                require_duration(self.evaluator, constraint, binding, duration, self._tolerance)
            if event.kind == "start":
                step = self._start(event, step, durative, binding)
        if event.kind != "end":
            self._scorer.before_start(step, event.position + 1, event.time)
        changes: list[Change] = []
        self.apply(action, binding, step, changes)
        if happening:
            happening.record(event, reads, changes)
        self._invariants.note(event, changes)

    def _start(self, event: Event, step: Step, durative: Durative, binding: Binding) -> Step:
        """Begin to watch a step. Returns it with only the written values of its start."""
        invariants: list[Invariant] = []
        if reads := self._guarded.get(step.action):
            invariants.append(Invariant(event, durative.throughout, binding, reads.bound(binding)))
        for delayed in durative.delayed:
            reads = self._finder.of_condition(delayed.throughout)
            for each in self.evaluator.solutions(
                delayed.variables, delayed.at_start, True, binding
            ):
                invariants.append(
                    Invariant(event, delayed.throughout, each, reads.bound(each), delayed)
                )
        for invariant in invariants:
            self._invariants.add(invariant)
        later: tuple[Write, ...] = ()
        if step.writes:
            now, later = _split(step.writes, self._targets(durative.start, binding))
            step = replace(step, writes=now)
        self._running[event.position] = _Running(binding, invariants, later)
        return step

    def _targets(self, action: Action, binding: Binding) -> list[Fact]:
        """The terms that an action's effect attachments write in this state, once for each call."""
        targets: list[Fact] = []
        for call in action.calls:
            attachment = self.attachments[call.atom.predicate]
            firings = self.evaluator.solutions(call.variables, call.condition, True, binding)
            for atom in {substitute_atom(call.atom, each) for each in firings}:
                own = dict(zip((v.name for v in attachment.parameters), atom.args, strict=True))
                targets += [(t.function, *map(own.get, t.args, t.args)) for t in attachment.writes]
        return targets

    def _end(self, durative: Durative, running: _Running) -> Action:
        """Stop watching a step. Returns its end, with the delayed effects that are still due."""
        due: list[Effect | Cost | Update] = []
        for invariant in running.invariants:
            self._invariants.remove(invariant)
            if invariant.delayed and invariant.is_watched:
                due.append(_ground(invariant.delayed.effect, invariant.binding))
        return durative.end.with_effects(due, self.attachments) if due else durative.end

    def _check_invariants(self, time: Fraction) -> Verdict | None:
        """The state after a happening lasts for a while, so each running step must accept it."""
        for invariant, cause in self._invariants.broken():
            if invariant.delayed:
                invariant.is_watched = False
                self._invariants.remove(invariant)
                continue
            try:
                self.require(invariant.condition, invariant.binding, "its 'over all' condition")
            except Inapplicable as why:
                return self._failure(invariant.start, time, f"{why}, after {cause or 'its start'}")
        return None


def _split(
    writes: tuple[Write, ...], targets: list[Fact]
) -> tuple[tuple[Write, ...], tuple[Write, ...]]:
    """The first written value for each of the targets, and the others."""
    taken: list[Write] = []
    others: list[Write] = []
    for write in writes:
        if write.term in targets:
            targets.remove(write.term)
            taken.append(write)
        else:
            others.append(write)
    return tuple(taken), tuple(others)


def _ground(effect: Effect | Cost | Update, binding: Binding) -> Effect | Cost | Update:
    condition = substitute(effect.condition, binding)
    if isinstance(effect, Effect):
        return Effect(substitute_atom(effect.atom, binding), effect.adds, (), condition)
    amount = substitute_amount(effect.amount, binding)
    if isinstance(effect, Cost):
        return Cost(amount, condition)
    term = substitute_amount(effect.term, binding)
    assert isinstance(term, FunctionTerm)
    return Update(effect.operator, term, amount, (), condition)
