"""CP-SAT models written for the traverse domain alone: route first, schedule second.

`Routing` picks a route with the days pooled, so its bound holds for every plan. `Scheduling` places
targets, chores, waits and nights along one route. One model for both scored about a third less.
"""

from __future__ import annotations

import time
from itertools import pairwise, permutations
from typing import Any

from ortools.sat.python import cp_model
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path

from pddlx.language import Plan, Step

from .traverse import DAYLIGHT, Traverse

_SCALE = 3600
"""A multiple of every chore's ideal gap, which makes the score whole."""
_WORKERS = 8
"""With fewer, CP-SAT leaves out its neighbourhood searches."""
_SHARE_OF_THE_DAYS = 0.97
"""What the route may plan to use, since no day is filled exactly."""

State = tuple[Any, Any, Any]
"""The time, the energy and the day."""


class _Model:
    def __init__(self, traverse: Traverse) -> None:
        self.t, self.m, self.solver = traverse, cp_model.CpModel(), cp_model.CpSolver()
        self.horizon = traverse.days * DAYLIGHT
        self.studies = [self.m.new_bool_var("") for _ in traverse.targets]
        self.spent = [
            (t.minutes * x, t.drain * x) for t, x in zip(self.t.targets, self.studies, strict=True)
        ]
        self.score: list[Any] = []
        for kind, (utility, most) in enumerate(traverse.sets):
            # The utilities fall, so the best assignment of ranks is the one by weight.
            own = [
                (t, x) for t, x in zip(self.t.targets, self.studies, strict=True) if t.kind == kind
            ]
            ranks = [[self.m.new_bool_var("") for _ in utility] for _ in own]
            for (target, studied), row in zip(own, ranks, strict=True):
                self.m.add(sum(row) == studied)
                self.score += [
                    _SCALE * target.interest * u * x for u, x in zip(utility, row, strict=True)
                ]
            for rank in range(len(utility)):
                self.m.add(
                    sum(row[rank] for row in ranks)
                    <= (most - rank if rank == len(utility) - 1 else 1)
                )

    def number(self, most: int) -> Any:
        return self.m.new_int_var(0, most, "")

    def solve(self, seconds: float, seed: int, share: float = 1) -> bool:
        self.m.add(sum(minutes for minutes, _ in self.spent) <= int(share * self.horizon))
        self.m.add(
            sum(drain for _, drain in self.spent) <= int(share * self.t.battery * self.t.days)
        )
        self.m.maximize(sum(self.score))
        settings = self.solver.parameters
        settings.max_time_in_seconds, settings.num_workers, settings.random_seed = (
            max(seconds, 0.1),
            _WORKERS,
            seed,
        )
        return self.solver.solve(self.m) in (cp_model.OPTIMAL, cp_model.FEASIBLE)


class Routing(_Model):
    def __init__(self, traverse: Traverse) -> None:
        super().__init__(traverse)
        m, sites, last = self.m, range(traverse.sites), traverse.sites - 1
        ends, lengths = zip(*traverse.roads.items(), strict=True)
        graph = coo_array((lengths, tuple(zip(*ends, strict=True))), (traverse.sites,) * 2)
        far, self._before = shortest_path(graph.tocsr(), directed=False, return_predecessors=True)
        visits = [m.new_bool_var("") for _ in sites]
        self._arcs = {
            (a, b): m.new_bool_var("") for a, b in permutations(sites, 2) if a != last and b
        }
        loops = [(site, site, ~visits[site]) for site in sites]
        m.add_circuit(
            [*((*pair, arc) for pair, arc in self._arcs.items()), (last, 0, True), *loops]
        )
        driving = self.number(self.horizon)
        m.add(driving >= sum(int(far[pair]) // 2 * arc for pair, arc in self._arcs.items()))
        self.spent.append((driving, driving))
        for target, studied in zip(traverse.targets, self.studies, strict=True):
            m.add_implication(studied, visits[target.site])
        for chore in traverse.chores:
            count, fit = self.number(chore.most), self.number(chore.most * chore.every)
            m.add(fit <= chore.every * count)
            m.add(fit <= (self.horizon if chore.of == "time" else 2 * driving))
            self.spent.append((chore.minutes * count, chore.drain * count))
            self.score.append(_SCALE // chore.every * chore.utility * fit)

    def _path(self, a: int, b: int) -> list[int]:
        return [] if a == b else [*self._path(a, int(self._before[a, b])), b]

    def route(self) -> list[int]:
        following = {a: b for (a, b), arc in self._arcs.items() if self.solver.value(arc)}
        route = [site := 0]
        while site in following:
            route += self._path(site, following[site])
            site = following[site]
        return route


class Scheduling(_Model):
    """Each site of the route has some turns. A turn is: sleep, each chore after a wait, studies."""

    def __init__(self, traverse: Traverse, route: list[int]) -> None:
        super().__init__(traverse)
        self._turns: list[dict[str, Any]] = []
        state, odometer = (0, traverse.battery, 0), 0
        for before, site in pairwise([None, *route]):
            if before is not None:
                length = traverse.roads[min(before, site), max(before, site)]
                state, odometer = (
                    self._work(state, state[0], length // 2, length // 2),
                    odometer + length,
                )
                self.spent.append((length // 2, length // 2))
            here = [i for i, target in enumerate(traverse.targets) if target.site == site]
            for number in range(2 + len(here) // 3):
                turn = {"site": site, "from": None if number else before, "odometer": odometer}
                turn["studies"] = {i: self.m.new_bool_var("") for i in here}
                state = self._turn(turn, state)
        for i, studied in enumerate(self.studies):
            self.m.add(studied == sum(turn["studies"].get(i, 0) for turn in self._turns))
        for number in range(len(traverse.chores)):
            self._chore(number)

    def _state(self) -> State:
        clock, day = self.number(self.horizon), self.number(self.t.days - 1)
        self.m.add(clock <= DAYLIGHT * (day + 1))
        return clock, self.number(self.t.battery), day

    def _work(self, state: State, start: Any, minutes: Any, drain: Any) -> State:
        clock, energy = self.number(self.horizon), self.number(self.t.battery)
        self.m.add(clock == start + minutes)
        self.m.add(clock <= DAYLIGHT * (state[2] + 1))
        self.m.add(energy == state[1] - drain)
        return clock, energy, state[2]

    def _turn(self, turn: dict[str, Any], before: State) -> State:
        m, sleeps, state = self.m, self.m.new_bool_var(""), self._state()
        m.add(state[2] == before[2] + sleeps)
        m.add(state[0] >= before[0])
        m.add(state[0] >= DAYLIGHT * state[2])
        m.add(state[1] <= before[1]).only_enforce_if(~sleeps)
        turn |= {"sleeps": sleeps, "day": state[2], "chores": []}
        for chore in self.t.chores:
            does, start = m.new_bool_var(""), self.number(self.horizon)
            m.add(start >= state[0])
            turn["chores"].append((does, start))
            self.spent.append((chore.minutes * does, chore.drain * does))
            state = self._work(state, start, chore.minutes * does, chore.drain * does)
        own = [(self.t.targets[i], x) for i, x in turn["studies"].items()]
        self._turns.append(turn)
        return self._work(
            state, state[0], sum(t.minutes * x for t, x in own), sum(t.drain * x for t, x in own)
        )

    def _chore(self, number: int) -> None:
        m, chore = self.m, self.t.chores[number]
        items = [[m.new_bool_var("") for _ in self._turns] for _ in range(chore.most)]
        previous, was_done = 0, True
        for places in items:
            done, mark = m.new_bool_var(""), self.number(2 * self.horizon)
            m.add(sum(places) == done)
            m.add_implication(done, was_done)
            for turn, here in zip(self._turns, places, strict=True):
                now = turn["chores"][number][1] if chore.of == "time" else turn["odometer"]
                m.add(mark == now).only_enforce_if(here)
            m.add_linear_constraint(mark - previous, chore.low, chore.high).only_enforce_if(done)
            fit = self.number(chore.every)
            m.add(fit <= chore.every * done)
            m.add(fit <= mark - previous).only_enforce_if(done)
            m.add(fit <= 2 * chore.every - mark + previous).only_enforce_if(done)
            self.score.append(_SCALE // chore.every * chore.utility * fit)
            previous, was_done = mark, done
        for at, turn in enumerate(self._turns):
            m.add(sum(places[at] for places in items) == turn["chores"][number][0])

    def plan(self) -> Plan:
        """A wait is written only where a chore follows it."""
        value, steps, clock = self.solver.value, list[Step](), 0
        for turn in self._turns:
            site, before = turn["site"], turn["from"]
            if before is not None:
                steps.append(Step("drive", (f"s{before}", f"s{site}")))
                clock += self.t.roads[min(before, site), max(before, site)] // 2
            if value(turn["sleeps"]):
                steps.append(Step("sleep"))
                clock = DAYLIGHT * value(turn["day"])
            for chore, (does, start) in zip(self.t.chores, turn["chores"], strict=True):
                if value(does):
                    steps += [Step("wait", (str(value(start) - clock),))] * (value(start) > clock)
                    steps.append(Step("do", (chore.name,)))
                    clock = value(start) + chore.minutes
            for i in (i for i, studied in turn["studies"].items() if value(studied)):
                steps.append(Step("study", (f"t{i}", f"s{site}")))
                clock += self.t.targets[i].minutes
        return Plan(tuple(steps))


def solve(traverse: Traverse, seconds: float, seed: int) -> Plan | None:
    """Building the models counts towards the time."""
    end, routing = time.perf_counter() + seconds, Routing(traverse)
    if not routing.solve(seconds / 5, seed, _SHARE_OF_THE_DAYS):
        return None
    scheduling = Scheduling(traverse, routing.route())
    return scheduling.plan() if scheduling.solve(end - time.perf_counter(), seed) else None


def bound(traverse: Traverse, seconds: float) -> float:
    """No plan scores more."""
    routing = Routing(traverse)
    routing.solve(seconds, 0)
    return routing.solver.best_objective_bound / _SCALE
