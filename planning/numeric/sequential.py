"""Turns durative actions into plain ones that never overlap, for the planners that know no time.

Each becomes two actions, its start and its end, and nothing else happens between them. Where the
end does not depend on the start, one action does both. Each time at which `:init` has timed entries
becomes an action too, and these are taken in order. So streams and attachments work as in any task,
but a plan that needs overlap is not found.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from ...language.formulas import conjoin, conjuncts, reads_duration
from ...language.model import (
    DURATION,
    TOTAL_COST,
    TRUE,
    Action,
    Amount,
    Atom,
    Comparison,
    Control,
    Cost,
    Durative,
    Effect,
    Formula,
    FunctionTerm,
    Task,
    Update,
    Variable,
)
from ...language.plan import Plan, Step
from ...language.plan_files import read_fraction
from ...language.scope import fresh
from ...plugins.runtime import Runtime
from ...validation.evaluator import StateEvaluator
from ...validation.happenings import ReadFinder, term_key
from ...validation.numbers import Undefined
from ...validation.replay import replay
from ..compiler.portable import duration_bound, guarded, lift_lookups, remember_start_conditions
from ..compiler.rewriting import TaskRewriter

_SHORTEST = Fraction(1, 100)
"""The least duration that is chosen where the domain leaves a choice."""


class SequentialTask:
    """A durative task compiled to `task`, which has no time. `steps` maps a plan of that back.

    With `takes_time`, no durative step may have a duration of 0.
    """

    def __init__(self, original: Task, *, takes_time: bool = False) -> None:
        self._takes_time = takes_time
        self._original = original = remember_start_conditions(original)
        self._predicates, self._functions = dict(original.predicates), dict(original.functions)
        self._taken = {
            *(a.name for a in original.snap_actions),
            *self._predicates,
            *self._functions,
        }
        self._idle = self._atom("idle")
        self._stored: FunctionTerm | None = None
        self._starts: dict[str, tuple[Durative, Amount | None]] = {}
        self._ends: set[str] = set()
        self._times: dict[str, Fraction] = {}
        actions = [
            replace(action, precondition=conjoin([self._idle, action.precondition]))
            for action in original.actions
        ]
        for durative in original.duratives:
            actions += self._split(durative)
        first = last = self._atom("before-timed-entries")
        for time in sorted({entry[0] for entry in (*original.timed, *original.timed_numbers)}):
            before, last = last, self._atom("after-timed-entries")
            actions.append(self._timed(time, before, last))
        stored = {(self._stored.function,): Fraction()} if self._stored else {}
        self.task = replace(
            original,
            predicates=self._predicates,
            functions=self._functions,
            actions=tuple(actions),
            duratives=(),
            init=(*original.init, (self._idle.predicate,), (first.predicate,)),
            numbers={**original.numbers, **stored},
            timed=(),
            timed_numbers=(),
            goal=conjoin([original.goal, self._idle, last]),
            metric=None,
            minimizes_cost=original.minimizes_cost or not original.counts_cost,
        )

    def _name(self, wanted: str) -> str:
        self._taken.add(name := fresh(wanted, self._taken))
        return name

    def _atom(self, wanted: str, variables: tuple[Variable, ...] = ()) -> Atom:
        self._predicates[name := self._name(wanted)] = variables
        return Atom(name, tuple(variable.name for variable in variables))

    def _timed(self, time: Fraction, before: Atom, after: Atom) -> Action:
        task, name = self._original, self._name("timed-entries")
        self._times[name] = time
        parts: list[Effect | Update] = [Effect(before, False), Effect(after)]
        parts += [Effect(Atom(f[0], f[1:]), adds) for at, f, adds in task.timed if at == time]
        for at, term, value in task.timed_numbers:
            if at == time:
                parts.append(Update("assign", FunctionTerm(term[0], term[1:]), value))
        return Action(name, (), conjoin([self._idle, before])).with_effects(parts)

    def _split(self, written: Durative) -> tuple[Action, ...]:
        durative, task = lift_lookups(written), self._original
        start, end, parameters = durative.start, durative.end, durative.start.parameters
        at_start: list[Effect | Cost | Update] = []
        at_end = [guarded(each.effect, each.throughout) for each in durative.delayed]
        if not task.counts_cost:
            start, end = replace(start, costs=()), replace(end, costs=())
            at_end = [part for part in at_end if not isinstance(part, Cost)]
        needs = [self._idle, start.precondition]
        fixed = _fixed_duration(durative)
        if self._takes_time:
            needs.append(Comparison(">", Control(DURATION) if fixed is None else fixed, Fraction()))
        if fixed is None:
            start = replace(start, controls=(Variable(DURATION, ("number",)),))
            needs.append(durative.duration)
            if not any(_is_equation(part) for part in conjuncts(durative.duration)):
                needs.append(Comparison(">=", Control(DURATION), _SHORTEST))
        elif not task.counts_cost:
            # As a cost, the duration guides the search, and rules out a step that has none.
            at_start.append(Cost(fixed))
        attached = {each.name for each in task.attachments if each.kind == "effect"}
        closing = [durative.throughout, end.precondition, durative.duration_at_end]
        start = replace(start, precondition=conjoin(needs)).with_effects(at_start)
        end = replace(end, precondition=conjoin(closing)).with_effects(at_end, attached)
        self._starts[start.name] = written, fixed
        if whole := self._merged(start, end):
            return (whole,)
        if fixed is None:
            stored = self._stored_duration()
            start = start.with_effects([Update("assign", stored, Control(DURATION))])
            end = replace(_Stored(stored).action(end), calls=end.calls)
        running, name = self._atom(f"running-{start.name}", parameters), self._name(end.name)
        end = replace(end, name=name, precondition=conjoin([running, end.precondition]))
        self._ends.add(name)
        return (
            start.with_effects([Effect(self._idle, False), Effect(running)]),
            end.with_effects([Effect(running, False), Effect(self._idle)]),
        )

    def _merged(self, start: Action, end: Action) -> Action | None:
        """One action with the outcome of the two, or `None` if the first may affect the second."""
        attachments = {each.name: each for each in self._original.attachments}

        def functions(action: Action) -> set[str]:
            written = (t for call in action.calls for t in attachments[call.atom.predicate].writes)
            terms = (*(update.term for update in action.updates), *written)
            return {term_key((term.function,))[0] for term in terms}

        # What the start adds and the end deletes again is false afterwards.
        undone = {replace(effect, adds=True) for effect in end.effects if not effect.adds}
        kept = [e for e in start.effects if e not in undone or e.condition != TRUE]
        deleted = {effect.atom.predicate for effect in end.effects if not effect.adds}
        changed = {effect.atom.predicate for effect in start.effects} | functions(start)
        changed.update(term_key((TOTAL_COST,))[:1] if start.costs else ())
        facts, patterns = ReadFinder(self._original).of_action(end)
        if changed & {*(each[0] for each in (*facts, *patterns)), *functions(end)} or any(
            effect.adds and effect.atom.predicate in deleted for effect in kept
        ):
            return None
        both = conjoin([start.precondition, end.precondition])
        whole = replace(
            start, precondition=both, effects=tuple(kept), calls=start.calls + end.calls
        )
        return whole.with_effects([*end.effects, *end.costs, *end.updates])

    def _stored_duration(self) -> FunctionTerm:
        """The fluent that carries a chosen duration from a step's start to its end."""
        if self._stored is None:
            self._stored = FunctionTerm(self._name("chosen-duration"))
            self._functions[self._stored.function] = ()
        return self._stored

    def steps(self, plan: Plan, runtime: Runtime) -> tuple[list[Step], list[Fraction]] | None:
        """Return the original task's steps, one after the other, and when each timed entry falls.

        These times give only an order, which a schedule keeps. The result is `None` if a step's
        duration is undefined or negative.
        """
        durations = self._durations(plan, runtime)
        steps: list[Step] = []
        timed: list[Fraction] = []
        now = Fraction()
        for step, duration in zip(plan.steps, durations, strict=True):
            if step.action in self._times:
                timed.append(now)
            elif step.action in self._ends:
                steps[-1] = replace(steps[-1], writes=(*steps[-1].writes, *step.writes))
            elif step.action not in self._starts:
                steps.append(replace(step, start=now))
            elif duration is None or duration < 0:
                return None
            else:
                args = step.args[: len(self._starts[step.action][0].start.parameters)]
                steps.append(replace(step, args=args, start=now, duration=duration))
                now += duration
            now += 1
        return steps, timed

    def _durations(self, plan: Plan, runtime: Runtime) -> list[Fraction | None]:
        """For each step that is a start, its duration in the state before it."""
        actions = {action.name: action for action in self.task.actions}
        durations: list[Fraction | None] = []
        waiting = iter(plan.steps)

        def watch(truth: StateEvaluator) -> None:
            if (step := next(waiting, None)) is None:
                return
            durations.append(None)
            if step.action not in self._starts:
                return
            if (fixed := self._starts[step.action][1]) is None:
                durations[-1] = read_fraction(step.args[-1])
                return
            names = (variable.name for variable in actions[step.action].parameters)
            with suppress(Undefined):
                value = truth.numbers.value(fixed, dict(zip(names, step.args, strict=True)))
                durations[-1] = Fraction(str(value))

        replay(self.task, plan, runtime, watch)
        return durations


class _Stored(TaskRewriter):
    """Puts a fluent in place of `?duration`."""

    def __init__(self, term: FunctionTerm) -> None:
        self._term = term

    def amount(self, amount: Amount) -> Amount:
        return self._term if isinstance(amount, Control) else super().amount(amount)


def _is_equation(part: Formula) -> bool:
    return (bound := duration_bound(part)) is not None and bound.operator == "="


def _fixed_duration(durative: Durative) -> Amount | None:
    """The amount that the duration equals, unless the planner has to handle it as a number."""
    bound = duration_bound(durative.duration)
    if bound is None or bound.operator != "=" or durative.duration_at_end != TRUE:
        return None
    return None if reads_duration(durative) else bound.right
