"""Turns the traces of `plan run` into trials, by replaying what each step was seen to do."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from ...language import InputError, Source, Step, Task, Write, read_plan
from ...language.model import Fact
from ...plugins import Observation, PluginError
from ...seams.blocks import input_error
from ...seams.executives import Change, ExecutionModel, Record, Snapshot, observe, readable
from .trials import TrialLog


def task_of(name: str, records: Sequence[Record], tasks: Sequence[Task]) -> Task:
    """Return the task that a trace is of. Raises `InputError` unless just one has its name."""
    problem = records[0].get("problem")
    same = [task for task in tasks if task.name == problem]
    if not same:
        hint = "give that problem's file too, since a trace does not hold its initial state"
        raise input_error(f"{name} is a run of the problem {problem!r:.60}", None, hint)
    if len(same) > 1:
        message = f"{name} is a run of the problem '{problem}', and {len(same)} have that name"
        raise input_error(message, None, "give only one of them")
    return same[0]


def replay(name: str, records: Sequence[Record], model: ExecutionModel, log: TrialLog) -> None:
    """Add a trace's steps to the log. Raises `InputError` if it does not fit the model's task.

    What is observed within a step, or between two, is taken to have happened by itself.
    """
    state = model.restart()
    for number, record in enumerate(records, 1):
        try:
            with readable(name):
                state = _after(record, state, model, log)
        except (PluginError, InputError, ArithmeticError) as error:
            why = str(error).splitlines()[0].rpartition("contract: ")[2].rpartition("error: ")[2]
            message = f"record {number} of {name} does not fit the task: {why}"
            raise input_error(
                message, None, "give the domain and the problem of that run"
            ) from None


def _after(record: Record, state: Snapshot, model: ExecutionModel, log: TrialLog) -> Snapshot:
    match record["event"]:
        case "episode":
            return model.restart()
        case "observation":
            return observe(model, state, _observation(record["observed"]))
        case "plan" if record.get("draws"):
            fields = {key: record[key] for key in ("plan", "values", "seed", "draws")}
            return model.equipped(state, read_plan(Source(json.dumps(fields))))
        case "step" if record["outcome"] in ("done", "failed"):
            expected = _observation(record["expected"])
            after = observe(model, state, expected)
            adds, deletes = (frozenset(_facts(each)) for each in (expected.true, expected.false))
            change = Change(adds, deletes, after.since(state).terms)
            written = (t for t in expected.values if t[0] in model.task.written)
            writes = tuple(Write(term, expected.values[term]) for term in written)
            step = Step(str(record["action"]), tuple(map(_text, record["args"])), None, writes)
            if step.action not in model.actions and not log.task.extensions:
                raise input_error(f"the domain has no action '{step.action}'")
            has_failed, cost = record["outcome"] == "failed", record.get("cost")
            seen = _observation(
                record["observed"],
                failed="it failed" if has_failed else None,
                cost=None if cost is None else float(Fraction(str(cost))),
            )
            return log.record(model, state, step, change, seen)[1]
        case _:
            return state


def _text(arg: object) -> str:
    return arg if isinstance(arg, str) else str(Fraction(str(arg)))


def _facts(listed: Iterable[Sequence[object]]) -> tuple[Fact, ...]:
    return tuple(tuple(map(str, fact)) for fact in listed)


def _value(value: Any) -> Any:
    return tuple(map(_value, value)) if isinstance(value, list) else value


def _observation(fields: Record, **more: Any) -> Observation:
    terms = ((entry["term"], _value(entry["value"])) for entry in fields.get("values", ()))
    return Observation(
        true=_facts(fields.get("true", ())),
        false=_facts(fields.get("false", ())),
        complete=tuple(map(str, fields.get("complete", ()))),
        values={term if isinstance(term, str) else _facts([term])[0]: v for term, v in terms},
        objects=dict(fields.get("objects", {})),
        **more,
    )
