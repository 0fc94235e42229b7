"""Campaigns: the traverse beside other solvers, repair, and the competitions' tasks."""

from __future__ import annotations

import re
import subprocess
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from pddlx.language import PddlxError, Plan, Task, read_task, write_plan
from pddlx.planning import Options, Result, repair, solve
from pddlx.planning.campaigns.plan_repair import steps_kept
from pddlx.validation import validate

from .campaign_runs import run
from .tables import table
from .traverse import DOMAIN, Traverse, generate


def _score(task: Task, plan: Plan | None) -> float:
    """By the validator, whoever made the plan."""
    if plan is None:
        return 0.0
    verdict = validate(task, plan)
    assert verdict.valid, verdict.reason
    return float(sum(campaign.score for campaign in verdict.campaigns))


def _timed(task: Task, options: Options) -> tuple[Result, float, float]:
    """The result, the seconds to the first plan, and the seconds in all."""
    started, found = time.perf_counter(), list[float]()
    result = solve(
        task, options, on_progress=lambda r: found.extend([time.perf_counter()] * bool(r.plan))
    )
    return result, found[0] - started, time.perf_counter() - started


def traverse(seeds: range, limit: float) -> Iterator[str]:
    from . import traverse_cpsat  # OR-Tools needs NumPy 2, and PDDLStream an older one.

    rows = []
    for seed in seeds:
        task = (made := generate(100, seed)).task()
        ours, first, _ = _timed(task, Options(time_limit=limit))
        branching = solve(task, Options(algorithm="branch-and-bound", time_limit=limit))
        plans = (ours.plan, branching.plan, traverse_cpsat.solve(made, limit, 0))
        scores, bound = (
            [_score(task, plan) for plan in plans],
            traverse_cpsat.bound(made, limit / 3),
        )
        rows.append((seed, *scores, bound, scores[0] / bound, first))
    yield table(
        (
            "Seed",
            "Default",
            "Branch and bound",
            "CP-SAT",
            "Bound",
            "Default / bound",
            "First plan, s",
        ),
        rows,
    )


def _changes(made: Traverse, seed: int) -> dict[str, Traverse]:
    found = [target._replace(interest=9) for target in generate(100, seed + 50).targets[:10]]
    return {
        "roads 20% longer": replace(
            made, roads={k: 2 * round(0.6 * v) for k, v in made.roads.items()}
        ),
        "battery 11% smaller": replace(made, battery=500),
        "ten new targets": replace(made, targets=made.targets + found),
    }


def repairs(seeds: range, limit: float) -> Iterator[str]:
    rows = []
    for seed in seeds:
        old = solve((made := generate(100, seed)).task(), Options(time_limit=limit)).plan
        assert old
        for name, changed in _changes(made, seed).items():
            fresh, _, seconds = _timed(task := changed.task(), Options(time_limit=limit))
            started = time.perf_counter()
            mended = repair(task, old).plan
            share = (time.perf_counter() - started) / seconds
            assert mended
            ratio = _score(task, mended) / _score(task, fresh.plan)
            rows.append(
                (seed, name, share, ratio, f"{steps_kept(old, mended)} of {len(old.steps)}")
            )
    yield table(("Seed", "Change", "Time ratio", "Score ratio", "Steps kept"), rows)


def large(limit: float) -> Iterator[str]:
    """Through the command, whose largest process is measured."""
    ours = run(DOMAIN.read_text(), generate(1000, 0).text(), limit)
    yield table(("Goals", "Score", "MiB"), [(1000, ours.score, ours.mebibytes)])


def competition(tasks: Path, val: Path, limit: float) -> Iterator[str]:
    """Each subfolder of `tasks` has a domain.pddl and a problem.pddl. VAL judges the plans."""
    rows = []
    for folder in sorted(path.parent for path in tasks.glob("*/problem.pddl")):
        files = (folder / "domain.pddl", folder / "problem.pddl")
        try:
            result = solve(read_task(*files), Options(time_limit=limit))
        except PddlxError as error:
            rows.append((folder.name, str(error).splitlines()[0], None, None))
            continue
        value = None
        if result.plan and result.cost is not None:
            with tempfile.NamedTemporaryFile("w") as file:
                file.write(write_plan(result.plan, result.cost, unit_cost=result.unit_cost))
                file.flush()
                said = subprocess.run(
                    [val, *files, file.name], capture_output=True, text=True, check=False
                )
            value = (re.findall(r"Final value: (\S+)", said.stdout) or ["invalid"])[0]
        status = "optimal" if result.optimal else result.status
        rows.append(
            (folder.name, status, result.cost is not None and f"{float(result.cost):.10g}", value)
        )
    yield table(("Task", "Result", "Metric", "VAL's"), rows)
