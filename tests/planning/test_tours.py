"""The search over tours, against brute force and published scores, and the bounds by period."""

import pytest
from support import task_from
from support.random_tours import ENCODINGS, Tours

from pddlx.planning.campaigns.problem import ScoredProblem
from pddlx.planning.campaigns.routing.analysis import Unsuited
from pddlx.planning.campaigns.routing.search import TourSearch
from pddlx.planning.limits import Meter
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
