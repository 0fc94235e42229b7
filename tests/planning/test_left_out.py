"""Why each goal was left out. Every cause that is named is checked by changing the task."""

import re
from random import Random

import pytest
from support import task_from

from pddlx.planning import solve

CARGO = """(define (domain d) (:types item)
  (:predicates (done ?x - item) (urgent ?x - item) (allowed ?x - item))
  (:functions (mass) (spent) (kg ?x - item) (watts ?x - item) (worth ?x - item) (power))
  (:action take :parameters (?x - item)
    :precondition (and (allowed ?x) (not (done ?x)) (>= (mass) (kg ?x))
      (<= (+ (spent) (watts ?x)) (power)))
    :effect (and (done ?x) (decrease (mass) (kg ?x)) (increase (spent) (watts ?x)))))"""


@pytest.mark.parametrize("seed", range(8))
def test_the_resources_and_rivals_that_are_named_are_the_true_ones(seed):
    rng, names = Random(seed), "abcdef"
    uses = {name: {"mass": rng.randint(1, 9), "spent": rng.randint(1, 9)} for name in names}
    uses["e"][rng.choice(("mass", "spent"))] = 30
    room = {"mass": rng.randint(9, 20), "spent": rng.randint(9, 20)}
    init = "".join(
        f"(= (kg {x}) {own['mass']}) (= (watts {x}) {own['spent']})"
        + f"(= (worth {x}) {rng.randint(1, 9)})"
        + f"(allowed {x})" * (x != "f")
        for x, own in uses.items()
    )
    problem = f"""(define (problem p) (:domain d) (:objects a b c d e f - item)
      (:init (= (mass) {room["mass"]}) (= (spent) 0) (= (power) {room["spent"]}) (urgent a) {init})
      (:campaign first :for (?x - item) :where (urgent ?x) :goal (done ?x) :priority 2)
      (:campaign rest :for (?x - item) :where (not (urgent ?x)) :goal (done ?x)
        :weight (worth ?x)))"""
    result = solve(task_from(CARGO, problem))
    taken = {step.args[0] for step in result.plan.steps}

    def short(items):
        return {name for name in room if sum(uses[x][name] for x in items) > room[name]}

    reasons = {each.item[6]: each.reason for each in result.left_out}
    assert reasons.keys() == set(names) - taken
    assert reasons.pop("f").startswith("it is out of reach") and "(allowed f)" in str(
        result.left_out
    )
    for item, reason in reasons.items():
        cause, _, rival = reason.partition("; it lost to ")
        named = set(re.findall(r"\((mass|spent)\)", cause))
        if item == "e":
            assert cause.startswith("it is out of reach: not enough") and short("e") <= named
            continue
        rivals = set(re.findall(r"\(done (.)\)", rival))
        assert named == short(taken | {item}) and not short(taken - rivals | {item})
        assert ("'first'" in rival) == ("a" in rivals)


DOORS = """(define (domain d) (:predicates (key) (left) (right) (sealed))
  (:action open-left :precondition (key) :effect (and (left) (not (key))))
  (:action open-right :precondition (key) :effect (and (right) (not (key)))))"""


@pytest.mark.parametrize(
    ("wishes", "reason"),
    [
        (
            "(:campaign l :goals ((left)) :priority 2) (:campaign r :goals ((right)))",
            "it lost to 'l': it fits in place of (left)",
        ),
        ("(:goal (left)) (:campaign r :goals ((right)))", "it cannot be had with the :goal"),
        (
            "(:campaign l :goals ((left)) :min 1) (:campaign r :goals ((right)))",
            "it cannot be had with the :min of 'l'",
        ),
        ("(:campaign r :goals ((and (left) (right))))", "it is out of reach"),
        ("(:campaign r :goals ((left)) :utility (0))", "it would add cost and no score"),
    ],
)
def test_a_cause_need_not_be_a_number(wishes, reason):
    result = solve(task_from(DOORS, f"(define (problem p) (:domain d) (:init (key)) {wishes})"))
    (missing,) = result.left_out
    assert missing.campaign == "r" and missing.reason.startswith(reason)
