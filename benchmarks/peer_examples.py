"""Programs that others wrote for PDDLStream, run from their folders up to their first solve."""

from __future__ import annotations

import io
import random
import runpy
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, NoReturn

from . import drake_tamp

EXAMPLES = (
    "advanced.adl",
    "advanced.counting",
    "advanced.defer",
    "advanced.exogenous",
    "advanced.fluent",
    "advanced.wild",
    "blocksworld",
    "continuous_tamp",
    "continuous_tamp.idtmp",
    "discrete_tamp",
    "discrete_tamp.push",
    "kitchen",
    "motion",
    "pybullet.kuka",
    "pybullet.pr2_belief",
    "pybullet.pr2_rovers",
    "pybullet.turtlebot_rovers",
    "table_belief",
)
"""All that PDDLStream solves at commit 2c7d6f5."""

PROGRAMS = (
    *(f"pyrobosim.0{number}" for number in range(1, 7)),
    *(f"drake-tamp.hanoi.{discs}" for discs in (2, 3, 4)),
    *(f"drake-tamp.stacking.{size}" for size in ("2_0_2", "3_0_3", "4_0_4")),
    "drake-tamp.clutter.2_4_2",
    "drake-tamp.distractors.2_10_2",
    "drake-tamp.non_monotonic.2_2_1",
    "drake-tamp.sorting.3_0_1",
    "drake-tamp.kitchen.1_1_1",
)
"""The first part of each name is a checkout that lies beside PDDLStream's."""

Measure = Callable[[Any, dict[str, Any]], NoReturn]


def run_example(api: Any, peer: Path, name: str, seed: int, measure: Measure) -> None:
    """`measure` gets the problem and the arguments that the example would solve it with."""
    import numpy as np

    def reseed() -> None:
        random.seed(seed)
        np.random.seed(seed)

    def intercept(problem: Any, **arguments: Any) -> NoReturn:
        reseed()
        sys.setprofile(None)  # Several examples solve under a profiler.
        # With `replan_actions`, PDDLStream would leave a part of its plan unsampled.
        for overridden in ("algorithm", "max_time", "verbose", "replan_actions"):
            arguments.pop(overridden, None)
        # One example goes on improving its plan for a fixed time, which would measure nothing.
        if arguments.get("success_cost") == 0:
            del arguments["success_cost"]
        measure(problem, arguments)

    project, _, task = name.partition(".")
    if project == "drake-tamp":
        measure(*drake_tamp.build(api, peer.parent / project, task, seed))
    vars(import_module("pddlstream.algorithms.focused"))["solve_adaptive"] = intercept
    vars(import_module("pddlstream.algorithms.meta"))["solve"] = intercept
    vars(import_module("pddlstream.algorithms.incremental"))["solve_incremental"] = intercept
    reseed()
    sys.argv, sys.stdin = [name], io.StringIO("\n" * 10)  # One waits for a key.
    if project == "pyrobosim":
        _run_pyrobosim(peer.parent / project / "pyrobosim", task)
    runpy.run_module(f"examples.{name}.run", run_name="__main__")


def _run_pyrobosim(folder: Path, number: str) -> None:
    """Runs its demonstration of one domain, with no window."""
    sys.path.append(str(folder))
    for name, member in (("gui", "start_gui"), ("gui.main", "PyRoboSimMainWindow")):
        module = sys.modules[f"pyrobosim.{name}"] = ModuleType(name)
        vars(module)[member] = type(member, (), {})
    demo = runpy.run_path(str(folder / "examples" / "demo_pddl.py"))
    (domain,) = demo["get_default_domains_folder"]().glob(f"{number}_*")
    sys.argv += ["--example", domain.name]
    world = demo["load_world"]()
    world.gui = _Window()
    demo["start_planner"](world, demo["parse_args"]())


class _Window:
    """Ignores whatever it is asked to show."""

    def __getattr__(self, name: str) -> _Window:
        return self

    def __call__(self, *arguments: Any) -> None:
        pass
