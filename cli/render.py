"""Formats the results of a solve as text and as JSON."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import Any

from ..language.plan_files import FORMAT, plain_number, plan_to_json
from ..planning.result import Result, Stats
from ..validation.scores import CampaignScore


def to_json(fields: Mapping[str, Any]) -> str:
    """Return the fields as one line of JSON, after the format's version."""
    return json.dumps({"format": FORMAT, **fields}) + "\n"


def error_json(reason: str) -> str:
    """Return the JSON result of a command that ended in an error."""
    return to_json(
        {"status": "error", "cost": None, "optimal": False, "plan": None, "reason": reason}
    )


def campaign_fields(campaign: CampaignScore) -> dict[str, Any]:
    """Return the JSON fields of one campaign's score."""
    return {"name": campaign.name, "count": campaign.count, "score": plain_number(campaign.score)}


def result_json(result: Result, *, timed: bool) -> str:
    """Return the JSON form of a result.

    Without `timed` it holds no times, so that two runs give the same bytes.
    """
    stats = result.stats
    fields: dict[str, Any] = {
        "status": result.status,
        "cost": None if result.cost is None else plain_number(result.cost),
        "optimal": result.optimal,
        **(plan_to_json(result.plan) if result.plan else {"plan": None}),
    }
    if result.campaigns:
        fields["campaigns"] = [campaign_fields(campaign) for campaign in result.campaigns]
    if result.left_out:
        fields["left_out"] = [each._asdict() for each in result.left_out]
    if result.violations:
        fields["violations"] = dict(result.violations)
    if result.gap:
        priority, value, bound = result.gap
        bound = bound if math.isfinite(bound) else None
        priority = None if priority is None else plain_number(priority)
        fields["gap"] = {"priority": priority, "value": value, "bound": bound}
    if result.notes:
        fields["notes"] = result.notes
    if result.reason:
        fields |= {"reason": result.reason, "findings": result.findings}
    fields["stats"] = {
        "planner_calls": stats.planner_calls,
        "engine_calls": dict(stats.engine_calls),
        "plugin_calls": {name: usage.calls for name, usage in stats.plugins.items()},
    }
    if timed:
        fields["stats"] |= {
            "plugin_successes": {name: usage.successes for name, usage in stats.plugins.items()},
            "plugin_seconds": {name: usage.seconds for name, usage in stats.plugins.items()},
            "phase_seconds": dict(stats.seconds),
        }
        if stats.plugin_counts:
            fields["stats"]["plugin_counts"] = dict(stats.plugin_counts)
    return to_json(fields)


def no_plan_text(result: Result) -> str:
    """Return why a result has no plan, with a line for each finding."""
    heading = "unsolvable" if result.status == "unsolvable" else "no plan found"
    return "\n".join([f"{heading}: {result.reason}", *(f"  - {line}" for line in result.findings)])


def stats_text(stats: Stats) -> str:
    """Return the tables of `--stats`: the calls made, and the seconds of each phase."""
    names = [*stats.plugins, *stats.engine_calls, *stats.plugin_counts, *stats.seconds]
    width = max(map(len, [*names, "planner calls"]))
    lines = [f"{'planner calls':{width}}  {stats.planner_calls:9}"]
    if stats.engine_calls:
        lines += ["", f"{'engine':{width}}      calls"]
        lines += [f"{name:{width}}  {calls:9}" for name, calls in stats.engine_calls.items()]
    if stats.plugins:
        lines += ["", f"{'stream':{width}}      calls  successes    seconds"]
        lines += [
            f"{name:{width}}  {usage.calls:9}  {usage.successes:9}  {usage.seconds:9.3f}"
            for name, usage in stats.plugins.items()
        ]
    if stats.plugin_counts:
        lines += ["", *(f"{name:{width}}  {n:9}" for name, n in stats.plugin_counts.items())]
    lines += ["", f"{'phase':{width}}    seconds"]
    phases = {**stats.seconds, "total": sum(stats.seconds.values())}
    return "\n".join(
        lines + [f"{name:{width}}  {seconds:9.3f}" for name, seconds in phases.items()]
    )
