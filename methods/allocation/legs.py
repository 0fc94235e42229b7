"""Explores each agent's own states, and finds the cheapest way from each job to each other."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from ...language import Step
from ...language.model import Fact
from ...seams.blocks import input_error
from ...seams.executives import Change, ExecutionModel, Snapshot
from ...seams.solvers import Meter
from .independence import Division, show
from .routing import Routes, Routing, Table

MOST_STATES = 50_000
MOST_STOPS = 1_000
_LARGEST_SUM = 2**30
"""Z3 keeps the weights of a pseudo-Boolean constraint in 32 bits."""


class _Transition(NamedTuple):
    """A step that `is_guarded` needs its job to be undone, so it cannot be taken in passing."""

    step: Step
    cost: Fraction
    target: int
    job: Fact | None
    is_guarded: bool


@dataclass
class _Graph:
    """An agent's transitions by state. It starts in state 0, and must end in one of `ends`."""

    transitions: list[list[_Transition]] = field(default_factory=list)
    ends: set[int] = field(default_factory=set)

    def __iter__(self) -> Iterator[_Transition]:
        return (each for own in self.transitions for each in own)


_Stop = tuple[Fact | None, int]
"""A job and the state after it. The start and the end of a route are `_TERMINAL`."""
_TERMINAL: _Stop = None, 0


class Legs:
    """The `routing` of a division, and the way back from routes to steps.

    One unit of the routing costs `unit`. That `is_exact` unless the costs had to be rounded.
    """

    def __init__(self, model: ExecutionModel, division: Division, meter: Meter) -> None:
        self._model, self._division, self._meter = model, division, meter
        self._graphs = graphs = [self._explore(agent) for agent in division.agents]
        self._require_uniform_guards()
        self._scale = math.lcm(*{each.cost.denominator for graph in graphs for each in graph})
        self.jobs = self._hardest_first()
        number = {job: index for index, job in enumerate(self.jobs)}
        self._stops: list[list[_Stop]] = []
        costs: list[list[list[int | None]]] = []
        for agent, graph in zip(division.agents, graphs, strict=True):
            found = sorted({(number[t.job], t.target) for t in graph if t.job})
            if len(found) > MOST_STOPS:
                raise input_error(f"{agent} has over {MOST_STOPS:,} ways to end a job")
            self._stops.append(stops := [_TERMINAL, *((self.jobs[j], s) for j, s in found)])
            costs.append([self._row(graph, stop, stops) for stop in stops])
        known = {cost for table in costs for row in table for cost in row if cost}
        exact, most = math.gcd(*known) or 1, max(known, default=0)
        unit = max(exact, -(-most * (len(self.jobs) + 1) * len(graphs) // _LARGEST_SUM))
        self.unit, self.is_exact = Fraction(unit, self._scale), unit == exact
        tables = [
            Table(
                [-1 if job is None else number[job] for job, _ in stops],
                [[cost and (2 * cost + unit) // (2 * unit) for cost in row] for row in table],
            )
            for stops, table in zip(self._stops, costs, strict=True)
        ]
        self.routing = Routing(len(self.jobs), tables)

    def impossible(self) -> Iterator[str]:
        """Yield a finding for each job that no agent can do, and each own goal out of reach."""
        done = {job for stops in self._stops for job, _ in stops}
        yield from (f"no agent can achieve {show(job)}" for job in self.jobs if job not in done)
        for agent, graph in zip(self._division.agents, self._graphs, strict=True):
            if not graph.ends:
                why = self._model.why_false(self._model.start, self._division.own_goals[agent], {})
                yield f"{agent} cannot reach its part of the goal: {why}"

    def steps(self, routes: Routes) -> list[list[tuple[Step, Fraction]]]:
        """Return each agent's steps with their costs."""
        plans: list[list[tuple[Step, Fraction]]] = []
        for graph, stops, route in zip(self._graphs, self._stops, routes, strict=True):
            plans.append([])
            for a, b in pairwise([0, *route, 0]):
                arrivals, parents = self._search(graph, stops[a][1])
                _, state, last = arrivals[stops[b]]
                path = [last] if last else []
                while state in parents:
                    state, transition = parents[state]
                    path.append(transition)
                plans[-1] += [(each.step, each.cost) for each in reversed(path)]
        return plans

    def _explore(self, agent: str) -> _Graph:
        model, graph, jobs = self._model, _Graph(), set(self._division.jobs)
        # A state is kept as its difference from the start, since the static facts are many.
        changes, numbers = [Change()], {_key(Change()): 0}
        for number, own in enumerate(changes):
            self._meter.check()
            state = model.start.changed(own)
            if model.holds(state, self._division.own_goals[agent]):
                graph.ends.add(number)
            graph.transitions.append([])
            for step, change, guards in list(self._applicable(state, agent)):
                after = self._after(own, change)
                done = sorted(change.adds & jobs)
                if guards and not done and _key(after) == _key(own):
                    continue
                self._require_routable(step, change, done, guards - jobs)
                if (target := numbers.setdefault(_key(after), len(changes))) == len(changes):
                    changes.append(after)
                job, cost = done[0] if done else None, Fraction(str(change.cost))
                graph.transitions[-1].append(_Transition(step, cost, target, job, bool(guards)))
            if len(changes) > MOST_STATES:
                hint = "(:allocate ...) lists them all, so leave it out or track less of each agent"
                raise input_error(f"{agent} has over {MOST_STATES:,} states", None, hint)
        return graph

    def _applicable(self, state: Snapshot, agent: str) -> Iterator[tuple[Step, Change, set[Fact]]]:
        model, division = self._model, self._division
        for action in model.task.actions:
            doer = next(v for v in action.parameters if v.name == division.doers[action.name])
            if model.task.types_of(model.task.objects[agent]).isdisjoint(doer.types):
                continue
            others = [variable for variable in action.parameters if variable is not doer]
            found = model.evaluator(state).solutions(
                others, action.precondition, True, {doer.name: agent}
            )
            for args in sorted({tuple(b[v.name] for v in action.parameters) for b in found}):
                step = Step(action.name, args)
                get, atoms = model.bind(step)[1].get, division.guards[action.name]
                for change in model.outcomes(state, step):
                    yield step, change, {(a.predicate, *map(get, a.args, a.args)) for a in atoms}

    def _after(self, own: Change, change: Change) -> Change:
        start, tracked = self._model.start, self._division.tracked
        adds = frozenset(fact for fact in change.adds if fact[0] in tracked)
        deletes = frozenset(fact for fact in change.deletes if fact[0] in tracked)
        terms = {**own.terms, **{t: v for t, v in change.terms.items() if t[0] in tracked}}
        return replace(
            own,
            adds=(own.adds - deletes | adds) - start.facts,
            deletes=(own.deletes | deletes & start.facts) - adds,
            terms={term: value for term, value in terms.items() if start.terms.get(term) != value},
        )

    def _require_routable(
        self, step: Step, change: Change, jobs: Sequence[Fact], other_guards: set[Fact]
    ) -> None:
        if jobs[1:]:
            problem = f"achieves both {show(jobs[0])} and {show(jobs[1])}"
        elif other_guards:
            problem = f"can be done only once, though {show(min(other_guards))} is no goal"
        elif change.cost < 0:
            problem = "has a negative cost"
        else:
            return
        hint = "(:allocate ...) cannot divide such steps among agents"
        raise input_error(f"{step} {problem}", self._model.actions[step.action].place, hint)

    def _require_uniform_guards(self) -> None:
        transitions = [each for graph in self._graphs for each in graph if each.job]
        guarded = {each.job: each.step for each in transitions if each.is_guarded}
        for each in transitions:
            if each.job and each.job in guarded and not each.is_guarded:
                message = f"{each.step} may hinder {guarded[each.job]} through {show(each.job)}"
                hint = "let all the actions that achieve it need it to be false, or none"
                raise input_error(message, self._model.actions[each.step.action].place, hint)

    def _hardest_first(self) -> list[Fact]:
        """Symmetry between agents is broken on the first jobs, and far ones break it best."""
        nearest: dict[Fact | None, int] = {}
        for graph in self._graphs:
            for (job, _), (cost, _, _) in self._search(graph, 0)[0].items():
                nearest[job] = min(nearest.get(job, cost), cost)
        return sorted(self._division.jobs, key=lambda job: -nearest.get(job, 0))

    def _row(self, graph: _Graph, origin: _Stop, stops: Sequence[_Stop]) -> list[int | None]:
        self._meter.check()
        arrivals = self._search(graph, origin[1])[0]
        return [
            arrivals[stop][0]
            if stop in arrivals and not (stop[0] and stop[0] == origin[0])
            else None
            for stop in stops
        ]

    def _search(
        self, graph: _Graph, origin: int
    ) -> tuple[
        dict[_Stop, tuple[int, int, _Transition | None]], dict[int, tuple[int, _Transition]]
    ]:
        """Dijkstra's algorithm gives each stop's cost, last state and last step, and the tree."""
        arrivals: dict[_Stop, tuple[int, int, _Transition | None]] = {}
        parents: dict[int, tuple[int, _Transition]] = {}
        best, queue = {origin: 0}, [(0, origin)]
        while queue:
            cost, state = heapq.heappop(queue)
            if cost > best[state]:
                continue
            if state in graph.ends:
                arrivals.setdefault(_TERMINAL, (cost, state, None))
            for each in graph.transitions[state]:
                total = cost + each.cost.numerator * (self._scale // each.cost.denominator)
                stop = each.job, each.target
                if each.job and (stop not in arrivals or total < arrivals[stop][0]):
                    arrivals[stop] = total, state, each
                if not each.is_guarded and total < best.get(each.target, math.inf):
                    best[each.target], parents[each.target] = total, (state, each)
                    heapq.heappush(queue, (total, each.target))
        return arrivals, parents


def _key(change: Change) -> object:
    return change.adds, change.deletes, frozenset(change.terms.items())
