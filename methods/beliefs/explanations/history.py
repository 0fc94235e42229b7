"""One episode of a trace, as the events that an explanation must account for."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import replace
from typing import Any, NamedTuple

from ....execution.state import ObjectTable
from ....language import Step
from ....language.model import Fact, Task
from ....seams.blocks import input_error, suggest
from ....seams.executives import Record, Snapshot
from ..execution.dynamics_cache import DynamicsCache
from ..execution.goal_claims import upheld
from ..execution.tracking import reading_name
from ..inference.belief import Belief
from ..inference.conditions import Condition
from ..inference.dynamics import Dynamics
from ..inference.prior import prior


class TraceEvent(NamedTuple):
    """A step of a trace, what was seen between steps, or the fact that the goal was `missed`.

    `seen` is what this event showed. `before` and `after` have the true facts that are visible.
    """

    number: int
    dynamics: Dynamics
    step: Step | None
    failed: bool
    seen: Mapping[Fact, bool]
    before: Set[Fact]
    after: Set[Fact]
    readings: Mapping[str, Any]
    missed: Condition | None = None


def _facts(record: Record, part: str, key: str) -> list[Fact]:
    return [tuple(fact) for fact in record.get(part, {}).get(key, ())]


def history(task: Task, records: Sequence[Record]) -> tuple[Belief, list[TraceEvent]]:
    """Return the initial belief and the events of one episode's records."""
    dynamics_cache = DynamicsCache(task)
    task = dynamics_cache.task
    claimed = next((record for record in records if record["event"] == "claim"), None)
    records = [r for r in records if r["event"] in ("observation", "step", "result")]
    told = [
        f
        for r in records
        for part in ("expected", "observed")
        for key in ("true", "false")
        for f in _facts(r, part, key)
    ]
    types = dict(task.objects)
    for record in records:
        objects = record.get("observed", {}).get("objects", {})
        types |= {name: (kind,) for name, kind in objects.items() if kind in task.types}
    # Every virtual object of the run is there from the start, so that one prior serves throughout.
    state = Snapshot(frozenset(task.init), task.numbers, ObjectTable(types, task.values))
    grown = dynamics_cache.grown(replace(state, facts=state.facts.union(told)))
    state = replace(grown, facts=state.facts | (grown.facts - state.facts.union(told)))
    context, events = dynamics_cache.context, list[TraceEvent]()
    start = prior(dynamics_cache.dynamics(state, context))
    for record in records:
        dynamics, is_step = dynamics_cache.dynamics(state, context), record["event"] == "step"
        outcome = record["outcome"] if is_step else None
        seen: dict[Fact, bool] = {}
        for part in ("expected", "observed") if outcome == "done" else ("observed",):
            seen |= dict.fromkeys(_facts(record, part, "false"), False) | dict.fromkeys(
                _facts(record, part, "true"), True
            )
        complete = record.get("observed", {}).get("complete", ())
        seen = {f: False for f in (*state.facts, *start.factor_of) if f[0] in complete} | seen
        before = state.facts
        state = replace(state, facts=state.facts.difference(seen).union(f for f in seen if seen[f]))
        context = dynamics_cache.heard(
            context,
            _facts(record, "observed", "true"),
            _facts(record, "observed", "false"),
            complete,
        )
        step = _step(dynamics, record) if outcome in ("done", "failed") else None
        readings = {
            reading_name(n): v for n, v in record.get("observed", {}).get("readings", {}).items()
        }
        seen = {fact: true for fact, true in seen.items() if fact[0] in dynamics.changing}
        missed = _missed(dynamics, claimed) if record.get("status") == "missed" else None
        events.append(
            TraceEvent(
                record["step"],
                dynamics,
                step,
                outcome == "failed",
                seen,
                before,
                state.facts,
                readings,
                missed,
            )
        )
    return start, events


def _missed(dynamics: Dynamics, claimed: Record | None) -> Condition | None:
    """What turned out false. `None` if an estimate of a real quantity may have been off instead."""
    if claimed is None:
        return dynamics.goal
    return None if claimed["means"] else upheld(dynamics, claimed, lambda _: None)


def _step(dynamics: Dynamics, record: Record) -> Step:
    step = Step(record["action"], tuple(map(str, record["args"])))
    action = dynamics.actions.get(step.action)
    unknown: Iterable[str] = (
        () if dynamics.task.streams else set(step.args) - dynamics.task.objects.keys()
    )
    if action is None or len(action.parameters) != len(step.args) or unknown:
        hint = "give the files that the run had"
        hint = hint if action else suggest(step.action, dynamics.actions, hint)
        raise input_error(
            f"step {record['step']} of the trace is {step}, which the task lacks", None, hint
        )
    return step
