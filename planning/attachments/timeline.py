"""A sequence of steps, as the checks and choices that depend on values."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from ...language.model import Fact
from ...language.plan import Step
from .learned_constraints import Nogood, NogoodStep
from .transitions import EffectCall, TransitionModel
from .views import VALUE, Facts, Key, StateView

Writers = Mapping[Fact, tuple[int, int]]
"""For each term, the event that wrote it last, and which of its outputs that was."""


@dataclass(eq=False)
class TimelineEvent:
    """A `call` to choose for, or else a check that `passes`. `seen` is all that it has read."""

    index: int
    """Of its step. The goal comes after the last."""
    facts: Facts
    writers: Writers
    call: EffectCall | None = None
    passes: Callable[[StateView], bool] = lambda _: True
    seen: set[Key] = field(default_factory=set)


class Timeline:
    """The events of a sequence of steps, and the facts before each step.

    `failed` has the checks that read no values and rule the sequence out.
    """

    def __init__(self, steps: TransitionModel, plan: Sequence[Step]) -> None:
        self._steps, self.plan = steps, plan
        self.events: list[TimelineEvent] = []
        self.states: list[tuple[Facts, Writers]] = []
        self.failed: list[TimelineEvent] = []
        self._decided_by: list[set[Key]] = []
        facts, writers = steps.initial, dict[Fact, tuple[int, int]]()
        for index, step in enumerate([*plan, None]):
            self.states.append((facts, writers))
            binding = steps.binding(step) if step else {}
            checks = steps.checks[step.action] if step else steps.goal
            tests = [(partial(c.holds, binding), c.geometric) for c in checks if c.attached]
            if step and (reads := steps.cost_reads(steps.actions[step.action])):
                tests.append((partial(self._has_cost, step), bool(reads & steps.geometric)))
            for passes, geometric in tests:
                event, view = TimelineEvent(index, facts, writers, None, passes), self.plain(facts)
                if geometric:
                    self.events.append(event)
                elif not passes(view):
                    # The later steps are checked all the same, to learn more in this round.
                    event.seen.update(view.seen)
                    self.failed.append(event)
                    break
            if step:
                view, later = self.plain(facts), dict(writers)
                for call in steps.calls(step, view):
                    later.update({term: (len(self.events), i) for i, term in enumerate(call.terms)})
                    self.events.append(TimelineEvent(index, facts, writers, call))
                self._decided_by.append(set(view.seen))
                facts, writers = steps.after(step, view), later

    def _has_cost(self, step: Step, view: StateView) -> bool:
        return self._steps.cost(step, view) is not None

    def plain(self, facts: Facts) -> StateView:
        """A view of some facts, with the initial values."""
        return StateView(facts, self._steps.task.initial_values.get)

    def view(self, facts: Facts, writers: Writers, chosen: Sequence[Sequence[Any]]) -> StateView:
        """`chosen` has the outputs of each event. The view keeps them as they are now."""
        values = {term: chosen[event][output] for term, (event, output) in writers.items()}
        initial = self._steps.task.initial_values
        return StateView(facts, lambda term: values[term] if term in values else initial.get(term))

    def sources(self, event: TimelineEvent, view: StateView) -> int:
        """Note what was read, and return the events that wrote it, as a bit set."""
        event.seen.update(view.seen)
        terms = ((name, *args) for kind, name, args in view.seen if kind is VALUE)
        return sum({1 << event.writers[term][0] for term in terms if term in event.writers})

    def nogood(self, involved: Iterable[TimelineEvent], proved: bool) -> Nogood:
        """Covers every plan in which these events read the same things from the same sources."""
        keys: dict[int, set[Key]] = {}
        for event in involved:
            keys.setdefault(event.index, set()).update(event.seen)
        watched = frozenset(
            (n, *args) for seen in keys.values() for kind, n, args in seen if kind is VALUE
        )
        last = max(keys)
        for event in self.events:
            if (
                event.call
                and event.index <= last
                and (event.index in keys or watched & set(event.call.terms))
            ):
                keys.setdefault(event.index, set()).update(
                    *self._decided_by[event.index : event.index + 1]
                )
        return Nogood(
            tuple(self.link(index, keys[index]) for index in sorted(keys)), watched, proved
        )

    def link(self, index: int, keys: Iterable[Key]) -> NogoodStep:
        """The step of this index, with what reading those keys finds before it."""
        view = self.plain(self.states[index][0])
        context = frozenset((key, view.peek(key)) for key in keys if key[0] is not VALUE)
        return NogoodStep(self.plan[index] if index < len(self.plan) else None, context)


def without_step(model: TransitionModel, plan: Sequence[Step], index: int) -> list[Step] | None:
    """The plan without one step and all that then cannot run, or `None` if it misses the goal.

    The attachments are taken on trust, and the steps lose their writes.
    """
    facts, kept = model.initial, list[Step]()
    for step in (*plan[:index], *plan[index + 1 :], None):
        view = StateView(facts, model.task.initial_values.get)
        checks, binding = (
            (model.checks[step.action], model.binding(step)) if step else (model.goal, {})
        )
        if all(check.attached or check.holds(binding, view) for check in checks):
            if step is None:
                return kept
            facts = model.after(step, view)
            kept.append(Step(step.action, step.args))
    return None
