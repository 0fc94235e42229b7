"""The orderings that a plan needs, against a brute-force simulator."""

import random

from support import task_from
from support.random_tasks import BruteForce, random_task

from pddlx.language import Step
from pddlx.validation.step_order import needed_order


def test_every_order_that_it_allows_ends_in_the_same_state():
    changed = 0
    for seed in range(300):
        model, rng = random_task(seed), random.Random(seed)
        world, walk = BruteForce(model), []
        end = world.start
        while len(walk) < 6 and (options := sorted(world.successors(end), key=lambda s: s[0])):
            step, end, _ = rng.choice(options)
            walk.append(step)
        steps = [Step(step[0], step[1:]) for step in walk]
        earlier = needed_order(task_from(model.domain(), model.problem()), steps, {})
        state, order = world.start, []
        while ready := [i for i, own in enumerate(earlier) if i not in order and own <= {*order}]:
            order.append(ready[-1])
            state = next(s for step, s, _ in world.successors(state) if step == walk[ready[-1]])
        assert (state, len(order)) == (end, len(walk)), seed
        changed += [walk[i] for i in order] != walk
    assert changed > 20


def test_a_constraint_on_the_order_of_states_keeps_the_plan_s_order():
    domain = (
        "(define (domain d) (:predicates (lit ?l)) (:action on :parameters (?l) :effect (lit ?l)))"
    )
    problem = "(define (problem p) (:domain d) (:objects a b) (:goal (lit b)) {})"
    steps = [Step("on", ("a",)), Step("on", ("b",))]
    constraint = "(:constraints (sometime-before (lit b) (lit a)))"
    orders = (
        needed_order(task_from(domain, problem.format(c)), steps, {}) for c in ("", constraint)
    )
    assert list(orders) == [[set(), set()], [set(), {0}]]
