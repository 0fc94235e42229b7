"""Campaigns together with streams and attachments: they reach what hard goals do."""

from dataclasses import replace
from fractions import Fraction

import pytest
from support import plan_json, plugin, task_from, write
from support.random_campaigns import value_of
from support.random_mixed import Inspection

from pddlx.execution.planner import Planner
from pddlx.planning import Options, repair, solve
from pddlx.planning.campaigns.goal_driven import GoalDrivenClient
from pddlx.planning.campaigns.with_streams import with_declared
from pddlx.planning.limits import Meter
from pddlx.plugins import effect, function, predicate, sampler
from pddlx.plugins.runtime import Runtime


def parts(count, rest):
    names = " ".join(f"p{number}" for number in range(1, count + 1))
    return f"(define (problem p) (:domain d) (:objects {names} - part) {rest})"


def items(result):
    return sum(campaign.count for campaign in result.campaigns)


ALL = "(:campaign all :for (?p - part) :goal (shot ?p))"


@pytest.mark.parametrize("seed", range(30))
def test_a_mix_of_blocks_gets_the_optimum_of_brute_force_with_a_proof(seed):
    made = Inspection(seed)
    task = task_from(made.domain(), made.problem())
    result = solve(task, plugins=[made.plugin()])
    assert result.optimal or result.status == "unsolvable"
    assert (result.plan and value_of(task, result)) == made.best()


def hooded(needs="", spends=""):
    return f"""(define (domain d) (:types part) (:predicates (hood ?p - part) (shot ?p - part))
      (:functions (energy)) (:attachment (shade ?p - part) :reads (hood))
      (:action cover :parameters (?p - part) :effect (hood ?p))
      (:action shoot :parameters (?p - part) :precondition (and (shade ?p) {needs})
        :effect (and (shot ?p) {spends})))"""


SHADE = [plugin("w", shade=predicate(lambda context, part: context.state.holds("hood", part)))]


def test_every_goal_behind_a_condition_attachment_is_reached():
    result = solve(task_from(hooded(), parts(20, "(:init)" + ALL)), plugins=SHADE)
    assert (items(result), result.cost) == (20, 40)


@pytest.mark.parametrize("algorithm", ["default", "local-search"])
def test_goals_behind_a_condition_attachment_share_a_resource(algorithm):
    domain = hooded("(>= (energy) 1)", "(decrease (energy) 1)")
    task = task_from(domain, parts(20, "(:init (= (energy) 12))" + ALL))
    result = solve(task, Options(algorithm=algorithm), plugins=SHADE)
    assert (items(result), result.cost) == (12, 24)
    assert all(each.reason.startswith("not enough (energy)") for each in result.left_out)


@pytest.mark.parametrize("well", [31, 700])
@pytest.mark.parametrize(
    "wish",
    [
        "(:goal (read)) (:constraints (sometime (racked)))",
        "(:campaign c :goals ((read)))",
        "(:campaign c :goals ((and (read) (> (racks) 0))))",
    ],
)
def test_no_yield_of_an_effect_is_too_late(well, wish):
    domain = f"""(define (domain d) (:predicates (racked) (read)) (:functions (racks) - number
      (well) - value) (:attachment (put) :writes ((well))) (:attachment (seen) :reads (well))
      (:action rack :precondition (not (racked))
        :effect (and (racked) (put) {"(increase (racks) 1)" * ("racks" in wish)}))
      (:action look :precondition (and (racked) (seen)) :effect (read)))"""
    code = plugin(
        "w",
        put=effect(lambda _: range(1, 1000)),
        seen=predicate(lambda context: context.state.value("well") == well),
    )
    problem = f"(define (problem p) (:domain d) (:init (= (racks) 0)) {wish})"
    result = solve(task_from(domain, problem), plugins=[code])
    assert [write.value for write in result.plan.steps[0].writes] == [well]
    assert len(result.plan.steps) == 2


def viewed(needs="", spends=""):
    return f"""(define (domain d) (:types part view)
      (:predicates (sees ?v - view ?p - part) (shot ?p - part)) (:functions (energy))
      (:stream views :inputs (?p - part) :outputs (?v - view) :certified (sees ?v ?p))
      (:attachment (far ?v - view) - number)
      (:action shoot :parameters (?p - part ?v - view) :precondition (and (sees ?v ?p) {needs})
        :effect (and (shot ?p) {spends})))"""


def views(misses=0):
    def draw(context, part):
        yield from [None] * misses
        while True:
            yield context.rng.random()

    return [plugin("w", views=sampler(draw), far=function(lambda _, view: round(view.value, 2)))]


@pytest.mark.parametrize("misses", [0, 300])
@pytest.mark.parametrize("numbers", [(), ("(>= (energy) 1)", "(decrease (energy) 1)")])
def test_a_goal_asks_for_its_own_sample(misses, numbers):
    problem = parts(45, "(:init (= (energy) 1)) (:campaign urgent :goals ((shot p45)))")
    result = solve(task_from(viewed(*numbers), problem), plugins=views(misses))
    assert items(result) == 1


def test_samples_are_drawn_until_they_fit_a_resource():
    domain = viewed("(>= (energy) (far ?v))", "(decrease (energy) (far ?v))")
    result = solve(task_from(domain, parts(3, "(:init (= (energy) 0.2))" + ALL)), plugins=views())
    assert items(result) == 3


def test_goals_that_no_sample_serves_do_not_hold_up_the_others(monkeypatch):
    monkeypatch.setattr(GoalDrivenClient, "patience", 400_000)

    def draw(context, part):
        while True:
            yield None if part.name in ("p1", "p17") else context.rng.random()

    code = plugin("w", views=sampler(draw), far=function(lambda *_: 0))
    result = solve(task_from(viewed(), parts(30, "(:init)" + ALL)), plugins=[code])
    assert [each.item for each in result.left_out] == ["(shot p1)", "(shot p17)"]
    assert "(sees" in result.left_out[0].reason or "'views'" in result.left_out[0].reason


def test_two_hundred_goals_are_all_reached_when_nothing_is_scarce():
    domain = """(define (domain d) (:types part view)
      (:predicates (idle) (at ?v - view) (sees ?v - view ?p - part) (shot ?p - part))
      (:action fly :parameters (?p - part ?v - view) :precondition (and (idle) (sees ?v ?p))
        :effect (and (at ?v) (not (idle))))
      (:action shoot :parameters (?p - part ?v - view)
        :precondition (and (at ?v) (sees ?v ?p) (not (shot ?p)))
        :effect (and (shot ?p) (idle) (not (at ?v)))))"""
    numbers = range(1, 201)
    spots, facts = (" ".join(map(form.format, numbers)) for form in ("v{}", "(sees v{0} p{0})"))
    problem = parts(200, f"(:init (idle) {facts}) {ALL}").replace(
        "- part", f"- part {spots} - view", 1
    )
    result = solve(task_from(domain, problem))
    assert (items(result), result.cost) == (200, 400)


def test_goals_that_undo_each_other_are_reached_as_hard_ones_are():
    """A tower must be taken apart and built in the opposite order."""
    domain = """(define (domain d) (:types part)
      (:predicates (on ?x ?y - part) (clear ?x - part) (down ?x - part))
      (:action stack :parameters (?x ?y - part)
        :precondition (and (clear ?x) (down ?x) (clear ?y) (not (= ?x ?y)))
        :effect (and (on ?x ?y) (not (down ?x)) (not (clear ?y))))
      (:action unstack :parameters (?x ?y - part) :precondition (and (clear ?x) (on ?x ?y))
        :effect (and (not (on ?x ?y)) (down ?x) (clear ?y))))"""
    tower = " ".join(f"(on p{n} p{n + 1})" for n in range(1, 14))
    goals = " ".join(f"(on p{n + 1} p{n})" for n in range(1, 14))
    problem = parts(14, f"(:init (clear p1) (down p14) {tower}) (:campaign c :goals ({goals}))")
    assert items(solve(task_from(domain, problem))) == 13


def once(context, part):
    yield context.rng.random()


@pytest.mark.parametrize("executed", [0, 1, 2])
@pytest.mark.parametrize("wish", ["(:goal (forall (?p - part) (shot ?p)))", ALL])
@pytest.mark.parametrize("numbers", [(), ("(>= (energy) 1)", "(decrease (energy) 1)")])
def test_a_repair_draws_one_more_value_and_adds_one_step(executed, wish, numbers):
    code = [plugin("w", views=sampler(once), far=function(lambda *_: 0))]
    domain, init = viewed(*numbers), "(:init (= (energy) 5))"
    before = parts(3, init + "(:goal (and (shot p1) (shot p2)))")
    old = solve(task_from(domain, before), plugins=code).plan
    new = repair(
        task_from(domain, parts(3, init + wish)), old, executed=executed, plugins=code
    ).plan
    assert new.steps[:executed] == old.steps[:executed]
    assert len(new.steps) == len(new.values) == 3 and set(old.steps) < set(new.steps)
    assert new.values.items() > old.values.items()


def test_a_repair_replaces_a_value_that_its_sampler_no_longer_confirms():
    task = task_from(viewed(), parts(2, "(:init) (:goal (and (shot p1) (shot p2)))"))
    old = solve(task, plugins=views()).plan
    stale = replace(old, values={**old.values, old.steps[1].args[1]: 7})
    new = repair(task, stale, executed=1, plugins=views()).plan
    assert new.steps[0] == old.steps[0] and len(new.steps) == 2 and 7 not in new.values.values()


def test_a_run_draws_for_a_goal_that_an_observation_brings_within_reach():
    task = task_from(
        viewed("(>= (energy) 1)", "(decrease (energy) 1)"),
        parts(2, f"(:init (= (energy) 1)) {ALL}"),
    )
    code = [plugin("w", views=sampler(once), far=function(lambda *_: 0))]
    first = solve(task, plugins=code).plan
    charged = replace(with_declared(task, first), numbers={("energy",): Fraction(2)})
    with Runtime(task, code, 0) as runtime:
        mended = Planner(runtime, Options(), Meter(), code).mend(charged, first.steps).plan
    assert len(first.steps) == 1 and set(first.steps) < set(mended.steps) and mended.draws


@pytest.mark.parametrize("wish", [ALL, "(:goal (shot p1))"])
def test_a_run_that_seeks_the_optimum_acts_on_the_best_plan_so_far(wish, tmp_path):
    """Endless samplers allow no proof, so the search alone would take all of the time."""
    code = """from pddlx.plugins import function, sampler
@sampler
def views(context, part):
    while True:
        yield context.rng.random()
@function
def far(context, view):
    return 1 + view.value
"""
    domain = viewed("", "(increase (total-cost) (far ?v))")
    problem = parts(2, f"(:init) {wish} (:metric minimize (total-cost))")
    *files, module = write(tmp_path, domain_pddl=domain, problem_pddl=problem, w_py=code)
    status, result = plan_json("run", *files, "--plugin", module, "--optimal", "--time-limit", "6")
    assert (status, len(result["executed"])) == (0, 1 + (wish == ALL))


def test_a_sampler_that_reads_the_state_serves_a_goal_set_and_its_repair():
    """A part can be seen only while fewer than two others are in the way."""
    domain = viewed().replace(":certified", ":fluents (shot) :certified")

    def draw(context, part):
        if len(context.state.facts("shot")) < 2:
            yield part.name

    code = [plugin("w", views=sampler(draw), far=function(lambda *_: 0))]
    task = task_from(domain, parts(3, "(:init)" + ALL))
    result = solve(task, plugins=code)
    assert items(result) == 2 and result.left_out[0].reason.startswith("it lost to 'all'")
    short = solve(task_from(domain, parts(3, "(:init) (:goal (shot p3))")), plugins=code).plan
    mended = repair(task, short, executed=1, plugins=code)
    assert items(mended) == 2 and mended.plan.steps[0] == short.steps[0]
