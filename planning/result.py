"""Defines what a solve returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, NamedTuple

from ..language.model import Task
from ..language.plan import Plan
from ..validation.replay import Verdict
from ..validation.scores import CampaignScore
from .limits import Meter


@dataclass
class Usage:
    """The calls that the planner made to one block. Those of the validator are not counted."""

    calls: int = 0
    successes: int = 0
    seconds: float = 0.0


@dataclass(frozen=True)
class Stats:
    """What a solve was spent on. `planner_calls` counts its rounds."""

    planner_calls: int = 0
    plugins: Mapping[str, Usage] = field(default_factory=dict)
    seconds: Mapping[str, float] = field(default_factory=dict)
    """The time of each phase."""
    engine_calls: Mapping[str, int] = field(default_factory=dict)
    """How often each engine was given a task."""
    plugin_counts: Mapping[str, int] = field(default_factory=dict)
    """What the plugins counted with `Context.count`."""

    @staticmethod
    def of(meter: Meter, *tables: Mapping[str, Usage]) -> Stats:
        """Return the meter's account so far, with the sum of some tables of plugin calls."""
        plugins: dict[str, Usage] = {}
        for name, usage in (entry for table in tables for entry in table.items()):
            total = plugins.setdefault(name, Usage())
            total.calls += usage.calls
            total.successes += usage.successes
            total.seconds += usage.seconds
        calls, counts = dict(meter.engine_calls), dict(meter.plugin_counts)
        return Stats(meter.searches, plugins, meter.phases(), calls, counts)


class LeftOut(NamedTuple):
    """An item of a campaign that the plan lacks, and why."""

    campaign: str
    item: str
    reason: str


class Gap(NamedTuple):
    """The first thing in which a plan may not be the best: a priority's score, or else the cost.

    No plan that is as good in all before it gets past `bound`.
    """

    priority: Fraction | None
    value: float
    bound: float


@dataclass(frozen=True)
class Result:
    """The outcome of a solve.

    `status` is `unsolvable` only with a proof, and `limit` if the search ended with neither that
    nor a plan. `plan` has passed the validator. `optimal` is true only when it is proved. `reason`
    says why there is no plan, or why the search for a better one stopped, and `findings` say what
    stood in the way.
    """

    status: Literal["solved", "unsolvable", "limit"]
    plan: Plan | None = None
    cost: Fraction | float | None = None
    optimal: bool = False
    reason: str | None = None
    findings: tuple[str, ...] = ()
    stats: Stats = Stats()
    unit_cost: bool = True
    """Whether `cost` counts steps, and the plan needs no time stamps."""
    campaigns: tuple[CampaignScore, ...] = ()
    violations: Mapping[str, int] = field(default_factory=dict)
    left_out: tuple[LeftOut, ...] = ()
    gap: Gap | None = None
    notes: tuple[str, ...] = ()


def solved(task: Task, plan: Plan, verdict: Verdict) -> Result:
    """Return the result for a plan that has passed the validator."""
    is_timed = task.is_temporal or any(step.duration not in (None, 1) for step in plan.steps)
    return Result(
        "solved",
        plan,
        verdict.cost,
        unit_cost=not (task.minimizes_cost or task.metric or is_timed),
        campaigns=verdict.campaigns,
        violations=verdict.violations,
    )
