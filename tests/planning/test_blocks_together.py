"""Streams and attachments in one task: the work must not multiply."""

import pytest
from support import plugin, task_from

from pddlx.planning import Options, solve
from pddlx.plugins import predicate, sampler

DRONE = """(define (domain drone) (:types part view)
  (:predicates (idle) (at ?v - view) (sees ?v - view ?p - part) (clear ?v - view)
    (shot ?p - part) (hood ?p - part))
  (:stream views :inputs (?p - part) :outputs (?v - view) :certified (sees ?v ?p))
  (:stream test-clear :inputs (?v - view) :certified (clear ?v))
  (:attachment (glare ?p - part) :reads (hood))
  (:action cover :parameters (?p - part) :effect (hood ?p))
  (:action fly :parameters (?p - part ?v - view)
    :precondition (and (idle) (sees ?v ?p) (clear ?v)) :effect (and (at ?v) (not (idle))))
  (:action shoot :parameters (?p - part ?v - view)
    :precondition (and (at ?v) (sees ?v ?p) (not (shot ?p)) (not (glare ?p)))
    :effect (and (shot ?p) (idle) (not (at ?v)))))"""


def views(context, part):
    while True:
        yield (part.name, context.rng.uniform(0, 10))


def drone(domain, parts, **code):
    names = [f"p{i}" for i in range(parts)]
    problem = f"""(define (problem p) (:domain drone) (:objects {" ".join(names)} - part)
      (:init (idle)) (:goal (and {" ".join(f"(shot {name})" for name in names)})))"""
    clear = predicate(lambda context, view: view.value[1] > 5)
    functions = plugin("drone", views=sampler(views), test_clear=clear, **code)
    return solve(task_from(domain, problem), Options(time_limit=120), plugins=[functions])


def test_a_condition_is_asked_once_for_each_answer_to_what_it_reads():
    glare = predicate(lambda context, part: not context.state.holds("hood", part))
    result = drone(DRONE, 40, glare=glare)
    assert (len(result.plan.steps), result.stats.plugins["glare"].calls) == (120, 80)


@pytest.mark.parametrize("parts", [3, 12])
def test_a_condition_on_a_sampled_value_blames_the_facts_that_it_read(parts):
    domain = DRONE.replace("(glare ?p - part)", "(glare ?v - view)").replace("glare ?p", "glare ?v")
    glare = predicate(lambda context, view: not context.state.holds("hood", view.value[0]))
    result = drone(domain, parts, glare=glare)
    assert len(result.plan.steps) == 3 * parts
    assert result.stats.planner_calls < 20 * parts
