"""Adds the effort of the calls that each operator needs to its cost, so that searches avoid it."""

from __future__ import annotations

from dataclasses import replace
from functools import cache

from ...language.formulas import literals
from ..grounding.ground_task import GroundTask
from .analysis import certified_by
from .run import StreamRun
from .world import StreamWorld

_LEAST_EFFORT = 0.01
"""Seconds. Less does not repay a search that heeds costs."""


def with_efforts(run: StreamRun, world: StreamWorld, ground: GroundTask) -> GroundTask:
    """A second of declared effort weighs as much as an average step."""
    oracle, efforts = run.oracle, run.oracle.efforts
    if not efforts or not ground.costs:
        return ground

    @cache
    def of_object(name: str) -> float:
        if (need := world.source_of(name)) is None:
            return 0
        inputs = [oracle.objects[each] for each in need.inputs if each in oracle.objects]
        own = efforts.effort(need.stream, inputs if len(inputs) == len(need.inputs) else None)
        return own / len(need.outputs) if own >= _LEAST_EFFORT else 0

    @cache
    def with_sources(name: str) -> frozenset[str]:
        need = world.source_of(name)
        return (
            frozenset(need.outputs).union(*map(with_sources, need.inputs)) if need else frozenset()
        )

    @cache
    def of_action(name: str) -> float:
        needed = {atom.predicate for atom, _ in literals(run.actions[name].precondition)}
        tests = (test for test in run.analysis.tests if needed & certified_by([test]))
        return sum(efforts.overhead(test.name) for test in tests if efforts.is_costly(test.name))

    extras = [
        of_action(name) + sum(map(of_object, sorted(set[str]().union(*map(with_sources, args)))))
        for name, args in zip(ground.names, ground.args, strict=True)
    ]
    run.meter.work += 2 * len(extras)
    if not any(extras):
        return ground
    step = float(sum(ground.costs)) / len(extras) or 1
    return replace(ground, costs=[c + step * e for c, e in zip(ground.costs, extras, strict=True)])
