"""Follows a replay, and keeps each step with the states around it, as plugins are shown them."""

from __future__ import annotations

from copy import copy
from dataclasses import replace
from typing import Any

from ..language.model import Fact, Task
from ..language.plan import Plan
from ..language.plan_files import plain_number
from ..plugins.context import Object, State
from ..plugins.runtime import Runtime
from ..plugins.shapes import Moment
from .evaluator import StateEvaluator
from .events import Event
from .step_order import needed_order


class StoredState:
    """The stored facts and the values of one state, which stay when the replay moves on."""

    def __init__(
        self, task: Task, evaluator: StateEvaluator, before: StoredState | None = None
    ) -> None:
        self._task, self._evaluator = task, evaluator
        attached = {attachment.name for attachment in task.attachments} | task.derived
        self.predicates = {n: len(head) for n, head in task.predicates.items() if n not in attached}
        self.functions = {n: len(head) for n, head in task.functions.items() if n not in attached}
        self.rows = {name: set(evaluator.store.tables[name].rows) for name in task.fluents}
        self.values = dict(evaluator.store.values)
        values, updated = evaluator.numbers.values, task.updated
        self._term_count = len(values)
        # Most terms never change, so they are looked through only when one has been added.
        terms = before.numbers if before and before._term_count == len(values) else values
        self.numbers: dict[Fact, Any] = {key: values[key] for key in terms if key[0] in updated}

    def _table(self, predicate: str) -> Any:
        return self.rows.get(predicate, self._evaluator.store.tables[predicate].rows)

    def facts(self, predicate: str) -> list[tuple[Object, ...]]:
        """Return the arguments of each true fact of a predicate, sorted by name."""
        return [self._evaluator.objects(row) for row in sorted(self._table(predicate))]

    def holds(self, predicate: str, args: Fact) -> bool:
        """Return whether a predicate is true of the named objects."""
        return args in self._table(predicate)

    def value(self, function: str, args: Fact) -> Any:
        """Return a function's value for the named objects, or `None` if it has none."""
        number = self.numbers.get((function, *args), self._task.numbers.get((function, *args)))
        return self.values.get((function, *args)) if number is None else plain_number(number)

    def with_values(self, values: dict[Fact, Any]) -> StoredState:
        """Return the state with these values in place of its own."""
        changed = copy(self)
        changed.values = self.values | values
        return changed


class MomentRecorder:
    """Makes the `Moment` of each step of a plan, while the plan is replayed.

    Give `after_step` to a replay without time, whose plan must be in time order, or `after_event`
    to one with. `moments` has them by the step's number, with the initial state as 0.
    """

    def __init__(self, task: Task, plan: Plan) -> None:
        self._task, self._plan = task, plan
        self._starts: dict[int, tuple[StoredState, StoredState]] = {}
        """The states around the start of each running step."""
        self.moments: dict[int, Moment] = {}
        self.state: StoredState | None = None
        """The latest state."""

    def after_step(self, evaluator: StateEvaluator) -> StoredState:
        """Note and return the initial state, or the state after the next step."""
        before, self.state = self.state, StoredState(self._task, evaluator, self.state)
        number = len(self.moments)
        self.moments[number] = self._moment(number, before or self.state, self.state)
        return self.state

    def after_event(self, event: Event | None, evaluator: StateEvaluator) -> StoredState:
        """Note and return the initial state, or the state after an event."""
        before, now = self.state, StoredState(self._task, evaluator, self.state)
        self.state = now
        if event is None or before is None:
            self.moments[0] = self._moment(0, now, now)
        elif event.kind == "step":
            self.moments[event.position + 1] = self._moment(event.position + 1, before, now)
        elif event.kind == "start":
            self._starts[event.position + 1] = before, now
        elif event.kind == "end":
            self.moments[event.position + 1] = self._durative(event.position + 1, before, now)
        return now

    def _durative(self, number: int, before_end: StoredState, after: StoredState) -> Moment:
        """A step's writes are those of its start, and then those of its end."""
        (before, after_start), step = self._starts.pop(number), self._plan.steps[number - 1]
        start = next(each.start for each in self._task.duratives if each.start.name == step.action)
        called = {call.atom.predicate for call in start.calls}
        functions = {
            t.function for a in self._task.attachments if a.name in called for t in a.writes
        }
        early, late = dict[Fact, Any](), dict[Fact, Any]()
        for write in step.writes:
            is_early = write.term[0] in functions and write.term not in early
            is_early = is_early and after_start.values.get(write.term) == write.value
            (early if is_early else late)[write.term] = write.value
        events = (
            replace(self._moment(number, *states), writes=writes)
            for writes, states in ((early, (before, after_start)), (late, (before_end, after)))
            if writes
        )
        return replace(self._moment(number, before, after), events=tuple(events))

    def whole_plan(
        self, written: Task, runtime: Runtime, failing: int | None = None
    ) -> list[Moment]:
        """Return the moments in order, each with the steps that it must follow.

        They end with the step that is `failing`, if one is.
        """
        if self.state is None:
            return []
        steps = self._plan.steps[: failing or max(self.moments)]
        order = needed_order(written, steps[: len(steps) - bool(failing)], runtime.judged_effects())
        order += [set(range(len(steps) - 1))] * bool(failing)
        found = [self.moments[0]]
        for number, earlier in enumerate(order, 1):
            moment = self.moments.get(number) or self._unfinished(number, self.state, failing)
            step = steps[number - 1]
            if written.extensions and step.start is not None and step.duration is not None:
                # A block may give times to steps that are not durative.
                start, end = float(step.start), float(step.start + step.duration)
                moment = replace(moment, start=start, end=end)
            follows = frozenset(index + 1 for index in earlier)
            found.append(replace(moment, follows=follows, fails=number == failing))
        return found

    def _unfinished(self, number: int, state: StoredState, failing: int | None) -> Moment:
        """The failing step is taken at its word as to what it writes. Others have written none."""
        before = self._starts.get(number, (state,))[0]
        if number != failing:
            return replace(self._moment(number, before, before), writes={})
        after = state.with_values({w.term: w.value for w in self._plan.steps[number - 1].writes})
        moment = self._moment(number, before, after)
        has_event = number in self._starts and moment.writes
        return (
            replace(moment, events=(self._moment(number, state, after),)) if has_event else moment
        )

    def _moment(self, number: int, before: StoredState, after: StoredState) -> Moment:
        task, plan = self._task, self._plan
        states = State(before), State(after), tuple(sorted(task.fluents))
        if not number:
            return Moment(None, (), *states)
        step = plan.steps[number - 1]
        args = (Object(n, task.values.get(n, plan.values.get(n))) for n in step.args)
        start = step.start if task.is_temporal else None
        is_durative = any(each.start.name == step.action for each in task.duratives)
        return Moment(
            step.action,
            tuple(args),
            *states,
            writes={write.term: write.value for write in step.writes},
            start=None if start is None else float(start),
            end=None if start is None else float(start + is_durative * (step.duration or 0)),
        )
