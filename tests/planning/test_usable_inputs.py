"""Samplers are called only where a reachable action can use the result, and no plan is lost."""

from itertools import product
from random import Random

import pytest
from support import plugin, task_from

from pddlx.planning import Options, solve
from pddlx.plugins import sampler

ALGORITHMS = ["default", "incremental", "focused"]

KITCHEN = """(define (domain kitchen)
  (:predicates (location ?l) (room ?l) (thing ?o) (pose ?p) (at ?o ?p) (robot-at ?p) (holding ?o)
    (stand ?l ?p) (spot ?l ?o ?p) (path ?p ?q ?t) (fits ?p ?q ?g) (on ?o ?l) (awake))
  (:stream stands :inputs (?l) :domain (location ?l) :outputs (?p)
    :certified (and (pose ?p) (stand ?l ?p)))
  (:stream spots :inputs (?l ?o) :domain (and (location ?l) (thing ?o)) :outputs (?p)
    :certified (and (pose ?p) (spot ?l ?o ?p)))
  (:stream paths :inputs (?p ?q) :domain (and (pose ?p) (pose ?q)) :outputs (?t)
    :certified (path ?p ?q ?t))
  (:stream grasps :inputs (?p ?q) :domain (and (pose ?p) (pose ?q)) :outputs (?g)
    :certified (fits ?p ?q ?g))
  (:action go :parameters (?l ?p ?q ?t)
    :precondition (and (pose ?p) (pose ?q) (robot-at ?p) (stand ?l ?q) (not (= ?p ?q))
      (path ?p ?q ?t))
    :effect (and (robot-at ?q) (not (robot-at ?p))))
  (:action pick :parameters (?o ?p ?q ?g)
    :precondition (and (at ?o ?p) (robot-at ?q) (fits ?p ?q ?g) CONDITION)
    :effect (and (holding ?o) (not (at ?o ?p))))
  (:action place :parameters (?o ?l ?p ?q)
    :precondition (and (holding ?o) (not (room ?l)) (robot-at ?q) (stand ?l ?q) (spot ?l ?o ?p))
    :effect (and (at ?o ?p) (on ?o ?l) (not (holding ?o)))))"""

KITCHEN_PROBLEM = """(define (problem p) (:domain kitchen) (:objects hall shelf cup start rest)
  (:values (hall "hall") (shelf "shelf") (start "floor 0") (rest "top 0"))
  (:init (location hall) (room hall) (location shelf) (thing cup) (pose start) (pose rest)
    (robot-at start) (at cup rest))
  (:goal (on cup shelf)))"""


def kitchen(algorithm="default", condition="", grasp=("grasp",)):
    def stands(context, location):
        yield f"floor {location.value}"

    def spots(context, location, thing):
        assert location.value != "hall"
        yield "top 1"

    def paths(context, start, end):
        assert (start.value[:5], end.value[:5], start == end) == ("floor", "floor", False)
        yield f"{start.value} to {end.value}"

    def grasps(context, pose, base):
        assert (pose.value[:3], base.value[:5]) == ("top", "floor")
        yield from [None] * 60
        yield from grasp

    code = {each.__name__: sampler(each) for each in (stands, spots, paths, grasps)}
    task = task_from(KITCHEN.replace("CONDITION", condition), KITCHEN_PROBLEM)
    options = Options(algorithm=algorithm, time_limit=60)
    return solve(task, options, plugins=[plugin("kitchen", **code)])


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_no_sampler_sees_inputs_that_its_domain_admits_and_no_action_uses(algorithm):
    assert kitchen(algorithm).plan.steps[-1].action == "place"


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_proof_needs_no_unusable_draw_and_does_not_blame_the_lack_of_one(algorithm):
    result = kitchen(algorithm, grasp=())
    assert (result.status, result.stats.plugins["spots"].successes <= 1) == ("unsolvable", True)
    assert "(fits" in result.findings[0]


def test_a_sampler_is_not_called_for_an_action_that_is_out_of_reach():
    result = kitchen("incremental", condition="(awake)")
    assert (result.status, result.stats.plugins["grasps"].calls) == ("unsolvable", 0)
    assert "(awake)" in result.findings[0]


class ChainedTask:
    """Samplers that feed each other and give the same few values, and actions that only add."""

    VALUES, DECLARED = range(5), range(3)

    def __init__(self, seed):
        self.rng = rng = Random(seed)
        self.arity = {"s": 1, "r": 2, "f": 1, "g": 2, "a": 1, "b": 1, "c": 2, "d": 2}
        self.init = {
            (name, *row)
            for name, chance in zip("srfgac", (0.6, 0.4, 0.4, 0.1, 0.3, 0.05), strict=True)
            for row in product(self.DECLARED, repeat=self.arity[name])
            if rng.random() < chance
        }
        self.streams = []
        for _ in range(3):
            inputs = ["?x", "?y"][: rng.randint(1, 2)]
            domain = self.atoms("srabcd", inputs, rng.randint(0, 2))
            certified = self.atoms("abcd", [*inputs, "?o", "?o"], rng.randint(1, 3))
            rows = product(self.VALUES, repeat=len(inputs))
            table = {row: rng.sample(self.VALUES, rng.choice((0, 1, 1, 2))) for row in rows}
            self.streams.append((inputs, domain, certified, table))
        self.cases = [self.atoms("fabcd", ["?x", "?y"], 2) for _ in range(rng.randint(1, 2))]
        self.arity["e"] = 1
        self.actions = [
            (
                self.atoms("sfgabcde", "?x ?y ?z".split(), rng.randint(1, 3)),
                self.atoms("sr", "?x ?y ?z".split(), rng.randint(0, 1)),
                self.atoms("fg", "?x ?y ?z".split(), 1),
            )
            for _ in range(3)
        ]
        self.goal = self.atoms("fgfgc", ["?x", 0, 1, 2], 3)

    def atoms(self, names, terms, count):
        chosen = self.rng.choices(names, k=count)
        return [(name, *self.rng.choices(terms, k=self.arity[name])) for name in chosen]

    def is_solvable(self):
        """The least fixed point of all draws, axioms and actions."""
        facts, objects, size = set(self.init), set(self.DECLARED), -1

        def ground(atoms, row):
            binding = dict(zip(("?x", "?y", "?z", "?o"), row, strict=False))
            return {tuple(binding.get(term, term) for term in atom) for atom in atoms}

        while size < len(facts) + len(objects):
            size = len(facts) + len(objects)
            for row in list(product(objects, repeat=3)):
                for inputs, domain, certified, table in self.streams:
                    for value in table[row[: len(inputs)]] if ground(domain, row) <= facts else ():
                        objects.add(value)
                        facts |= ground(certified, (*row, value))
                facts |= {("e", row[0]) for case in self.cases if ground(case, row) <= facts}
                for true, false, adds in self.actions:
                    if ground(true, row) <= facts and not ground(false, row) & facts:
                        facts |= ground(adds, row)
        return any(ground(self.goal, [each]) <= facts for each in objects)

    def solve(self):
        def text(atoms, form="{}"):
            words = (" ".join(t if isinstance(t, str) else f"n{t}" for t in a) for a in atoms)
            return " ".join(form.format(f"({each})") for each in words)

        blocks = [
            f"(:stream make{n} :inputs ({' '.join(inputs)}) :domain (and {text(domain)})"
            f" :outputs (?o) :certified (and {text(certified)}))"
            for n, (inputs, domain, certified, _) in enumerate(self.streams)
        ]
        blocks += [f"(:derived (e ?x) (exists (?y) (and {text(case)})))" for case in self.cases]
        blocks += [
            f"(:action act{n} :parameters (?x ?y ?z) :precondition (and {text(true)}"
            f" {text(false, '(not {})')}) :effect {text(adds)})"
            for n, (true, false, adds) in enumerate(self.actions)
        ]
        heads = text((name, *["?x", "?y"][:arity]) for name, arity in self.arity.items())
        task = task_from(
            f"(define (domain d) (:predicates {heads}) {' '.join(blocks)})",
            "(define (problem p) (:domain d) (:objects n0 n1 n2) (:values (n0 0) (n1 1) (n2 2))"
            f" (:init {text(sorted(self.init))}) (:goal (exists (?x) (and {text(self.goal)}))))",
        )

        def code(inputs, table):
            if len(inputs) == 1:
                return sampler(lambda context, x: iter(table[(x.value,)]))
            return sampler(lambda context, x, y: iter(table[x.value, y.value]))

        samplers = {f"make{n}": code(each[0], each[3]) for n, each in enumerate(self.streams)}
        options = Options(algorithm="incremental", batch=8, time_limit=60)
        return solve(task, options, plugins=[plugin("chained", **samplers)])


@pytest.mark.parametrize("first", range(0, 80, 20))
def test_every_plan_is_found_though_samplers_feed_each_other_and_values_coincide(first):
    for seed in range(first, first + 20):
        model = ChainedTask(seed)
        assert model.solve().status == ("solved" if model.is_solvable() else "unsolvable"), seed
