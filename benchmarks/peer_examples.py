"""PDDLStream's own examples, run from its folder up to their first solve."""

from __future__ import annotations

import io
import random
import runpy
import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any, NoReturn

EXAMPLES = (
    "advanced.defer",
    "advanced.exogenous",
    "advanced.fluent",
    "continuous_tamp",
    "continuous_tamp.idtmp",
    "discrete_tamp",
    "discrete_tamp.push",
    "kitchen",
    "motion",
    "pybullet.kuka",
    "pybullet.pr2_belief",
    "pybullet.pr2_rovers",
)
"""All that PDDLStream solves at commit 2c7d6f5."""


def run_example(name: str, seed: int, measure: Callable[[Any, dict[str, Any]], NoReturn]) -> None:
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

    vars(import_module("pddlstream.algorithms.meta"))["solve"] = intercept
    vars(import_module("pddlstream.algorithms.incremental"))["solve_incremental"] = intercept
    reseed()
    sys.argv, sys.stdin = [name], io.StringIO("\n" * 10)  # One waits for a key.
    runpy.run_module(f"examples.{name}.run", run_name="__main__")
