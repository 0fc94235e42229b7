"""Seeded random formulas on random tasks, against brute force."""

import itertools
import os
import random

import pytest
from support import task_from
from support.methods import needs
from support.random_attachments import random_attachment_task
from support.random_streams import random_stream_task
from support.random_temporal_goals import (
    cheapest,
    grounded,
    random_case,
    random_walk,
    satisfies,
    with_random_goal,
)

from pddlx.api import solve, validate
from pddlx.language import InputError, Plan, Step, write_domain, write_problem
from pddlx.planning.solvers import solver_for
from pddlx.seams.blocks import lowered

pytestmark = needs("temporal_goals")

SCALE = int(os.environ.get("TEMPORAL_GOALS_SCALE", 1))


def both_compilations(task):
    from pddlx.methods.temporal_goals.solver import _compiled

    assert solver_for(task)
    return [task_from(write_domain(t), write_problem(t)) for t in (_compiled(task), lowered(task))]


@pytest.mark.parametrize("batch", range(4 * SCALE))
def test_the_validator_and_both_compilations_judge_walks_as_the_definition_does(batch):
    verdicts = set()
    for seed in range(25 * batch, 25 * batch + 25):
        search, formula, *texts = random_case(seed, depth=2 + seed % 3)
        task, rng = task_from(*texts), random.Random(seed)
        tasks = [task, *both_compilations(task)]
        for length in (0, 1, 2, 3, 4, 6, 8):
            steps, trace = random_walk(search, rng, length)
            wanted = satisfies(trace, formula) and search.holds(search.task.goal, trace[-1], {})
            plan = Plan(tuple(Step(step[0], step[1:]) for step in steps))
            assert [validate(each, plan).valid for each in tasks] == [wanted] * 3, (seed, steps)
            verdicts.add(wanted)
    assert verdicts == {True, False}


@pytest.mark.parametrize("batch", range(2 * SCALE))
def test_optimal_costs_and_proofs_agree_with_brute_force(batch):
    compared = 0
    for seed in range(10_096 + 24 * batch, 10_120 + 24 * batch):
        search, formula, *texts = random_case(seed)
        if (best := cheapest(search, formula)) is ...:
            continue
        task = task_from(*texts)
        engine = "built-in" if seed % 3 else None
        for each in (task, lowered(task)):
            result = solve(each, optimal=True, engine=engine, time_limit=60)
            assert result.status == ("unsolvable" if best is None else "solved"), seed
            assert result.cost == best and result.optimal == (best is not None), seed
        compared += 1
    assert compared > 12


def plugin_case(kind, seed):
    """A task with plugins and a random temporal goal, and its least cost over all sets of draws."""
    if kind == "streams":
        model = random_stream_task(seed)
        domain, plugins = model.task.domain(), [model.plugin()]
    else:
        model = random_attachment_task(seed, kind == "both")
        domain, plugins = model.texts()[0], model.plugins()
    formula, problem = with_random_goal(model, model.task)
    draws = getattr(model, "draws", ())
    subsets = (some for n in range(len(draws) + 1) for some in itertools.combinations(draws, n))
    worlds = [()] if kind == "attachments" else map(model.world, subsets)
    searches = [model.search(*world) for world in worlds]
    costs = [cheapest(search, grounded(formula, search, {}), 1000) for search in searches]
    best = ... if ... in costs else min((c for c in costs if c is not None), default=None)
    return task_from(domain, problem), plugins, best


@pytest.mark.parametrize("kind", ["streams", "attachments", "both"])
@pytest.mark.parametrize("batch", range(SCALE))
def test_with_plugins_the_optimum_is_that_of_brute_force(kind, batch):
    compared = 0
    for seed in range(20 * batch, 20 * batch + 20):
        task, plugins, best = plugin_case(kind, seed)
        if best is ...:
            continue
        try:
            result = solve(task, optimal=True, plugins=plugins, time_limit=20)
        except InputError as error:
            assert "generated objects" in str(error)
            continue
        assert result.status == ("unsolvable" if best is None else "solved"), (seed, result.reason)
        assert best is None or (result.cost, result.optimal) == (pytest.approx(best), True), seed
        compared += 1
    assert compared > 8
