"""The search over steps, alone, against a brute force that shares nothing with it."""

from random import Random

import pytest
from support import task_from
from support.random_campaigns import Courier, Lamps, Rover

from benchmarks.small_campaigns import SHAPES, brute_force
from pddlx.planning.attachments.answers import AttachmentCache
from pddlx.planning.campaigns import proof, state_bound
from pddlx.planning.campaigns.problem import ScoredProblem
from pddlx.planning.limits import Meter
from pddlx.plugins.runtime import Runtime


def proved(*texts, best=None):
    task, meter = task_from(*texts), Meter()
    problem = ScoredProblem(task, AttachmentCache(task, Runtime(task, (), 0), meter), meter)
    if best:
        problem.offer(best, ())
    meter.finish(proof.by_steps(problem))
    assert problem.is_proved
    return problem.best and problem.best.value, meter.work


@pytest.fixture
def at_full_strength(monkeypatch):
    """Tiny tasks then meet the compiled test for dominance, and the bound in every state."""
    monkeypatch.setattr(proof, "_USES_BEFORE_COMPILING", 2)
    monkeypatch.setattr(state_bound, "_LEAST_PRUNED", 0)


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_of_the_benchmark_gets_the_optimum(shape, at_full_strength):
    for seed in range(8):
        made = shape(Random(seed), 6 + seed % 3)
        assert proved(made.text)[0] == brute_force(made)[0], seed


@pytest.mark.parametrize("world", [Rover, Courier, Lamps])
def test_counts_gaps_and_priorities_get_the_optimum(world, at_full_strength):
    for made in map(world, range(100, 112)):
        assert proved(made.domain, made.problem())[0] == made.best()


def test_the_bound_spares_most_of_the_work(monkeypatch):
    text = next(iter(SHAPES))(Random(0), 16).text
    value, _ = proved(text)
    work = proved(text, best=value)[1]
    monkeypatch.setattr(state_bound.StateBound, "rules_out", lambda *_: False)
    assert 2 * work < proved(text, best=value)[1]


def test_an_integer_amount_is_tried_over_its_whole_range():
    text = """(define (domain d) (:predicates (set)) (:functions (x))
      (:action pick :control (?n - integer) :precondition (and (not (set)) (>= ?n 0) (<= ?n 2000))
        :effect (and (set) (assign (x) (* ?n ?n)))))
      (define (problem p) (:domain d) (:init (= (x) 0)) (:campaign c :goals ((= (x) 1522756))))"""
    assert proved(text)[0] == (1, -1)
