"""Defines what the run loop, an executive and a simulator share in one run."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from random import Random
from typing import Any, Literal, Protocol

from ..language.model import Task
from ..language.plan import Plan
from ..language.plan_files import plan_to_json
from ..planning.limits import Meter
from ..planning.result import Result
from ..planning.solver import Options, solve_metered
from ..plugins.environments import Command, Observation
from ..plugins.registry import PluginFile
from ..plugins.runtime import Runtime
from .planner import Planner
from .trace import Trace

Path = str | os.PathLike[str]
Outcome = Literal["done", "failed", "interrupted"]


@dataclass(frozen=True, kw_only=True)
class RunOptions(Options):
    """The choices of a run. Its times are in seconds.

    `policy` names the executive, a plugin's `@policy` or a saved policy, and `executive_options`
    has the values of the executive's own flags. `repairs` is a name or a learned selector.
    With `maintain_for`, the goal is restored whenever it breaks, for so long after it first holds.
    """

    policy: str | None = None
    environment: str | None = None
    episodes: int = 1
    max_steps: int = 1000
    step_time_limit: float = 0
    repairs: str = "all"
    trace: Path | None = None
    costs: Path | None = None
    freeze_costs: bool = False
    maintain_for: float | None = None
    executive_options: Mapping[str, Any] = field(default_factory=dict, hash=False)


@dataclass
class Session:
    """What stays the same through all the episodes of a run.

    `task` is what the executive believes, and `world` what is true. Both are as written, with their
    extensions, and each has its runtime. Without a separate world, `world` is `task`.
    """

    task: Task
    world: Task
    options: RunOptions
    plugins: Sequence[PluginFile]
    runtime: Runtime
    world_runtime: Runtime
    planner: Planner
    meter: Meter
    trace: Trace
    episode: Episode | None = None
    executive: Executive | None = None

    def solve(self, task: Task) -> Result:
        """Plan as `plan solve` does, so with the solver of the task's block if it has one."""
        return solve_metered(task, self.options, self.meter, self.plugins)


@contextmanager
def open_session(
    task: Task,
    options: RunOptions,
    meter: Meter,
    world: Task | None = None,
    plugins: Iterable[PluginFile] = (),
    trace: Trace | None = None,
) -> Iterator[Session]:
    """Yield a session whose plugins are set up, and tear them down afterwards."""
    plugins, world = list(plugins), world or task
    with ExitStack() as stack:
        runtime = world_runtime = stack.enter_context(Runtime(task, plugins, options.seed))
        if world is not task:
            world_runtime = stack.enter_context(Runtime(world, plugins, options.seed))
        planner = Planner(runtime, options, meter, plugins)
        yield Session(
            task, world, options, plugins, runtime, world_runtime, planner, meter, trace or Trace()
        )


@dataclass
class Episode:
    """One attempt at the task, from a reset of the world to its end.

    `number` counts from 1, and `rng` is for the executive. `steps` counts those begun, and `time`
    is the world's clock in seconds.
    """

    number: int
    rng: Random
    trace: Trace
    steps: int = 0
    time: float = 0
    cost: float = 0
    plans: list[Plan] = field(default_factory=list)
    claims: dict[str, Any] | None = None
    """What a policy with a belief took to be so when it declared the goal."""

    def note(self, event: str, **fields: Any) -> None:
        """Write a record to the trace, with the episode's number, step and time."""
        self.trace.write(event, episode=self.number, step=self.steps, time=self.time, **fields)

    def adopt(self, result: Result, seconds: float, reason: str | None = None) -> Plan:
        """Record and return the plan that took `seconds` to find, or raise `Stop` without one.

        `reason` says why an earlier plan was given up.
        """
        if (plan := result.plan) is None:
            status = "unsolvable" if result.status == "unsolvable" else "limit"
            raise Stop(status, result.reason or "no plan was found", result.findings)
        self.plans.append(plan)
        fields = {"reason": reason, "cost": result.cost, "seconds": round(seconds, 6)}
        self.note("plan", **fields, notes=result.notes, **plan_to_json(plan))
        return plan


class Stop(Exception):
    """Raised to end an episode short of the goal."""

    def __init__(
        self,
        status: Literal["unsolvable", "missed", "limit"],
        reason: str,
        findings: Sequence[str] = (),
    ) -> None:
        super().__init__(reason)
        self.status, self.findings = status, tuple(findings)


class Executive(Protocol):
    """Decides what to do. One serves all the episodes of a run, and any method may raise `Stop`.

    An entry point of `pddlx.executives` is a class that takes the `Session`. It may have
    `is_at_goal()`, which is asked when the world ends an episode, `flags`, a class that
    declares its own flags for `plan run`, and `environment`, the default of `--environment`.
    """

    def begin(self, episode: Episode, seen: Observation) -> None:
        """Start an episode, given the first observation."""
        ...

    def choose(self) -> Command | None:
        """Return the next step, or `None` once the goal is reached."""
        ...

    def watch(self, seen: Observation) -> str | None:
        """Take in an observation during a step, and return why the step must stop, if it must.

        While a goal is maintained, it is also given what is observed between steps.
        """
        ...

    def finish(self, outcome: Outcome, seen: Observation) -> None:
        """Take in how a step ended. The observation has its duration and its cost."""
        ...
