"""The searches for any plan, against exhaustive search on random ground tasks."""

import math
import random

import pytest

from pddlx.planning.grounding.ground_task import GroundAxiom, GroundTask
from pddlx.planning.limits import Meter
from pddlx.planning.search import breadth_first
from pddlx.planning.search.find_plan import find_plan


def random_task(rng):
    """Atoms 2 to 10 are basic and 11 to 13 derived. Their arguments form a chain, as in a tower."""
    basic, every = range(2, 11), range(2, 14)
    ground = GroundTask(first_derived=11, init=rng.sample(basic, 3))
    ground.atoms += [("on", f"o{atom}", f"o{atom + 1}") for atom in every]
    ground.strata = [([GroundAxiom(a, tuple(rng.sample(basic, 2)), ()) for a in every[9:]], False)]
    goals = every[9:] if rng.random() < 0.3 else rng.sample(every, 4)
    ground.goal_parts = [((atom,), ()) for atom in goals]
    for number in range(rng.randint(10, 24)):
        ground.names.append(f"a{number}")
        ground.args.append(())
        ground.costs.append(1)
        ground.positive.append(tuple(rng.sample(every, rng.randint(0, 2))))
        ground.negative.append(tuple(rng.sample(every, rng.randint(0, 1))))
        ground.adds.append(tuple(rng.sample(basic, rng.randint(0, 2))))
        ground.deletes.append(tuple(rng.sample(basic, rng.randint(1, 2))))
    return ground


def closed(ground, atoms):
    heads = {a.head for a in ground.strata[0][0] if atoms.issuperset(a.positive)}
    return frozenset(atoms | heads)


def after(ground, state, operator):
    if state.issuperset(ground.positive[operator]) and state.isdisjoint(ground.negative[operator]):
        kept = {atom for atom in state if atom < 11}.difference(ground.deletes[operator])
        return closed(ground, kept.union(ground.adds[operator]))
    return None


@pytest.mark.parametrize("few_states", [0, 16])
def test_a_plan_is_found_exactly_where_one_exists(few_states, monkeypatch):
    monkeypatch.setattr(breadth_first, "_FEW_STATES", few_states)
    answers = set()
    for seed in range(250):
        ground = random_task(random.Random(seed))
        state = closed(ground, set(ground.init))
        reached, layer = {state}, {state}
        while layer:
            layer = {after(ground, s, op) for s in layer for op in range(len(ground.names))}
            reached |= (layer := layer - reached - {None})
        meter = Meter()
        plan, proved = meter.finish(find_plan(ground, meter, math.inf, None))
        answers.add(has_plan := any(each.issuperset(ground.goal[0]) for each in reached))
        assert (plan is not None, proved) == (has_plan, not has_plan), seed
        for operator in plan or ():
            state = after(ground, state, operator)
        assert not has_plan or state.issuperset(ground.goal[0]), seed
    assert answers == {False, True}
