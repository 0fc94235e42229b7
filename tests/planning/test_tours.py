"""The search over tours, the bounds by period, and campaigns of hundreds of goals."""

from dataclasses import replace
from functools import cache

import pytest
from support import task_from
from support.orbiter_variants import DOMAIN, PROBLEM, VARIANTS
from support.random_tours import ENCODINGS, Tours

from pddlx.cli.progress import Progress
from pddlx.planning import Options, repair, solve
from pddlx.planning.campaigns import local_search, portfolio
from pddlx.planning.campaigns.portfolio import turns
from pddlx.planning.campaigns.problem import ScoredProblem
from pddlx.planning.campaigns.routing.analysis import Unsuited
from pddlx.planning.campaigns.routing.search import TourSearch
from pddlx.planning.limits import Meter
from pddlx.planning.loop import loop
from pddlx.planning.numeric import operator_counting, period_counting
from pddlx.planning.result import Gap
from pddlx.validation import validate

pytestmark = pytest.mark.filterwarnings("error")


def by_tours(task, wanted, work=1_000_000):
    """The validator's score of the plan that the search over tours alone has after some work."""
    problem = ScoredProblem(task, None, Meter())
    search, start = TourSearch(problem, 0), problem.meter.work
    for _ in search.turns():
        if problem.meter.work > start + work or (problem.best and problem.best.value[0] >= wanted):
            break
    verdict = validate(task, problem.plan(problem.best.moves))
    assert verdict.valid, verdict.reason
    return sum(campaign.score for campaign in verdict.campaigns), search


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("seed", range(3))
def test_tours_reach_the_optimum_however_the_task_is_written(encoding, seed):
    made = Tours(encoding, 10, seed)
    score, search = by_tours(task_from(made.domain, made.problem()), best := made.best())
    assert score == best and search.is_enough


@pytest.mark.parametrize("encoding", ["counts down", "windows"])
@pytest.mark.parametrize("seed", range(3))
def test_tours_follow_utilities_and_counts(encoding, seed):
    made = Tours(encoding, 11, seed)
    best = made.best(lambda own: sum(map(int.__mul__, own, (9, 3, 1, 1))) * (len(own) >= 2))
    task = task_from(made.domain, made.problem(":utility (9 3 1) :min 2 :max 4"))
    assert by_tours(task, best)[0] == best


def test_a_goal_that_can_be_undone_is_left_to_annealing():
    made = Tours("counts down", 24, 0)
    undo = "(:action undo :parameters (?p - place) :effect (not (done ?p)))"
    task = task_from(made.domain.replace("(:action move", undo + "(:action move"), made.problem())
    with pytest.raises(Unsuited):
        TourSearch(ScoredProblem(task, None, Meter()), 0)


@cache
def bound_of_the_orbiter():
    return ScoredProblem(task_from(DOMAIN, PROBLEM), None, Meter()).bounds.proved_bound()


@pytest.mark.parametrize("variant", VARIANTS, ids=lambda variant: variant.__name__)
def test_a_mission_scores_well_however_it_is_written(variant):
    """The variants allow about as much as the shipped orbiter, but for those that are harder."""
    shares = {"fixed_starts": 0.6, "numeric_pointing": 0.7, "instrument_switches": 0.8}
    wanted = shares.get(variant.__name__, 0.85) * bound_of_the_orbiter()
    problem = ScoredProblem(task := task_from(*variant(DOMAIN, PROBLEM)), None, Meter())
    for _ in problem.meter.at_most(6_000_000, turns(problem, Options(), proves=False)):
        if problem.best and sum(problem.best.value[:-1]) >= wanted:
            break
    verdict = validate(task, problem.plan(problem.joined(problem.best.moves)))
    assert verdict.valid, verdict.reason
    assert sum(each.score for each in verdict.campaigns) >= wanted
    if variant.__name__ in ("fixed_starts", "chosen_downlinks", "waiting_drains"):
        assert problem.best.value[0] <= problem.bounds.first_gap(problem.best.value)[1]


@pytest.mark.parametrize(
    "encoding", [name for name in ENCODINGS if "windows" in name and "two" not in name]
)
@pytest.mark.parametrize("seed", range(8))
def test_no_plan_beats_the_bound_by_periods(encoding, seed, monkeypatch):
    monkeypatch.setattr(period_counting, "_FEWEST_WINDOWS", 1)
    monkeypatch.setattr(period_counting, "_WINDOWS_A_PERIOD", 1 + seed % 3)
    made = Tours(encoding, 9, seed)
    problem = ScoredProblem(task_from(made.domain, made.problem()), None, Meter())
    assert made.best() <= problem.bounds.proved_bound() <= sum(made.prizes)


def test_a_late_downlink_makes_no_room_in_the_bound_for_early_data():
    """Nothing is sent before all windows have shut, so the memory holds 10 of the 30 images."""
    domain = """(define (domain camera) (:types image) (:predicates (taken ?i - image))
      (:functions (time) (data) (opens ?i - image))
      (:action take :parameters (?i - image)
        :precondition (and (not (taken ?i)) (>= (time) (opens ?i)) (<= (time) (+ 5 (opens ?i)))
          (< (data) 10))
        :effect (and (taken ?i) (increase (time) 1) (increase (data) 1)))
      (:action send :precondition (>= (time) 900) :effect (assign (data) 0))
      (:action wait :control (?t - integer) :precondition (and (> ?t 0) (< (+ (time) ?t) 999))
        :effect (increase (time) ?t)))"""
    problem = f"""(define (problem p) (:domain camera)
      (:objects {" ".join(f"i{i}" for i in range(30))} - image)
      (:init (= (time) 0) (= (data) 0) {" ".join(f"(= (opens i{i}) {9 * i})" for i in range(30))})
      (:campaign all :for (?i - image) :goal (taken ?i)))"""
    assert ScoredProblem(task_from(domain, problem), None, Meter()).bounds.proved_bound() == 10


@pytest.mark.parametrize(("undone", "count"), [(False, 200), (True, 80)])
def test_many_goals_are_all_reached_when_nothing_is_scarce(undone, count):
    """An action that undoes a goal keeps the task from the search over tours."""
    undo = "(:action undo :parameters (?p) :precondition (shot ?p) :effect (not (shot ?p)))"
    domain = f"""(define (domain drone) (:predicates (idle) (at ?p) (shot ?p))
      (:action fly :parameters (?p) :precondition (idle) :effect (and (at ?p) (not (idle))))
      (:action shoot :parameters (?p) :precondition (and (at ?p) (not (shot ?p)))
        :effect (and (shot ?p) (idle) (not (at ?p)))) {undo * undone})"""
    problem = f"""(define (problem p) (:domain drone)
      (:objects {" ".join(f"p{i}" for i in range(count))}) (:init (idle))
      (:campaign all :for (?p) :goal (shot ?p)))"""
    result = solve(task_from(domain, problem))
    assert (result.campaigns[0].score, result.cost, result.optimal) == (count, 2 * count, True)


def test_a_run_ends_by_itself_with_a_plan_that_the_reports_do_not_change(monkeypatch):
    made = Tours("counts down", 21, 0)
    task, results = task_from(made.domain, made.problem(":max 8")), []
    monkeypatch.setattr(local_search, "_MOST_PATIENCE", 150_000)
    monkeypatch.setattr(portfolio, "_PROOF_WORK", 50_000)
    monkeypatch.setattr(operator_counting, "_MOST_WHOLE_COLUMNS", 0)
    for seconds in (0, 1000):
        monkeypatch.setattr(loop, "_SECONDS_BETWEEN_REPORTS", seconds)
        results.append(solve(task, Options(time_limit=0)))
    assert results[0].plan == results[1].plan
    assert results[0].reason in (None, "the search stopped improving")
    assert sum(step.action == "visit" for step in results[0].plan.steps) == 8


def test_the_progress_line_has_the_score_the_bound_and_the_gap(capsys):
    made = Tours("counts down", 5, 0)
    result = solve(task_from(made.domain, made.problem()))
    score = float(result.campaigns[0].score)
    progress = Progress(verbose=True, quiet=False)
    progress.update(replace(result, gap=Gap(1, score, 1.25 * score)))
    progress.tick(3)
    assert f"score {score:g}, bound {1.25 * score:g}, gap 20.0%" in capsys.readouterr().err


@pytest.mark.parametrize("executed", [0, 5])
def test_a_long_plan_is_repaired_as_a_tour(executed):
    problem = ScoredProblem(task_from(DOMAIN, PROBLEM), None, Meter())
    next(
        None
        for _ in TourSearch(problem, 0).turns()
        if problem.best and problem.best.value[0] > 8000
    )
    old = problem.plan(problem.joined(problem.best.moves))
    smaller = task_from(DOMAIN, PROBLEM.replace(" 40000", " 34000"))
    assert not validate(smaller, old).valid
    new = repair(smaller, old, executed=executed)
    assert new.plan.steps[:executed] == old.steps[:executed]
    assert sum(each.score for each in new.campaigns) > 0.95 * problem.best.value[0]


def test_a_goal_that_holds_from_the_start_takes_its_rank():
    made = Tours("counts down", 10, 0)
    made.prizes[0] = 100
    problem = made.problem(":utility (1 0.5) :max 3").replace("(:init", "(:init (done p0)")
    best = made.best(lambda own: 100 + sum(own[:2]) / 2)
    score, search = by_tours(task_from(made.domain, problem), best)
    assert score == best and search.is_enough
