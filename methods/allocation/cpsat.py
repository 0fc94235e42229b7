"""Solves the routing problem with CP-SAT, as one circuit for each agent."""

from __future__ import annotations

import math
from itertools import pairwise

from ortools.sat.python import cp_model

from ...seams.solvers import Meter
from .routing import Incumbent, follow

_BUDGET = 10.0
"""In CP-SAT's deterministic seconds, which do not depend on the machine."""


def search(incumbent: Incumbent, meter: Meter, is_budgeted: bool) -> bool:
    """Improve the incumbent, and return whether it is proved optimal, or that no routes exist."""
    circuits = _Circuits(incumbent, meter, _BUDGET if is_budgeted else math.inf)
    if (status := circuits.minimise(circuits.longest)) != cp_model.OPTIMAL:
        return status == cp_model.INFEASIBLE
    return circuits.minimise(circuits.total) == cp_model.OPTIMAL


class _Circuits(cp_model.CpSolverSolutionCallback):
    def __init__(self, incumbent: Incumbent, meter: Meter, budget: float) -> None:
        super().__init__()
        self._incumbent, self._meter, self._budget = incumbent, meter, budget
        self._model = model = cp_model.CpModel()
        routing = incumbent.routing
        most = max((cost for table in routing.tables for _, _, cost in table.arcs()), default=0)
        self.longest = model.new_int_var(0, most * (routing.job_count + 1), "longest")
        self._legs: list[dict[tuple[int, int], cp_model.IntVar]] = []
        self._stops: list[dict[int, cp_model.IntVar]] = []
        lengths = []
        for table in routing.tables:
            meter.check()
            legs = {(a, b): model.new_bool_var("") for a, b, _ in table.arcs()}
            stops = {stop: model.new_bool_var("") for stop in range(1, len(table.jobs))}
            idle = legs.get((0, 0), model.new_constant(0))
            arcs = [(a, b, leg) for (a, b), leg in legs.items() if a != b]
            model.add_circuit([*arcs, (0, 0, idle), *((s, s, ~made) for s, made in stops.items())])
            for made in stops.values():
                model.add_implication(made, ~idle)
            costs = [cost for _, _, cost in table.arcs()]
            lengths.append(cp_model.LinearExpr.weighted_sum(list(legs.values()), costs))
            model.add(lengths[-1] <= self.longest)
            self._legs.append(legs)
            self._stops.append(stops)
        self.total = cp_model.LinearExpr.sum(lengths)
        for job in range(routing.job_count):
            own = range(job, job + 1)
            model.add_exactly_one(s for a in range(len(lengths)) for s in self._made(a, own))
            for first, second in routing.twins():
                for made in self._made(second, own):
                    model.add_bool_or([~made, *self._made(first, range(job))])

    def _made(self, agent: int, jobs: range) -> list[cp_model.IntVar]:
        table = self._incumbent.routing.tables[agent]
        return [made for stop, made in self._stops[agent].items() if table.jobs[stop] in jobs]

    def minimise(self, objective: cp_model.LinearExpr) -> object:
        incumbent, model, solver = self._incumbent, self._model, cp_model.CpSolver()
        model.minimize(objective)
        model.clear_hints()
        if incumbent.routes is not None and (value := incumbent.value):
            model.add(self.longest <= value[0])
            model.add_hint(self.longest, value[0])
            for route, legs, stops in zip(incumbent.routes, self._legs, self._stops, strict=True):
                taken = set(pairwise([0, *route, 0]))
                for arc, leg in legs.items():
                    model.add_hint(leg, arc in taken)
                for stop, made in stops.items():
                    model.add_hint(made, stop in route)
        solver.parameters.num_workers = 1
        solver.parameters.linearization_level = 2
        solver.parameters.absolute_gap_limit = 0
        solver.parameters.catch_sigint_signal = False
        solver.parameters.max_deterministic_time = max(self._budget, 0)
        if (seconds := self._meter.remaining()) is not None:
            solver.parameters.max_time_in_seconds = seconds
        status = solver.solve(model, self)
        self._budget -= solver.deterministic_time
        if objective is self.longest and status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            incumbent.bound = round(solver.best_objective_bound)
        return status

    def on_solution_callback(self) -> None:
        chosen = ([arc for arc, leg in legs.items() if self.value(leg)] for legs in self._legs)
        self._incumbent.offer([follow(dict(arcs)) for arcs in chosen])
