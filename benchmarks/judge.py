"""Validates either solver's plan in the same way.

Tests and costs are computed again. A sampler's facts count if the recorder saw it give those
values, and for a stream with `:fluents`, in that very state.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

from pddlx.interop.pddlstream import PDDLProblem
from pddlx.interop.pddlstream.procedures import StreamMap
from pddlx.interop.pddlstream.translation import identity, to_task
from pddlx.language import Draw, Plan, Step
from pddlx.language.model import OBJECT, Stream
from pddlx.plugins import Object
from pddlx.plugins.context import Facts
from pddlx.validation.replay import replay


class _Recorded(StreamMap):
    """A draw's number is its place in `states`."""

    states: list[set[tuple[str, ...]]]

    def confirms(
        self, stream: Stream, args: Sequence[Object], facts: Facts | None, outputs: Any, number: int
    ) -> bool:
        rows = ((p, row) for p, table in (facts or {}).items() for row in table)
        return self.states[number] == {(p, *(arg.name for arg in row)) for p, row in rows}


def judge(problem: Any, unit_costs: bool, records: list[Any], plan: list[Any]) -> dict[str, Any]:
    problem = PDDLProblem(*problem)
    task = to_task(problem, unit_costs=unit_costs)
    names: dict[Hashable, str] = {identity(value): name for name, value in task.values.items()}
    values = dict(task.values)

    def name(value: Any) -> str:
        found = names.setdefault(identity(value), f"#{len(names)}")
        values[found] = value
        return found

    actions = [action for action in plan if type(action).__name__ == "Action"]
    steps = tuple(Step(action.name, tuple(map(name, action.args))) for action in actions)
    streams = {stream.name: stream for stream in task.streams}
    facts, draws, states = dict.fromkeys(task.init), [], []
    for label, inputs, fluents, outputs in records:
        stream = streams[label.lower()]
        inputs, outputs = tuple(map(name, inputs)), tuple(map(name, outputs))
        if stream.fluents:
            draws.append(Draw(stream.name, inputs, outputs, len(states)))
            states.append({(fact[0], *map(name, fact[1:])) for fact in fluents})
            continue
        variables = (variable.name for variable in stream.inputs + stream.outputs)
        binding = dict(zip(variables, inputs + outputs, strict=True))
        for atom in stream.certified:
            facts[(atom.predicate, *map(binding.get, atom.args, atom.args))] = None
    if isinstance(problem.stream_map, str):
        kept = [_always_true(stream) for stream in task.streams]
    else:
        kept = [stream for stream in task.streams if stream.fluents or not stream.outputs]
    objects = dict.fromkeys(values, (OBJECT,))
    finite = replace(task, objects=objects, values=values, init=(*facts,), streams=(*kept,))
    procedures = _Recorded(finite, problem.stream_map, {})
    procedures.states = states
    verdict = replay(finite, Plan(steps, draws=tuple(draws)), procedures)
    if verdict.cost is None:
        return {"invalid": verdict.reason}
    return {"cost": float(verdict.cost) or len(steps)}  # Some examples give no action a cost.


def _always_true(stream: Stream) -> Stream:
    """Debug streams have no code, so only the plan's logic can be checked."""
    inputs = stream.inputs + stream.outputs
    return Stream(stream.name, inputs, certified=stream.certified, is_rule=True)
