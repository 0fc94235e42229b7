"""Runs in random worlds that share no code with pddlx, judged by breadth-first search."""

import random
from collections import Counter
from itertools import product

import pytest
from support import plugin
from support.runs import Run

from pddlx.plugins import Observation, environment

OBJECTS = ("a", "b", "c")
FACTS = list(product(("p", "q", "r", "fixed"), OBJECTS))


def text(name, term, sign):
    return f"({name} {term})" if sign else f"(not ({name} {term}))"


class World:
    """An effect with the term ?all deletes a predicate of every object that is `fixed`."""

    def __init__(self, rng):
        def literals(names, terms, size):
            return [(rng.choice(names), rng.choice(terms), rng.random() < 0.7) for _ in range(size)]

        self.rng, terms = rng, ("?x", "?x", "?y")
        self.actions = {
            f"act{index}": (
                literals(("p", "q", "r", "fixed"), terms, 2),
                literals("pqr", terms, 2) + [(rng.choice("pqr"), "?all", False)] * (index % 2),
            )
            for index in range(4)
        }
        self.state = end = frozenset(fact for fact in FACTS if rng.random() < 0.4)
        for step in rng.choices(list(product(self.actions, OBJECTS, OBJECTS)), k=40):
            end = self.after(end, *step) or end
        self.goal = [(*fact, fact in end) for fact in sorted(end ^ self.state)]
        self.history = [self.state]

    def files(self):
        def effect(name, term, sign):
            sweep = f"(forall (?all) (when (fixed ?all) (not ({name} ?all))))"
            return sweep if term == "?all" else text(name, term, sign)

        actions = (
            f"(:action {name} :parameters (?x ?y) :precondition (and {text(*needs[0])}"
            f" {text(*needs[1])}) :effect (and {' '.join(effect(*each) for each in effects)}))"
            for name, (needs, effects) in self.actions.items()
        )
        init = " ".join(text(*fact, True) for fact in sorted(self.state))
        return [
            "(define (domain d) (:predicates (p ?x) (q ?x) (r ?x) (fixed ?x))"
            f" {' '.join(actions)})",
            f"(define (problem p) (:domain d) (:objects a b c) (:init {init})"
            f" (:goal (and {' '.join(text(*each) for each in self.goal)})))",
        ]

    def after(self, state, action, x, y):
        (needs, effects), terms = self.actions[action], {"?x": [x], "?y": [y]}
        if any(((name, terms[term][0]) in state) != sign for name, term, sign in needs):
            return None
        terms["?all"] = [each for each in OBJECTS if ("fixed", each) in state]
        adds, deletes = (
            {(name, o) for name, term, sign in effects if sign == wanted for o in terms[term]}
            for wanted in (True, False)
        )
        return state - deletes | adds

    def distance(self, start):
        depths, queue = {start: 0}, [start]
        for state in queue:
            if all(((name, term) in state) == sign for name, term, sign in self.goal):
                return depths[state]
            for step in product(self.actions, OBJECTS, OBJECTS):
                if (after := self.after(state, *step)) is not None and after not in depths:
                    depths[after] = depths[state] + 1
                    queue.append(after)
        return None

    def reset(self, rng):
        return None

    def execute(self, command):
        after = self.after(self.state, command.action, *(arg.name for arg in command.args))
        assert after is not None, f"{command} does not apply"
        self.state = after ^ set(self.rng.sample(FACTS, 3 * (len(self.history) < 6)))
        self.history.append(self.state)
        return Observation(true=self.state, complete=("p", "q", "r", "fixed"))


@pytest.mark.parametrize("optimal", [False, True])
def test_a_run_gives_up_only_where_no_plan_is_left_and_optimal_replans_are_shortest(optimal):
    endings = Counter()
    for seed in range(50):
        world = World(random.Random(seed))
        robot = plugin("robot", robot=environment(lambda context, world=world: world))
        run = Run(world.files(), None, [robot], environment="robot", optimal=optimal)
        assert world.distance(world.state) == {"solved": 0, "unsolvable": None}[run.status], seed
        for plan in run.of("plan") if optimal else ():
            assert len(plan["plan"]) == world.distance(world.history[plan["step"]]), seed
        endings[run.status, run.replans > 0] += 1
    assert endings["solved", True] > 10 and endings["unsolvable", True] > 0, endings
