"""Shared placeholders, stages and roadmaps, against answers that are found without pddlx."""

import itertools
import math
import random

import pytest
from support import ROOT, plugin, task_from
from support.random_towers import DOMAIN, Towers

from benchmarks.tamp import check, make
from pddlx.planning import Options, solve
from pddlx.planning.streams import algorithms, stages
from pddlx.plugins import function, predicate, sampler

TAMP = ROOT / "benchmarks/tamp"


def tamp_task(domain, problem):
    texts = ((TAMP / f"{domain}-{part}.pddl").read_text() for part in ("domain", "streams"))
    return task_from(next(texts), problem, next(texts))


def solve_family(family, size, **options):
    domain, values, _, _ = getattr(make, family)(size)
    task = tamp_task(domain, make.text(family, size))
    result = solve(task, Options(**options), plugins=[TAMP / "tamp2d.py"])
    values |= result.plan.values
    steps = [(step.action, [values.get(a, a) for a in step.args]) for step in result.plan.steps]
    check.check(family, size, steps)
    return result


@pytest.mark.parametrize("seed", range(24))
def test_towers_agree_with_brute_force(seed):
    towers = Towers(seed)
    task, best = towers.task(), towers.shortest()
    if towers.is_derived and best is None:
        pytest.skip("under a negated derived predicate, a proof must try every subset of the draws")
    for optimal in (False, True)[: 1 if towers.is_derived else 2]:
        result = solve(task, Options(optimal=optimal, time_limit=60), plugins=[towers.plugin()])
        assert result.status == ("unsolvable" if best is None else "solved")
        assert not optimal or (result.cost, result.optimal) == (best, best is not None)


@pytest.mark.parametrize(
    ("family", "size", "most_steps"),
    [("blocks", 15, 300), ("swap", 16, 56), ("roomy", 12, 44), ("nonmono", 8, 90), ("sort", 8, 64)],
)
def test_large_tasks_get_short_plans_that_the_geometry_confirms(family, size, most_steps):
    assert solve_family(family, size).cost <= most_steps


def test_hanoi_takes_the_fewest_steps_and_draws_in_proportion():
    result = solve_family("hanoi", 7)
    assert result.cost == 4 * (2**7 - 1)
    assert sum(usage.calls for usage in result.stats.plugins.values()) < 2 * result.cost


@pytest.mark.parametrize(("family", "size"), [("blocks", 8), ("nonmono", 6)])
def test_a_seed_fixes_the_plan(family, size):
    assert solve_family(family, size, seed=3).plan == solve_family(family, size, seed=3).plan


@pytest.mark.parametrize(("family", "size"), [("blocks", 5), ("swap", 6)])
def test_a_named_engine_does_every_round(family, size):
    result = solve_family(family, size, engine="fast-downward")
    assert list(result.stats.engine_calls) == ["fast-downward"]


def test_a_tower_is_built_where_a_samplers_fact_guards_a_universal_precondition():
    towers = Towers(0)
    towers.is_derived, towers.unreachable, towers.blocked, towers.hits = True, set(), (), ()
    guard = "(forall (?w ?x) (imply (and (rests ?b ?p ?w ?x) (= ?w ?u)) (at ?w ?x)))"
    task = towers.task(
        DOMAIN.replace("(holding ?b) (at-conf ?q))", f"(holding ?b) (at-conf ?q) {guard})")
    )
    result = solve(task, Options(time_limit=60), plugins=[towers.plugin()])
    assert result.cost >= towers.shortest()
    assert result.stats.planner_calls < 10


def slots_task(rng):
    """Discs in a row of slots, of which neighbours may collide. Some slots must be drawn."""
    count, slots = rng.randint(3, 4), range(rng.randint(5, 6))
    start, end = rng.sample(slots, count), rng.sample(slots, count)
    narrow = {(a, a + 1) for a in slots if rng.random() < 0.25}
    drawn = [slot for slot in slots if rng.random() < 0.6]

    def is_apart(a, b):
        return a != b and (min(a, b), max(a, b)) not in narrow

    def successors(state):
        for disc in range(count):
            for slot in (start[disc], end[disc], *drawn):
                if all(is_apart(slot, other) for i, other in enumerate(state) if i != disc):
                    yield (*state[:disc], slot, *state[disc + 1 :])

    reached = [tuple(start)]
    for state in reached:
        reached += set(successors(state)).difference(reached)
    facts = (
        f"(allowed d{i} tray) (pose d{i} s{a}) (pose d{i} s{b}) (at d{i} s{a})"
        for i, (a, b) in enumerate(zip(start, end, strict=True))
    )
    named = sorted({*start, *end})
    problem = f"""(define (problem p) (:domain swap)
      (:objects tray d0 d1 d2 d3 {" ".join(f"s{slot}" for slot in named)})
      (:values {" ".join(f"(s{slot} {slot})" for slot in named)})
      (:init (empty) {" ".join(facts)})
      (:goal (and {" ".join(f"(at d{i} s{slot})" for i, slot in enumerate(end))})))"""
    code = plugin(
        "slots",
        sample_pose=sampler(lambda context, disc, tray: iter(drawn)),
        test_apart=predicate(lambda context, d, p, e, q: is_apart(p.value, q.value)),
    )
    return tamp_task("swap", problem), code, tuple(end) in reached


def test_stages_that_start_at_once_and_give_up_early_agree_with_brute_force(monkeypatch):
    monkeypatch.setattr(algorithms, "_STAGES_DELAY", 1)
    monkeypatch.setattr(stages, "_STAGE_WORK", 0)
    answers = set()
    for seed in range(30):
        task, code, has_plan = slots_task(random.Random(seed))
        result = solve(task, Options(time_limit=60), plugins=[code])
        assert result.status == ("solved" if has_plan else "unsolvable"), seed
        answers.add(has_plan)
    assert answers == {False, True}


CHAIN = """(define (domain chain) (:requirements :adl)
  (:predicates (state ?x ?v) (step ?x ?v ?y ?w) (at ?x ?v) (tick ?t) (next ?t ?u) (gate ?t) (open)
    (low ?y))
  (:stream push :inputs (?x ?v) :domain (state ?x ?v) :outputs (?y ?w)
    :certified (and (state ?y ?w) (step ?x ?v ?y ?w)))
  (:stream test-low :inputs (?y) :certified (low ?y))
  (:action unlock :parameters () :effect (open))
  (:action push :parameters (?t ?u ?x ?v ?y ?w)
    :precondition (and (tick ?t) (next ?t ?u) (at ?x ?v) (step ?x ?v ?y ?w)
      (or (not (gate ?t)) (low ?y) (open)))
    :effect (and (at ?y ?w) (not (at ?x ?v)) (tick ?u) (not (tick ?t)))))"""


def test_a_failure_is_learned_at_the_end_of_a_chain_that_passes_on_two_values():
    ticks = [f"t{number}" for number in range(51)]
    problem = f"""(define (problem p) (:domain chain) (:objects x v {" ".join(ticks)})
      (:values (x 1) (v 2)) (:goal (tick t50))
      (:init (state x v) (at x v) (tick t0) (gate t49)
        {" ".join(f"(next {a} {b})" for a, b in itertools.pairwise(ticks))}))"""
    code = plugin(
        "chain",
        push=sampler(lambda context, x, v: iter([(x.value + v.value, v.value + 2)])),
        test_low=predicate(lambda context, y: y.value < 100),
    )
    steps = solve(task_from(CHAIN, problem), Options(time_limit=60), plugins=[code]).plan.steps
    assert sorted(step.action for step in steps) == ["push"] * 50 + ["unlock"]


ROADMAP = """(define (domain roadmap) (:requirements :adl :action-costs)
  (:predicates (conf ?q) (edge ?q ?r) (at ?q))
  (:functions (total-cost))
  (:stream sample-conf :outputs (?q) :certified (conf ?q))
  (:stream test-edge :inputs (?q ?r) :domain (and (conf ?q) (conf ?r)) :certified (edge ?q ?r))
  (:action move :parameters (?q ?r) :precondition (and (edge ?q ?r) (at ?q))
    :effect (and (at ?r) (not (at ?q)) (increase (total-cost) (distance ?q ?r)))))"""


@pytest.mark.parametrize("seed", range(12))
def test_a_roadmap_of_one_way_links_agrees_with_floyd_warshall(seed):
    rng, nodes = random.Random(seed), range(14)
    lengths = {pair: rng.randint(1, 9) for pair in itertools.permutations(nodes, 2)}
    lengths = {pair: length for pair, length in lengths.items() if rng.random() < 0.16}
    best = {pair: lengths.get(pair, math.inf) for pair in itertools.product(nodes, nodes)}
    for via, a, b in itertools.product(nodes, repeat=3):
        best[a, b] = min(best[a, b], best[a, via] + best[via, b])
    problem = """(define (problem p) (:domain roadmap) (:objects start end)
      (:values (start 0) (end 1)) (:init (conf start) (conf end) (at start)) (:goal (at end))
      (:metric minimize (total-cost)))"""
    streams = "(define (stream roadmap) (:function (distance ?q ?r) (edge ?q ?r)))"
    code = plugin(
        "roadmap",
        sample_conf=sampler(lambda context: iter(nodes[2:])),
        test_edge=predicate(lambda context, q, r: (q.value, r.value) in lengths),
        distance=function(lambda context, q, r: lengths[q.value, r.value]),
    )
    for optimal in (False, True):
        result = solve(
            task_from(ROADMAP, problem, streams), Options(optimal=optimal), plugins=[code]
        )
        assert result.status == ("unsolvable" if best[0, 1] == math.inf else "solved")
        assert not (optimal and result.plan) or (result.cost, result.optimal) == (best[0, 1], True)


def test_a_body_that_is_taken_twice_may_get_two_grasps_in_the_first_skeleton_that_does_so():
    domain = """(define (domain regrasp) (:requirements :streams :typing)
      (:types place grasp conf path)
      (:predicates (at ?p - place) (holding ?g - grasp) (at-conf ?q - conf) (next ?a ?b - place)
        (from ?p - place) (grasp ?g - grasp) (kin ?p - place ?g - grasp ?q - conf)
        (motion ?a - conf ?t - path ?b - conf))
      (:stream grasps :outputs (?g - grasp) :certified (grasp ?g) :plugin arm.grasps)
      (:stream ik :inputs (?p - place ?g - grasp) :domain (grasp ?g) :outputs (?q - conf)
        :certified (kin ?p ?g ?q) :plugin arm.ik)
      (:stream paths :inputs (?a ?b - conf) :outputs (?t - path)
        :certified (motion ?a ?t ?b) :plugin arm.paths)
      (:action move :parameters (?a - conf ?t - path ?b - conf)
        :precondition (and (at-conf ?a) (motion ?a ?t ?b))
        :effect (and (not (at-conf ?a)) (at-conf ?b)))
      (:action pick :parameters (?p - place ?g - grasp ?q - conf)
        :precondition (and (at ?p) (at-conf ?q) (kin ?p ?g ?q))
        :effect (and (not (at ?p)) (from ?p) (holding ?g)))
      (:action place :parameters (?a ?p - place ?g - grasp ?q - conf)
        :precondition (and (holding ?g) (from ?a) (next ?a ?p) (at-conf ?q) (kin ?p ?g ?q))
        :effect (and (at ?p) (not (from ?a)) (not (holding ?g)))))"""
    problem = """(define (problem p) (:domain regrasp)
      (:objects bin table shelf - place home - conf)
      (:init (at bin) (at-conf home) (next bin table) (next table shelf)) (:goal (at shelf)))"""

    @sampler
    def grasps(context):
        yield from itertools.count()

    @sampler
    def ik(context, place, grasp):
        if place.name == "table" or grasp.value % 2 == (place.name == "shelf"):
            yield f"{place.name} {grasp.value}"

    @sampler
    def paths(context, start, end):
        yield f"{start.name} {end.name}"

    result = solve(
        task_from(domain, problem),
        Options(),
        plugins=[plugin("arm", grasps=grasps, ik=ik, paths=paths)],
    )
    taken = [result.plan.values[s.args[1]] for s in result.plan.steps if s.action == "pick"]
    assert (taken, result.stats.planner_calls) == ([0, 1], 1)
