"""Searches real states, values included, and asks the plugins as it goes.

It takes over where rounds cannot end: when steps can be repeated for ever, when a cost depends on
values, or when attachments decide too many effects. It knows a state that it has seen before.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from heapq import heappop, heappush
from itertools import count, product
from typing import Any

from ...language.model import TRUE, Fact
from ...language.plan import Step, Write
from ..amounts import Number
from ..limits import Meter, Pausing
from ..search.relaxation import Relaxation
from ..search.space import Space, members
from .backtracker import as_writes
from .grounded import Grounded
from .optimism import optimistic
from .record import Record
from .steps import Call, Steps
from .views import Facts, View

_EFFORT_WEIGHT = 0.2
"""The weight of a step or a further alternative, so that no branch is followed for ever."""


@dataclass(eq=False, slots=True)
class _Node:
    facts: Facts
    values: dict[Fact, Any]
    cost: Number = 0
    effort: int = 0
    parent: _Node | None = None
    step: Step | None = None


class Forward:
    def __init__(
        self, steps: Steps, back: Callable[[Step], Step], record: Record, meter: Meter
    ) -> None:
        self._steps, self._back, self._record, self._meter = steps, back, record, meter

    def turns(self) -> Pausing[bool]:
        """Returns once it is proved that no plan costs less than the record's bound."""
        relaxed = optimistic(self._steps.task)
        # A fact that an attachment may delete must count as one that can become false.
        actions = (
            replace(
                a,
                effects=(
                    *a.effects,
                    *(replace(e, condition=TRUE) for e in a.effects if not e.adds),
                ),
            )
            for a in relaxed.actions
        )
        self._ground = Grounded(
            replace(relaxed, actions=tuple(actions)), self._steps.answers, self._meter
        ).ground
        self._space, self._relaxation = Space(self._ground), Relaxation(self._ground, None)
        self._atoms = {fact: atom for atom, fact in enumerate(self._ground.atoms)}
        if self._record.best is None:
            yield from self._search(greedy=True)
        if self._record.best is not None:
            yield from self._search(greedy=False)
        return True

    def _search(self, *, greedy: bool) -> Pausing[None]:
        """An entry of the queue is a source of successors, which is asked for one at a time."""
        steps, record, ticket = self._steps, self._record, count()
        start = _Node(steps.initial, dict(steps.task.initial_values))
        queue: list[tuple[Number, int, Number, int, Iterator[_Node | None]]] = [
            (0, 0, 0, 0, iter([start]))
        ]
        cheapest: dict[object, Number] = {}
        while queue and not (greedy and record.best):
            yield
            self._meter.work += 20
            priority, effort, least, _, source = heappop(queue)
            if least >= record.bound or (node := next(source, False)) is False:
                continue
            heappush(
                queue, (priority + _EFFORT_WEIGHT * greedy, effort + 1, least, next(ticket), source)
            )
            if not isinstance(node, _Node) or node.cost >= record.bound:
                continue
            key = (
                *node.facts.values(),
                frozenset(item for item in node.values.items() if item[1] is not None),
            )
            if key in cheapest and (greedy or cheapest[key] <= node.cost):
                continue
            cheapest[key], node.effort = node.cost, effort + 1
            if (estimate := self._estimate(node)) is None:
                continue
            if all(check.holds({}, View(node.facts, node.values.get)) for check in steps.goal):
                record.offer(_path(node), self._back)
            distance, preferred, applicable = estimate
            for operator in members(applicable):
                least = node.cost + self._ground.costs[operator]
                priority = (
                    distance - (preferred >> operator & 1) + _EFFORT_WEIGHT * node.effort
                    if greedy
                    else least
                )
                source = self._successors(node, self._ground.step(operator))
                heappush(queue, (priority, node.effort, least, next(ticket), source))

    def _estimate(self, node: _Node) -> tuple[float, int, int] | None:
        facts = ((name, *row) for name, rows in node.facts.items() for row in rows)
        state = self._space.state(self._atoms[fact] for fact in facts if fact in self._atoms)
        self._meter.work += 10 + len(self._atoms) // 4
        return self._relaxation.estimate(state)

    def _successors(self, node: _Node, step: Step) -> Iterator[_Node | None]:
        """`None` is a miss."""
        steps, view = self._steps, View(node.facts, node.values.get)
        binding = steps.binding(step)
        if not all(check.holds(binding, view) for check in steps.checks[step.action]):
            return
        if (cost := steps.cost(step, view)) is None:
            return
        facts = steps.after(step, view)
        for writes in self._combinations(steps.calls(step, view), view):
            if writes is None:
                yield None
                continue
            values = (
                node.values | {write.term: write.value for write in writes}
                if writes
                else node.values
            )
            yield _Node(facts, values, node.cost + cost, 0, node, replace(step, writes=writes))

    def _combinations(self, calls: list[Call], view: View) -> Iterator[tuple[Write, ...] | None]:
        """Takes one more alternative of each call in turn, and combines it with those so far."""
        answers, found = self._steps.answers, [list[tuple[Write, ...]]() for _ in calls]
        live = list(range(len(calls)))
        if not calls:
            yield ()
        for index in count():
            for which in list(live):
                name, args, terms = calls[which]
                try:
                    draft = answers.draft(name, args, view, index)
                except StopIteration:
                    live.remove(which)
                    if not found[which]:
                        return
                    continue
                if draft is None or (outputs := answers.refined(name, args, view, draft)) is None:
                    yield None
                    continue
                found[which].append(as_writes(terms, outputs, index + 1))
                for parts in product(*found[:which], found[which][-1:], *found[which + 1 :]):
                    yield sum(parts, ())
            if not live:
                return


def _path(node: _Node | None) -> list[Step]:
    steps: list[Step] = []
    while node and node.step:
        steps.append(node.step)
        node = node.parent
    return steps[::-1]
