"""Gives the steps of a durative plan the earliest times at which no two events interfere.

An engine's own times may be floats, or may let two events coincide that PDDL 2.1 keeps apart. Only
their order is kept. The new times solve a simple temporal network (Dechter, Meiri and Pearl, 1991).
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from itertools import groupby, pairwise, product

from ...language.model import TOTAL_COST, Action, Fact, Task, Variable
from ...language.plan import Step
from ...validation.events import Event, event_reads, events_of, timed_changes
from ...validation.facts import FactStore
from ...validation.happenings import (
    ReadFinder,
    ReadSet,
    group_times,
    matches,
    term_key,
)

_SEPARATIONS = (Fraction(1, 100), Fraction(2, 1000), Fraction(1, 1000), Fraction(2, 10000))
"""The gaps between interfering events, as they are tried. VAL's default needs more than 0.001."""
_PLACES = 10**6
"""A duration that is no short decimal is rounded to six places."""
_FLOAT_ERROR = Fraction(1, 10**6)
"""The tolerance at which an engine's times are read."""
_MOST_PASSES = 200
_READS, _ASSIGNS, _SUMS = "reads", "assigns", "increases or decreases"

Edge = tuple[int, int]


def schedules(
    task: Task, steps: Sequence[Step], timed_at: Sequence[Fraction] = (), apart: Sequence[Edge] = ()
) -> Iterator[list[Step]]:
    """Yield ways to time an engine's steps, in the order in which to validate them.

    The last is the engine's own, with its times rounded. The steps must be the task's. If their
    times give only an order, `timed_at` says where in it each time of the timed entries falls.
    `apart` has pairs of indices of steps, of which the first must end before the second starts.
    """
    events = events_of(task, steps)
    times = [*timed_at, *(event.time for event in events[len(timed_at) :])]
    orders = [times]
    if task.timed or task.timed_numbers:
        # An event that coincides with a timed entry may fit only after it.
        pairs = zip(times, events, strict=True)
        orders.append([time - _FLOAT_ERROR * (event.step is None) for time, event in pairs])
    # Where `?duration` feeds a fluent, the direction of rounding can decide a later condition.
    roundings = [
        [_rounded(s.duration, how) for s in steps] for how in (round, math.ceil, math.floor)
    ]
    durative = {each.start.name for each in task.duratives}

    def timed(starts: Sequence[Fraction], durations: Sequence[Fraction]) -> list[Step]:
        made = (
            replace(step, start=start, duration=duration if step.action in durative else None)
            for step, start, duration in zip(steps, starts, durations, strict=True)
        )
        return sorted(made, key=lambda step: step.start or 0)

    for order in orders:
        network = _Network(task, steps, events, order)
        network.keep_apart(apart)
        for separation, durations in product(_SEPARATIONS, dict.fromkeys(map(tuple, roundings))):
            if (starts := network.earliest(durations, separation)) is not None:
                yield timed(starts, durations)
    yield timed([_rounded(step.start, round) for step in steps], roundings[0])


def _rounded(number: Fraction | None, how: Callable[[Fraction], int]) -> Fraction:
    """A float's error is taken off first, so that 0.9999999999999999 never becomes 0.999999."""
    units = (number or Fraction()) * _PLACES
    return Fraction(round(units) if abs(units - round(units)) < 1e-3 else how(units), _PLACES)


class _Network:
    """Which events must stay apart, and which must only keep their order.

    Every conditional effect is taken to fire, so each event reads the same values in all the
    schedules.
    """

    def __init__(
        self, task: Task, steps: Sequence[Step], events: list[Event], times: list[Fraction]
    ) -> None:
        self._task, self._events, self._store = task, events, FactStore(task)
        self._uses: dict[Fact, dict[int, set[str]]] = defaultdict(lambda: defaultdict(set))
        self._starts = {e.position: i for i, e in enumerate(events) if e.kind in ("step", "start")}
        finder = ReadFinder(task)
        actions = {action.name: action for action in task.snap_actions}
        bindings = [
            dict(zip((v.name for v in actions[s.action].parameters), s.args, strict=True))
            for s in steps
        ]
        self._note_changes(bindings)
        self._changed: dict[object, list[Fact]] = defaultdict(list)
        for fact in self._uses:
            self._changed[fact[0]].append(fact)
        reads = event_reads(task, finder)
        for index, event in enumerate(events):
            if event.step:
                own = reads[event.step.action, event.kind].bound(bindings[event.position])
                for fact in self._instances(own):
                    self._uses[fact][index].add(_READS)
        self._happening: dict[int, int] = {}
        self._rank = self._order(times)
        self._apart = set(self._interfering())
        self._in_order: set[Edge] = set()
        invariants = {
            d.start.name: [
                finder.of_condition(d.throughout),
                *(finder.of_condition(each.throughout, each.variables) for each in d.delayed),
            ]
            for d in task.duratives
        }
        for position, (step, binding) in enumerate(zip(steps, bindings, strict=True)):
            for each in invariants.get(step.action, ()):
                self._protect(self._starts[position], self._instances(each.bound(binding)))

    def _note_changes(self, bindings: list[dict[str, str]]) -> None:
        task, timed = self._task, timed_changes(self._task)
        ends = {action.name: action for action in task.snap_actions}
        starts = {each.start.name: each.start for each in task.duratives}
        for index, event in enumerate(self._events):
            if event.step is None:
                changes = timed[event.time]
            else:
                action = (starts if event.kind == "start" else ends)[event.step.action]
                changes = self._possible_changes(action, bindings[event.position], event.step)
            for how, fact in changes:
                self._uses[fact][index].add(how)

    def _possible_changes(
        self, action: Action, binding: dict[str, str], step: Step
    ) -> Iterator[tuple[str, Fact]]:
        for effect in action.effects:
            fact = (effect.atom.predicate, *effect.atom.args)
            for each in self._groundings(fact, effect.variables, binding):
                yield "adds" if effect.adds else "deletes", each
        for operator, term, _, variables, _ in action.updates:
            for each in self._groundings((term.function, *term.args), variables, binding):
                yield _SUMS if operator in ("increase", "decrease") else _ASSIGNS, term_key(each)
        if action.costs:
            yield _SUMS, term_key((TOTAL_COST,))
        if action.calls:
            yield from ((_ASSIGNS, term_key(write.term)) for write in step.writes)

    def _groundings(
        self, fact: Fact, variables: tuple[Variable, ...], binding: dict[str, str]
    ) -> Iterator[Fact]:
        used = [variable for variable in variables if variable.name in fact]
        for names in product(*(self._store.members(variable.types) for variable in used)):
            full = {**binding, **dict(zip((v.name for v in used), names, strict=True))}
            yield (fact[0], *[full.get(term, term) for term in fact[1:]])

    def _instances(self, reads: ReadSet) -> list[Fact]:
        """The facts that are read, and that some event changes."""
        found = [fact for fact in reads.facts if fact in self._uses]
        for pattern in reads.patterns:
            found += (f for f in self._changed[pattern[0]] if matches(pattern, f, self._store))
        return found

    def _order(self, times: list[Fraction]) -> dict[int, int]:
        """Each event's rank. Of those at one time, one that reads a fact precedes its changers."""
        groups = group_times(times, _FLOAT_ERROR)
        self._happening = {index: n for n, group in enumerate(groups) for index in group}
        sorters = [TopologicalSorter[int](dict.fromkeys(group, ())) for group in groups]
        for uses in self._uses.values():
            together = sorted(uses, key=self._happening.__getitem__)
            for number, run in groupby(together, self._happening.__getitem__):
                indices = list(run)
                readers = [index for index in indices if _READS in uses[index]]
                for index in (index for index in indices if uses[index] != {_READS}):
                    sorters[number].add(
                        index, *(r for r in readers if not self._same_step(r, index))
                    )
        order: list[int] = []
        for group, sorter in zip(groups, sorters, strict=True):
            try:
                order += list(sorter.static_order())
            except CycleError:
                order += group
        return {index: rank for rank, index in enumerate(order)}

    def _same_step(self, one: int, other: int) -> bool:
        """The timed entries count as one step, since no plan can move them."""
        return self._events[one].position == self._events[other].position

    def _interfering(self) -> Iterator[Edge]:
        """Each run of events that use a fact in one harmless way precedes the next run."""
        for uses in self._uses.values():
            before: list[int] = []
            run: list[int] = []
            for index in sorted(uses, key=self._rank.__getitem__):
                ways = uses[index]
                if run and (len(ways) > 1 or _ASSIGNS in ways or ways != uses[run[0]]):
                    before, run = run, []
                run.append(index)
                yield from ((one, index) for one in before)

    def _protect(self, start: int, facts: list[Fact]) -> None:
        """Keep what changes a step's invariant before it, within it or after it, as it was."""
        end, at = start + 1, self._happening
        changers = {i for fact in facts for i, ways in self._uses[fact].items() if ways != {_READS}}
        within = sorted((i for i in changers if at[start] < at[i] < at[end]), key=at.__getitem__)
        self._in_order.update((i, start) for i in changers if at[i] <= at[start])
        self._in_order.update((end, i) for i in changers if at[i] >= at[end] > at[start])
        self._apart.update(edge for i in within for edge in ((start, i), (i, end)))
        for one, other in pairwise(within):
            if at[one] == at[other]:
                self._in_order.update(((one, other), (other, one)))
            else:
                self._apart.add((one, other))

    def keep_apart(self, pairs: Sequence[Edge]) -> None:
        """Let the first step of each pair end before the second starts."""
        for first, second in pairs:
            start = self._starts[first]
            self._apart.add((start + (self._events[start].kind == "start"), self._starts[second]))

    def earliest(
        self, durations: Sequence[Fraction], separation: Fraction
    ) -> list[Fraction] | None:
        """The start of each step, or `None` if a deadline or a duration leaves no room."""
        events = self._events
        fixed = {i: event.time for i, event in enumerate(events) if event.step is None}
        scale = math.lcm(_PLACES, *(time.denominator for time in fixed.values()))
        gap = int(separation * scale)
        edges = [(a, b, gap) for a, b in self._apart if not self._same_step(a, b)]
        edges += [(a, b, 0) for a, b in self._in_order]
        for position, start in self._starts.items():
            if events[start].kind == "start":
                length = int(durations[position] * scale)
                edges += ((start, start + 1, length), (start + 1, start, -length))
        edges.sort(key=lambda edge: self._rank[edge[0]])
        times = [int(fixed.get(index, 0) * scale) for index in range(len(events))]
        for _ in range(min(len(events) + 1, _MOST_PASSES)):
            before = list(times)
            for one, other, least in edges:
                if times[other] < times[one] + least:
                    if other in fixed:
                        return None
                    times[other] = times[one] + least
            if times == before:
                return [Fraction(times[start], scale) for start in self._starts.values()]
        return None
