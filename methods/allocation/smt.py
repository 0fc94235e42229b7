"""Solves the routing problem with Z3.

The paper gives each robot an integer position and a real distance for each step. Here each leg is a
Boolean and each length a pseudo-Boolean sum, which Z3's SAT core decides much sooner.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations, pairwise

import z3

from ...seams.solvers import Meter
from .routing import Incumbent, Routes, Routing, Table, follow

_BUDGET = 30_000_000
"""In Z3's own units of work, which do not depend on the machine."""

_Sum = list[tuple[str, int]]
"""Boolean variables with their weights."""


def search(incumbent: Incumbent, meter: Meter, is_budgeted: bool) -> bool:
    """Improve the incumbent, and return whether it is proved optimal, or that no routes exist."""
    formula = _Formula(incumbent.routing, meter, _BUDGET if is_budgeted else None)
    everything = [term for length in formula.lengths for term in length]
    formula.solver.push()
    while True:
        if value := incumbent.value:
            formula.limit(formula.lengths, value[0] - 1)
        if (answer := formula.check()) != z3.sat:
            break
        incumbent.offer(formula.routes())
    if answer != z3.unsat or not value:
        return answer == z3.unsat
    incumbent.bound = value[0]
    formula.solver.pop()
    formula.limit(formula.lengths, value[0])
    while value := incumbent.value:
        formula.limit([everything], value[1] - 1)
        if (answer := formula.check()) != z3.sat:
            break
        incumbent.offer(formula.routes())
    return answer == z3.unsat


class _Formula:
    """The constraints are written as SMT-LIB text, since Z3's Python objects are slow to build."""

    def __init__(self, routing: Routing, meter: Meter, budget: int | None) -> None:
        self._routing, self._meter, self._budget = routing, meter, budget
        self._context = z3.Context()
        self.solver = z3.SolverFor("QF_FD", ctx=self._context)
        self._names: set[str] = set()
        self._undeclared: list[str] = []
        self.lengths: list[_Sum] = []
        for agent, table in enumerate(routing.tables):
            self.lengths.append([])
            self._add(self._route(agent, table))
        self._add(self._jobs())

    def _variable(self, kind: str, *numbers: int) -> str:
        if (name := "_".join([kind, *map(str, numbers)])) not in self._names:
            self._names.add(name)
            self._undeclared.append(name)
        return name

    def _add(self, constraints: Iterable[str]) -> None:
        text = "".join(f"(assert {each})" for each in constraints)
        declared = "".join(f"(declare-const {name} Bool)" for name in self._undeclared)
        self._undeclared.clear()
        self._meter.check()
        self.solver.from_string(declared + text)

    def _before(self, one: int, other: int) -> str:
        name = self._variable("before", min(one, other), max(one, other))
        return name if one < other else f"(not {name})"

    def _route(self, agent: int, table: Table) -> Iterator[str]:
        entering: dict[int, dict[int, list[str]]] = defaultdict(lambda: defaultdict(list))
        leaving: dict[int, list[str]] = defaultdict(list)
        for a, b, cost in table.arcs():
            leg = self._variable("leg", agent, a, b)
            entering[b][cost].append(leg)
            leaving[a].append(leg)
            if a and b:
                yield f"(=> {leg} {self._before(table.jobs[a], table.jobs[b])})"
        yield self._variable("stop", agent, 0)
        for stop in range(len(table.jobs)):
            made, by_cost = self._variable("stop", agent, stop), entering[stop]
            yield _exactly_one([f"(not {made})", *leaving[stop]])
            yield _exactly_one([f"(not {made})", *(x for legs in by_cost.values() for x in legs)])
            # The cost of arriving is counted in rungs, each saying that it is at least so much. So
            # the sum bounds a route as soon as its stops are known, and before its legs are.
            below = made
            for lower, cost in pairwise([0, *sorted(by_cost)]):
                rung = made
                if cost > min(by_cost):
                    rung = self._variable("costs", agent, stop, cost)
                    yield f"(=> {rung} {below})"
                    yield f"(=> {below} (or {rung} {' '.join(by_cost[lower])}))"
                yield from (f"(=> {leg} {rung})" for leg in by_cost[cost])
                self.lengths[agent] += [(rung, cost - lower)] * (cost > lower)
                below = rung

    def _jobs(self) -> Iterator[str]:
        tables, jobs = self._routing.tables, range(self._routing.job_count)

        def stops(agent: int, wanted: range) -> list[str]:
            found = (stop for stop, job in enumerate(tables[agent].jobs) if job in wanted)
            return [self._variable("stop", agent, stop) for stop in found]

        for job in jobs:
            own = range(job, job + 1)
            yield _exactly_one([name for agent in range(len(tables)) for name in stops(agent, own)])
            for first, second in self._routing.twins():
                earlier = " ".join(stops(first, range(job)))
                yield from (f"(=> {name} (or false {earlier}))" for name in stops(second, own))
        # Legs follow one total order of the jobs, which rules out circles.
        for a, b, c in combinations(jobs, 3):
            yield f"(or {self._before(a, b)} {self._before(b, c)} {self._before(c, a)})"
            yield f"(or {self._before(b, a)} {self._before(c, b)} {self._before(a, c)})"

    def limit(self, sums: Iterable[_Sum], most: int) -> None:
        self._add(_at_most(terms, most) for terms in sums)

    def check(self) -> z3.CheckSatResult:
        if (seconds := self._meter.remaining()) is not None:
            self.solver.set("timeout", min(int(seconds * 1000) + 1, 2**31))
        if self._budget is not None:
            counts = self.solver.statistics()
            spent = next((value for key, value in counts if key == "rlimit count"), 0)
            self.solver.set("rlimit", max(self._budget - int(spent), 1))
        self.solver.set("ctrl_c", False)
        return self.solver.check()

    def routes(self) -> Routes:
        model = self.solver.model()
        successors: list[dict[int, int]] = [{} for _ in self._routing.tables]
        for declaration in model.decls():
            kind, *numbers = declaration.name().split("_")
            if kind == "leg" and z3.is_true(model[declaration]):
                agent, a, b = map(int, numbers)
                successors[agent][a] = b
        return list(map(follow, successors))


def _exactly_one(names: list[str]) -> str:
    return f"((_ pbeq 1{' 1' * len(names)}) {' '.join(names)})" if names else "false"


def _at_most(terms: _Sum, most: int) -> str:
    if most < 0 or not terms:
        return "false" if most < 0 else "true"
    weights = " ".join(str(weight) for _, weight in terms)
    return f"((_ pble {most} {weights}) {' '.join(name for name, _ in terms)})"
