"""Describes a run in words, as a plan file, and as JSON."""

from __future__ import annotations

import json
from dataclasses import asdict
from typing import Any

from ..language.plan_files import read_plan, write_plan
from ..language.scope import count
from ..language.source import Source
from .observations import show
from .summary import RunResult, step_text
from .trace import Record

_MOST_FACTS = 6


def narrate(record: Record) -> str | None:
    """Return one line of text for a trace's record, or `None` if it is not worth one."""
    match record["event"]:
        case "step" if record["outcome"] == "done":
            return step_text(record)
        case "step":
            verb = "failed" if record["outcome"] == "failed" else f"was {record['outcome']}"
            return f"{step_text(record)} {verb}: " + record["reason"].partition("\n")[0]
        case "plan":
            made = "; ".join(
                [f"a plan of {count(len(record['plan']), 'step')}", *record.get("notes", ())]
            )
            verb = "mended the plan" if record.get("mended") else "replanned"
            return f"{verb}, since {record['reason']}: {made}" if record.get("reason") else made
        case "surprise":
            return "surprise: " + differences(record)
        case "resume":
            return f"the plan goes on from its step {record['from']}"
        case "repair":
            return f"repair '{record['repair']}' is tried, since {record['reason']}"
        case "scores":
            scores = (
                f"{c['name']} {c['score']:g} ({count(c['count'], 'item')})"
                for c in record["campaigns"]
            )
            return "campaigns: " + ", ".join(scores)
        case "result":
            ending = record.get("reason") or "the goal is reached"
            return f"episode {record['episode']}: {ending}; cost {record['cost']:g}"
        case _:
            return record.get("says")


def differences(record: Record) -> str:
    """Return the facts and values of a `surprise` record as text, cut short if there are many."""
    parts = [show(fact) for fact in record.get("true", ())]
    parts += [f"(not {show(fact)})" for fact in record.get("false", ())]
    for entry in record.get("values", ()):
        term, value = entry["term"], json.dumps(entry["value"])
        value = value if len(value) <= 40 else value[:37] + "..."
        parts.append(f"{term if isinstance(term, str) else show(term)} is {value}")
    more = f" and {len(parts) - _MOST_FACTS} more" * (len(parts) > _MOST_FACTS)
    return ", ".join(parts[:_MOST_FACTS]) + more


def _done(result: RunResult) -> dict[str, Any]:
    """The steps that succeeded in the last episode, in the JSON form of a plan."""
    made: dict[str, Any] = {"plan": [], "values": {}}
    writes: dict[str, Any] = {}
    for record in result.records:
        if record["event"] in ("plan", "refinement") and "seed" in record:
            made["seed"] = record["seed"]
            made["values"] |= record["values"]
            known = made.setdefault("draws", [])
            known += [draw for draw in record["draws"] if draw not in known]
        if record["event"] in ("plan", "refinement"):
            writes = {_key(s, w): w for s in record["plan"] for w in s.get("writes", ())}
        elif record["event"] == "step" and record["outcome"] == "done":
            step = {"action": record["action"], "args": record["args"]}
            values = record["expected"].get("values", ())
            own = [writes.get(_key(record, each)) for each in values]
            made["plan"].append(step | ({"writes": list(filter(None, own))} if any(own) else {}))
    return made


def _key(step: Record, write: Record) -> str:
    return step_text(step) + json.dumps([write["term"], write["value"]])


def result_fields(result: RunResult) -> dict[str, Any]:
    """Return the fields of the JSON result of `plan run`."""
    status = {"missed": "unsolvable", "interrupted": "limit"}.get(result.status, result.status)
    keys = ("action", "args", "actor", "outcome", "reason", "cost", "time")
    fields = {
        "status": status,
        "cost": result.cost,
        "optimal": False,
        **_done(result),
        "executed": [{key: step[key] for key in keys if key in step} for step in result.executed],
        "replans": result.replans,
        "episodes": list(map(asdict, result.episodes)),
    }
    if scores := [record for record in result.records if record["event"] == "scores"]:
        fields["campaigns"] = scores[-1]["campaigns"]
    return fields | (
        {"reason": result.reason, "findings": result.findings} if result.reason else {}
    )


def result_text(result: RunResult, header: Record) -> str:
    """Return a plan file of the last episode's steps, with all else that happened in comments.

    `header` is the trace's first record. The text is empty if a single episode failed before its
    first step.
    """
    episodes = result.episodes
    if not result.executed and result.status != "solved" and len(episodes) < 2:
        return ""
    lines = [
        f"; episode {number}: {each.status}, cost {each.cost:g}, "
        f"{count(each.steps, 'step')}, {count(each.replans, 'replan')}"
        for number, each in enumerate(episodes if len(episodes) > 1 else (), 1)
    ]
    plan = read_plan(Source(json.dumps(_done(result)), "the run"))
    is_timed = any(step.duration not in (None, 1) for step in plan.steps)
    is_unit = header["unit_cost"] and result.cost == len(result.executed) and not is_timed
    written = write_plan(plan, result.cost, unit_cost=is_unit).splitlines()[::-1]
    steps = iter(plan.steps)
    for record in result.records:
        if record["event"] == "step" and record["outcome"] == "done":
            lines += [written.pop() for _ in range(1 + len(next(steps).writes))]
        elif record["event"] == "plan" and not (record.get("reason") or record.get("notes")):
            continue
        elif record["event"] != "result" and (line := narrate(record)):
            lines.append(f"; {line}")
    return "\n".join([*lines, *written[:0:-1], f"; {totals(result)}", written[0]]) + "\n"


def totals(result: RunResult) -> str:
    """Return one line that says whether the goal was reached, in how many steps and replans."""
    episodes = result.episodes
    solved = sum(each.status == "solved" for each in episodes)
    ending = "the goal was reached" if solved else "the goal was not reached"
    if len(episodes) > 1:
        ending = f"the goal was reached in {solved} of {len(episodes)} episodes"
    steps = sum(each.steps for each in episodes) or len(result.executed)
    return f"{ending}: {count(steps, 'step')}, {count(result.replans, 'replan')}"
