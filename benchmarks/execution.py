"""`plan run`: the price of a replan, the mail robot beside clingo, physics, and local repair."""

from __future__ import annotations

import json
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from statistics import median
from typing import Any
from unittest.mock import patch

from pddlx.execution import RunOptions, RunResult, read_trace, read_world, run
from pddlx.execution.planner import Planner
from pddlx.execution.replanning import Replanning
from pddlx.language import Source, Task, read_task
from pddlx.language.extensions import lowered
from pddlx.planning import Options, solve
from pddlx.planning.limits import Meter
from pddlx.plugins.runtime import Runtime

from .runs import ROOT
from .tables import table

_MOVED = '(:plugin bullet :scene "{}" :move (("{}" {} ({}))))'
_REPLANS = {
    "mail, Dan is elsewhere": ("mail", "ask", "world-ask.pddl", None),
    "mail, 20 rooms, carried off": (
        "mail", "floor",
        "(:script (:happen :after (collect frank ?r) :effect (and (at lab5) (beside d24))))", None,
    ),
    "interview": ("interview", "problem", "world.pddl", None),
    "rover, energy is lost": ("rover", "problem", "world.pddl", None),
    "traverse, an hour is lost": (
        "traverse", "two-days", "(:script (:happen :after study :effect (increase (time) 60)))",
        None,
    ),
    "line, a block is put back": (
        "line", "problem",
        "(:objects a1 - pose) (:values (a1 4.0)) (:script (:happen :after (place b ?p ?q) :effect"
        " (and (not (at-pose a a0)) (at-pose a a1) (pose-of a a1))))", None,
    ),
    "Panda 2-0, green is moved": ("panda", "problem-2-0", "world-2-0.pddl", "bullet"),
    "Panda 2-8, green is moved": (
        "panda", "problem-2-8", _MOVED.format("scene-2-8.yaml", "green", 2, "0.01 0.01"), "bullet",
    ),
    "Panda 1, green is moved": (
        "panda", "problem-1", _MOVED.format("scene-1.yaml", "green", 2, "0.01 -0.02"), "bullet",
    ),
    "tight tray, a cup is moved": (
        "arms", "tight-tray", _MOVED.format("tight-tray.yaml", "cup3", 2, "0.01 0.01"), "bullet",
    ),
}  # fmt: skip


def _load(
    domain: str, problem: str, world: str | None = None
) -> tuple[Task, Task | None, list[Path]]:
    """`world` is a shipped file, or the sections of one."""
    folder = ROOT / "problems" / domain
    files = [ROOT / "domains" / domain / "domain.pddl", folder / f"{problem}.pddl"]
    task, truth = read_task(*files), None
    if world and world.endswith(".pddl"):
        truth = read_world(folder / world, *files)
    elif world:
        truth = read_world(Source(f"(define (problem world) {world})", "world", folder), *files)
    return task, truth, sorted(files[0].parent.glob("*.py"))


class _Replanned(Exception):
    """Ends a run at its first replan."""


def _replan_times(case: tuple[str, str, str, str | None], seed: int) -> tuple[float, float, float]:
    """Of the first replan; of a cold start from the same state; and of one from the first state."""
    (task, world, plugins), states = _load(*case[:3]), list[tuple[Task, bool, float]]()
    adopt = Replanning._adopt

    def adopted(policy: Replanning, result: Any, started: float, **more: Any) -> Any:
        seconds = time.perf_counter() - started
        assert result.plan, result.reason
        states.append((policy._task(), policy._optimal, seconds))
        if len(states) == 2:
            raise _Replanned
        return adopt(policy, result, started, **more)

    with patch.object(Replanning, "_adopt", adopted), suppress(_Replanned):
        run(task, RunOptions(seed=seed, environment=case[3]), world=world, plugins=plugins)

    def cold(start: Task, optimal: bool, _: float) -> float:
        """A new planner in this process: nothing is imported or read, and no engine is started."""
        started = time.perf_counter()
        lowered(task)
        with Runtime(start, plugins, seed) as runtime:
            planner = Planner(runtime, Options(seed=seed), Meter(), plugins)
            assert planner.plan(start, optimal=optimal).plan
            return time.perf_counter() - started

    return states[1][2], cold(*states[1]), cold(*states[0])


def replans(seeds: int, only: Sequence[str] = ()) -> Iterator[str]:
    rows = []
    for name, case in _REPLANS.items():
        if only and case[0] not in only:
            continue
        times = [_replan_times(case, seed) for seed in range(seeds)]
        ratios = [median(each[0] / each[column] for each in times) for column in (1, 2)]
        warm, same, first = (1000 * median(column) for column in zip(*times, strict=True))
        rows.append([name, warm, same, ratios[0], first, ratios[1]])
    header = ["Task", "Replan, ms", "Cold, same state, ms", "Ratio", "Cold, first state, ms"]
    yield table([*header, "Ratio"], rows)


def _floor() -> dict[str, Task]:
    """With the first estimates, and with the true travel times."""
    task, world, _ = _load("mail", "floor", "world-floor.pddl")
    assert world
    (event,) = world.extensions["script"].events
    x = {update.term.args[0]: update.amount for update in event.effect.updates}
    true = {t: Fraction(2 + abs(x[t[1]] - x[t[2]])) for t in task.numbers if t[0] == "travel"}
    return {"first estimates": task, "true costs": replace(task, numbers=true)}


def by_clingo(
    task: Task, horizon: int, limit: float, threads: int
) -> tuple[list[tuple[float, int]], float | None]:
    """When each better plan came and what it cost, and when the last was proved the best."""
    import clingo

    names = {"has-door": "hasdoor", "inside": "inside", "handed": "handed", "at": "start"}
    facts = [f"{names[p]}({','.join(args)})." for p, *args in task.init if p in names]
    facts += [f"{kind}({name})." for name, (kind,) in task.objects.items()]
    facts += [
        f"travel({','.join(t[1:])},{n})." for t, n in task.numbers.items() if t[0] == "travel"
    ]
    facts.append(f"finish({task.goal.parts[0].args[0]}).")
    started, found = time.perf_counter(), []
    control = clingo.Control(["-c", f"n={horizon}", f"--parallel-mode={threads}", "--warn=none"])
    control.add("base", [], Path(__file__).with_name("mail.lp").read_text() + "".join(facts))
    control.ground([("base", [])])

    def heard(model: Any) -> None:
        found.append((time.perf_counter() - started, model.cost[0]))

    with control.solve(on_model=heard, async_=True) as handle:
        is_proved = handle.wait(limit)
        handle.cancel()
    return found, time.perf_counter() - started if is_proved else None


def mail(limit: float, repeats: int) -> Iterator[str]:
    """Both sides run in this process, from the task as read to a plan that is proved the best.

    Horizon 35 is the paper's. 30 is the length of the best plan, which a user would not know.
    """
    rows = []
    for name, task in _floor().items():
        seconds, result = [], solve(task, Options(optimal=True))
        for _ in range(repeats):
            started = time.perf_counter()
            result = solve(task, Options(optimal=True))
            seconds.append(time.perf_counter() - started)
        assert result.optimal and result.cost
        ours = median(seconds)
        for horizon, threads in ((35, 1), (35, 2), (30, 2)):
            runs = [by_clingo(task, horizon, limit, threads) for _ in range(repeats)]
            assert all(found[-1][1] == result.cost for found, proved in runs if proved)
            best = median(
                next((when for when, cost in found if cost == result.cost), limit)
                for found, _ in runs
            )
            proved = median(proved or limit for _, proved in runs)
            setting = [name, int(result.cost), ours, horizon, threads]
            rows.append([*setting, float(best), float(proved), proved / ours])
    header = ["Costs", "Optimum", "pddlx, s", "Horizon", "Threads", "clingo finds it, s"]
    yield table([*header, "clingo proves it, s", "Ratio"], rows)


def learning(episodes: int) -> Iterator[str]:
    """The optimum is that of the same task with the true travel times."""
    rows = []
    for name, files, best in (
        ("5 rooms", ("handed", "world-ask.pddl"), 72),
        ("20 rooms", ("floor", "world-floor.pddl"), None),
    ):
        task, world, _ = _load("mail", *files)
        best = best or solve(_floor()["true costs"], Options(optimal=True)).cost
        result = run(task, RunOptions(episodes=episodes), world=world)
        costs = [episode.cost for episode in result.episodes]
        settled = max((n for n, cost in enumerate(costs, 2) if cost != best), default=1)
        rows.append([name, str(best), max(costs), settled if settled <= episodes else None])
    yield table(["Floor", "Optimum", "Worst episode", "Optimal from episode"], rows)


def physics(seeds: int, only: Sequence[str] = ()) -> Iterator[str]:
    """The goal is judged from where the bodies are in the simulation."""
    from .resting import ends_at_goal

    rows = []
    cases = {name: (f"problem-{name}", None) for name in ("1", "2-0", "2-8", "2-16")}
    for name, case in (cases | {"disturbed": ("problem-2-0", "world-2-0.pddl")}).items():
        if only and name not in only:
            continue
        task, world, _ = _load("panda", *case)
        runs = [ends_at_goal(task, world, seed) for seed in range(seeds)]
        failed = sum(step["outcome"] != "done" for result, _ in runs for step in result.executed)
        held = sum(result.status == "solved" and is_true for result, is_true in runs)
        rows.append([name, f"{held} of {seeds}", sum(result.replans for result, _ in runs), failed])
    yield table(["Panda problem", "Goal true", "Replans", "Failed steps"], rows)


def passes(repairs: str, episodes: int, options: str = "", **more: Any) -> RunResult:
    files = [ROOT / "domains/pass/domain.pddl", ROOT / "problems/pass/problem.pddl"]
    text = files[1].read_text().replace("(:goal", f"(:plugin passing {options}) (:goal")
    task = read_task(files[0], Source(text, "problem"))
    settings = RunOptions(environment="passing", repairs=repairs, episodes=episodes, **more)
    return run(task, settings, plugins=[ROOT / "domains/pass/passing.py"])


def repairs(episodes: int) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        trace, selector = Path(folder, "trace.jsonl"), Path(folder, "selector.json")
        passes("random", 2 * episodes, ":marked 0.5", trace=trace, seed=1)
        from pddlx.methods.repairs.selector import learn_selector

        selector.write_text(json.dumps(learn_selector([read_trace(trace)])))
        policies = {"none": "none", "self": "self", "team": "team", "learned": str(selector)}
        rows = []
        for name, choice in policies.items():
            rows.append([name])
            for marked in (1, 0):
                options = f":marked {marked}" + " :threshold 0" * (name == "none")
                result = passes(choice, episodes, options, trace=trace)
                team = {r["episode"] for r in read_trace(trace) if r.get("scope") == "team"}
                rows[-1] += [sum(each.status == "solved" for each in result.episodes), len(team)]
    yield table(
        ["Repair", "Marked: passes", "with the team", "Unmarked: passes", "with the team"], rows
    )
