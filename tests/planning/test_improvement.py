"""The pass that improves the first plan, against brute force."""

import math
from functools import cache
from itertools import permutations
from random import Random
from statistics import mean

import pytest
from support import plugin, task_from

from pddlx.interop import pddlstream as api
from pddlx.planning import Options, solve
from pddlx.planning.streams.early_improvement import EarlyImprovement
from pddlx.planning.streams.improvement import Improvement
from pddlx.plugins import function, predicate, sampler

COURIER = """(define (domain courier) (:types place parcel count path)
  (:predicates (at ?l - place) (on ?p - parcel ?l - place) (in ?p - parcel) (load ?n - count)
    (next ?n ?m - count) (joins ?a ?b - place ?t - path))
  (:attachment (distance ?a ?b - place) - number) {stream}
  (:action drive :parameters (?a ?b - place {path}) :precondition (and (at ?a) {joins})
    :effect (and (not (at ?a)) (at ?b) (increase (total-cost) (distance ?a ?b))))
  (:action pick :parameters (?p - parcel ?l - place ?n ?m - count)
    :precondition (and (at ?l) (on ?p ?l) (load ?n) (next ?n ?m))
    :effect (and (in ?p) (not (on ?p ?l)) (not (load ?n)) (load ?m)))
  (:action drop :parameters (?p - parcel ?l - place ?n ?m - count)
    :precondition (and (at ?l) (in ?p) (load ?m) (next ?n ?m))
    :effect (and (on ?p ?l) (not (in ?p)) (not (load ?m)) (load ?n))))"""

MOTIONS = {
    "stream": "(:stream paths :inputs (?a ?b - place) :outputs (?t - path)"
    " :certified (joins ?a ?b ?t))",
    "path": "?t - path",
    "joins": "(joins ?a ?b ?t)",
}

CONDITIONS = {
    "stream": "(:attachment (is-open ?a ?b - place))",
    "path": "",
    "joins": "(is-open ?a ?b)",
}
PLAIN = dict.fromkeys(MOTIONS, "")

CODE = plugin(
    "courier",
    distance=function(lambda context, a, b: math.dist(a.value, b.value)),
    is_open=predicate(lambda context, a, b: a.value[0] != b.value[0] + 7),
    paths=sampler(lambda context, a, b: iter([f"{a.name} {b.name}"])),
)


def places(seed, count):
    rng = Random(seed)
    points = [(rng.randrange(100), rng.randrange(100)) for _ in range(count)]
    values = " ".join(f"(l{i} ({x} {y}))" for i, (x, y) in enumerate(points))
    return points, " ".join(f"l{i}" for i in range(count)), values


def courier(seed, parcels, capacity, parts):
    """The result, and the cost of the best tour that takes each parcel straight to its place."""
    points, names, values = places(seed, 2 * parcels + 1)
    each, counts = range(parcels), " ".join(f"n{n}" for n in range(capacity + 1))
    problem = f"""(define (problem p) (:domain courier) (:values {values})
      (:objects {names} - place {" ".join(f"p{i}" for i in each)} - parcel {counts} - count)
      (:init (at l0) (load n0) {" ".join(f"(on p{i} l{1 + i})" for i in each)}
        {" ".join(f"(next n{n} n{n + 1})" for n in range(capacity))})
      (:goal (and (at l0) {" ".join(f"(on p{i} l{1 + parcels + i})" for i in each)}))
      (:metric minimize (total-cost)))"""

    @cache
    def best(here, stages):
        return min(
            (
                math.dist(points[here], points[there := 1 + i + parcels * stage])
                + best(there, (*stages[:i], stage + 1, *stages[i + 1 :]))
                for i, stage in enumerate(stages)
                if stage == 1 or (stage == 0 and stages.count(1) < capacity)
            ),
            default=math.dist(points[here], points[0]),
        )

    task = task_from(COURIER.format(**parts), problem)
    return solve(task, Options(time_limit=60), plugins=[CODE]), best(0, (0,) * parcels)


@pytest.mark.parametrize("parts", [PLAIN, MOTIONS, CONDITIONS])
@pytest.mark.parametrize(("parcels", "capacity"), [(4, 1), (5, 3)])
def test_a_courier_comes_close_to_the_best_tour(parcels, capacity, parts):
    runs = [courier(seed, parcels, capacity, parts) for seed in range(3)]
    assert mean(result.cost / best for result, best in runs) < 1.03
    assert not any(result.optimal for result, _ in runs)


def test_known_costs_fix_the_order_before_any_motion_is_drawn():
    (result, _), (again, _) = (courier(0, 5, 3, MOTIONS) for _ in range(2))
    drives = sum(step.action == "drive" for step in result.plan.steps)
    assert (result.stats.plugins["paths"].calls, result.plan) == (drives, again.plan)


def test_a_bound_plan_is_reordered_for_at_most_as_many_draws_again(monkeypatch):
    monkeypatch.setattr(EarlyImprovement, "improved", lambda self, ground, plan, is_real: plan)
    improved, _ = courier(0, 5, 3, MOTIONS)
    monkeypatch.setattr(Improvement, "turns", lambda self: iter(()))
    first, _ = courier(0, 5, 3, MOTIONS)
    assert improved.cost < 0.9 * first.cost
    assert improved.stats.plugins["paths"].calls <= 2 * first.stats.plugins["paths"].calls


@pytest.mark.parametrize(
    ("effect", "more"),
    [
        ("(seen ?b)", ""),
        (
            "",
            "(:derived (near ?l - place) (at ?l))"
            "(:action look :parameters (?l - place) :precondition (near ?l) :effect (seen ?l))",
        ),
    ],
)
def test_a_tour_is_reordered_however_the_domain_words_a_visit(effect, more):
    domain = f"""(define (domain tour) (:types place)
      (:predicates (at ?l - place) (seen ?l - place) (near ?l - place))
      (:attachment (distance ?a ?b - place) - number) {more}
      (:action drive :parameters (?a ?b - place) :precondition (at ?a)
        :effect (and (not (at ?a)) (at ?b) {effect} (increase (total-cost) (distance ?a ?b)))))"""
    points, names, values = places(1, 9)
    problem = f"""(define (problem p) (:domain tour) (:objects {names} - place) (:values {values})
      (:init (at l0)) (:goal (and {" ".join(f"(seen l{i})" for i in range(1, 9))}))
      (:metric minimize (total-cost)))"""
    best = min(sum(map(math.dist, (points[0], *p), p)) for p in permutations(points[1:]))
    assert solve(task_from(domain, problem), plugins=[CODE]).cost < 1.02 * best


def test_where_no_action_has_a_cost_a_program_still_gets_a_short_plan_that_costs_nothing():
    domain = """(define (domain d) (:predicates (room ?r) (at ?r) (in ?b ?r) (held ?b))
      (:action go :parameters (?a ?b) :precondition (and (at ?a) (room ?b))
        :effect (and (not (at ?a)) (at ?b)))
      (:action take :parameters (?b ?r) :precondition (and (at ?r) (in ?b ?r))
        :effect (and (not (in ?b ?r)) (held ?b)))
      (:action leave :parameters (?b ?r) :precondition (and (at ?r) (held ?b))
        :effect (and (in ?b ?r) (not (held ?b)))))"""
    init = [("at", 0), *(("room", r) for r in range(3)), *(("in", b, 1) for b in "abcde")]
    goal = api.And(("at", 0), *(("in", b, 2) for b in "abcde"))
    plan, cost, _ = api.solve((domain, {}, None, {}, init, goal))
    assert (len(plan), cost) == (13, 0)
