"""Paths, scheduling and retiming for fleets, with CP-SAT on the same scheduling problems."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from pddlx.language import Plan
from pddlx.methods.fleets.coordination import Failure, coordinate, solved
from pddlx.methods.fleets.missions import Mission
from pddlx.methods.fleets.retiming import Retiming
from pddlx.planning.limits import Meter
from pddlx.validation import validate

from .fleet_tasks import circle, direct_steps, on_map, task_of
from .tables import table

MAY_WAIT = ":footprint (3 1.45) :turning-radius 2.5 :speed 15"
_DELAY = 2


class _Run(NamedTuple):
    seconds: float
    scheduling: float
    polygons: int = 0
    search: float = 0
    peer: float = 0
    retiming: float = 0


def by_cp_sat(mission: Mission, limit: float = 60) -> bool | None:
    """Whether a mission that is not yet scheduled has a schedule, or `None` at the limit."""
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    times = [
        model.new_int_var(0, 10**8 * bool(i), "") for i in range(len(mission.network.earliest))
    ]
    for each in (*mission.network.constraints, *mission.limits):
        model.add(times[each.later] >= times[each.earlier] + each.gap)
    for orders in mission.sections:
        choices = [model.new_bool_var("") for _ in orders]
        model.add_bool_or(choices)
        for choice, order in zip(choices, orders, strict=True):
            for each in order:
                model.add(times[each.later] >= times[each.earlier] + each.gap).only_enforce_if(
                    choice
                )
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = limit, 1
    status = solver.solve(model)
    return None if status == cp_model.UNKNOWN else status != cp_model.INFEASIBLE


def _timed(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def _run(text: str, vehicles: int) -> _Run:
    task, steps, meter = task_of(text), direct_steps(vehicles), Meter()
    mission = coordinate(task, steps, meter)
    phases = meter.phases()
    run = _Run(sum(phases.values()), phases.get("scheduling", 0))
    if isinstance(mission, Failure):
        return run
    assert validate(task, Plan(mission.timed_steps())).valid
    again = Mission(mission.fleet, steps, [set() for _ in steps], mission.pieces)
    peer, search = _timed(lambda: by_cp_sat(again, 10)), _timed(lambda: solved(again, meter))
    retiming = Retiming(mission)
    late = list(retiming.start_due(0))
    slowest = max(_timed(lambda: retiming.finish(name, retiming.end + _DELAY)) for name in late)  # noqa: B023
    return run._replace(polygons=len(mission.stays), search=search, peer=peer, retiming=slowest)


def report(map_file: Path | None, seeds: int) -> Iterator[str]:
    kinds: list[tuple[str, int, Callable[[int, int], str]]] = [
        *(("Circle, as in the paper", n, circle) for n in (4, 8, 30)),
        ("Circle, where vehicles may wait", 30, lambda n, seed: circle(n, seed, MAY_WAIT)),
    ]
    if map_file:
        kinds += [
            (map_file.stem, n, lambda n, seed: on_map(map_file.resolve(), n, seed)) for n in (8, 30)
        ]
    rows = []
    for name, vehicles, make in kinds:
        runs = [_run(make(vehicles, seed), vehicles) for seed in range(seeds)]
        good = [run for run in runs if run.polygons] or [_Run(0, 0)]
        rows.append(
            (
                name,
                vehicles,
                f"{sum(bool(run.polygons) for run in runs)} of {seeds}",
                max(run.polygons for run in good),
                statistics.median(run.seconds for run in runs),
                max(run.seconds for run in runs),
                max(run.scheduling for run in runs),
                sum(run.peer for run in good) / (sum(run.search for run in good) or 1),
                1000 * max(run.retiming for run in good),
            )
        )
    header = ["Site", "Vehicles", "Scheduled", "Most polygons", "Median, s", "Longest, s"]
    yield table([*header, "Longest scheduling, s", "CP-SAT / ours", "Longest retiming, ms"], rows)
