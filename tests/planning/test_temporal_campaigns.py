"""Campaigns with durative actions and timed literals."""

from fractions import Fraction
from itertools import permutations
from random import Random

import pytest
from support import plugin, task_from

from pddlx.language import InputError, Source, read_plan
from pddlx.planning import Options, solve
from pddlx.plugins import function, predicate, sampler
from pddlx.validation import validate

IN_SEQUENCE = Options(engine="built-in", algorithm="local-search")
SCOPES = """(define (domain d) (:types scope star)
  (:predicates (free ?s - scope) (up ?t - star) (seen ?t - star))
  (:functions (takes ?t - star) (worth ?t - star) (turns))
  (:durative-action observe :parameters (?s - scope ?t - star) :duration (= ?duration (takes ?t))
    :condition (and (at start (free ?s)) (over all (up ?t)))
    :effect (and (at start (not (free ?s))) (at end (free ?s)) (at end (seen ?t))))
  (:durative-action calibrate :parameters () :duration (= ?duration 1)
    :effect (at end (increase (turns) 1))))"""
STARS = "(:campaign stars :for (?t - star) :goal (seen ?t) :weight (worth ?t))"


def night(stars, scopes=1, campaigns=STARS):
    """Each star is its rise, its setting, its duration and its worth."""
    names = [f"s{number}" for number in range(scopes)]
    init = "".join(f"(free {name})" for name in names) + "".join(
        f"(at {up} (up t{i})) (at {down} (not (up t{i}))) (= (takes t{i}) {takes})"
        f" (= (worth t{i}) {worth})"
        for i, (up, down, takes, worth) in enumerate(stars)
    )
    objects = f"{' '.join(names)} - scope {' '.join(f't{i}' for i in range(len(stars)))} - star"
    problem = f"(:objects {objects}) (:init (= (turns) 0) {init}) {campaigns}"
    return task_from(SCOPES, f"(define (problem p) (:domain d) {problem})")


def best_order(stars):
    def score(order):
        now = total = 0
        for up, down, takes, worth in order:
            if max(now, up) + takes <= down:
                now, total = max(now, up) + takes + Fraction(1, 100), total + worth
        return total

    return max(map(score, permutations(stars)))


@pytest.mark.parametrize("seed", range(2))
def test_windows_get_the_score_of_the_best_order(seed):
    rng = Random(seed)
    rises = [rng.randint(1, 10) for _ in range(6)]
    stars = [(up, up + rng.randint(3, 8), rng.randint(2, 5), rng.randint(1, 9)) for up in rises]
    result = solve(night(stars), IN_SEQUENCE)
    assert result.campaigns[0].score == best_order(stars) and not result.optimal
    assert all(each.reason.startswith("with one step at a time") for each in result.left_out)


def test_a_sequence_is_scheduled_as_early_as_its_order_allows():
    task = night([(1, 50, 4, 1)], campaigns=STARS + "(:campaign c :goals ((>= (turns) 1)))")
    result = solve(task, IN_SEQUENCE)
    assert sorted(step.start for step in result.plan.steps) == [0, 1] and result.cost == 5


def test_goals_that_need_overlap_are_reached_as_hard_ones_are():
    result = solve(night([(1, 6, 4, 1)] * 3, scopes=3))
    assert result.campaigns[0].count == 3


def test_a_run_ends_by_itself_if_even_the_goal_needs_overlap():
    goal = "(:goal (and (seen t0) (seen t1)))"
    result = solve(night([(1, 6, 4, 1)] * 2, scopes=2, campaigns=goal + STARS))
    assert (result.campaigns[0].count, result.reason) == (2, "no engine gives a proof")


BY_TIME = "(:campaign c :action (calibrate) :every 10 :of (total-time) :between (8 12) :max 3)"


def test_a_periodic_campaign_keeps_its_gaps_in_time():
    result = solve(night([(1, 50, 4, 1)], campaigns=STARS + BY_TIME), IN_SEQUENCE)
    assert [step.start for step in result.plan.steps if step.action == "calibrate"] == [10, 20, 30]
    assert [each.score for each in result.campaigns] == [1, 3]


def test_a_periodic_step_that_had_to_wait_moves_beside_the_other():
    result = solve(night([(1, 13, 10.5, 9)], campaigns=STARS + BY_TIME), IN_SEQUENCE)
    assert [step.start for step in result.plan.steps if step.action == "calibrate"] == [10, 20, 30]
    assert [each.score for each in result.campaigns] == [9, 3]


@pytest.mark.parametrize(
    ("text", "outcome"),
    [
        ("9: (calibrate) [1]\n21: (calibrate) [1]", Fraction(17, 10)),
        ("21: (calibrate) [1]\n9: (calibrate) [1]", Fraction(17, 10)),
        ("9: (calibrate) [1]\n12: (calibrate) [1]", "needs a gap between 8 and 12, not 3"),
        ("", "needs 1 item, and has 0"),
    ],
)
def test_the_validator_measures_gaps_between_starts(text, outcome):
    task = night([(1, 5, 1, 1)], campaigns=BY_TIME.replace(":max", ":min 1 :max"))
    verdict = validate(task, read_plan(Source(text)))
    assert verdict.campaigns[0].score == outcome if verdict.valid else outcome in verdict.reason


def test_only_a_task_with_durative_actions_has_a_total_time_to_measure():
    text = "(define (domain d) (:predicates (p)) (:action calibrate :effect (p)))"
    with pytest.raises(InputError, match="only in the :metric"):
        task_from(text, f"(define (problem p) (:domain d) (:init) {BY_TIME})")


def test_streams_attachments_and_a_deadline_combine():
    domain = """(define (domain d) (:types part view)
      (:predicates (open) (idle) (sees ?v - view ?p - part) (hood ?p - part) (shot ?p - part))
      (:stream views :inputs (?p - part) :outputs (?v - view) :certified (sees ?v ?p))
      (:attachment (shade ?p - part) :reads (hood)) (:attachment (far ?v - view) - number)
      (:action cover :parameters (?p - part) :effect (hood ?p))
      (:durative-action shoot :parameters (?p - part ?v - view) :duration (= ?duration (far ?v))
        :condition (and (at start (idle)) (at start (sees ?v ?p)) (at start (shade ?p))
          (over all (open)))
        :effect (and (at start (not (idle))) (at end (idle)) (at end (shot ?p)))))"""
    problem = """(define (problem p) (:domain d) (:objects a b c - part)
      (:init (idle) (open) (at 7 (not (open)))) (:campaign c :for (?p - part) :goal (shot ?p)))"""
    code = plugin(
        "w",
        views=sampler(lambda *_: [9, 5, 3]),
        shade=predicate(lambda context, part: context.state.holds("hood", part)),
        far=function(lambda _, view: view.value),
    )
    result = solve(task_from(domain, problem), IN_SEQUENCE, plugins=[code])
    assert result.campaigns[0].count == 2 and list(result.plan.values.values()) == [3]
