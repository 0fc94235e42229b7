"""Streams, attachments and obstacles in one task: the work must not multiply."""

from itertools import pairwise

import pytest
from support import SHARED, needs_shared, plan_json, plugin, task_from
from support.blockers import shelf

from pddlx.planning import Options, solve
from pddlx.plugins import effect, predicate, sampler

DRONE = """(define (domain drone) (:types part view)
  (:predicates (idle) (at ?v - view) (sees ?v - view ?p - part) (clear ?v - view)
    (shot ?p - part) (hood ?p - part))
  (:functions (slot ?p - part) (last) - value)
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


def with_effect(attachments, condition, call):
    domain = DRONE.replace("(:attachment (glare ?p - part) :reads (hood))", attachments)
    return domain.replace("(not (glare ?p))", condition).replace(
        "(shot ?p) (idle)", f"{call} (shot ?p) (idle)"
    )


def test_values_that_an_effect_rejects_are_drawn_again():
    domain = with_effect("(:attachment (focus ?p ?v) :writes ((slot ?p)))", "", "(focus ?p ?v)")
    focus = effect(lambda context, part, view: [1] * (view.value[1] > 8))
    result = drone(domain, 40, focus=focus)
    assert len(result.plan.steps) == 80
    assert result.stats.plugins["views"].calls < 400
    assert set(result.stats.plugins) == {"views", "test-clear", "focus"}


def test_a_condition_that_relates_each_draw_to_the_one_before():
    blocks = "(:attachment (turn ?v) :writes ((last))) (:attachment (near ?v) :reads (last))"
    near = predicate(lambda c, view: abs((c.state.value("last") or 7.5) - view.value[1]) < 1.5)
    turn = effect(lambda context, view: [view.value[1]])
    result = drone(with_effect(blocks, "(near ?v)", "(turn ?v)"), 20, near=near, turn=turn)
    angles = [7.5, *(write.value for step in result.plan.steps for write in step.writes)]
    assert len(angles) == 21
    assert all(abs(a - b) < 1.5 for a, b in pairwise(angles))


def test_one_round_learns_of_every_effect_that_lacks_a_fact():
    block = "(:attachment (expose ?p - part) :reads (hood) :writes ((slot ?p)))"
    expose = effect(lambda context, part: [1] * context.state.holds("hood", part))
    result = drone(with_effect(block, "", "(expose ?p)"), 40, expose=expose)
    assert (len(result.plan.steps), result.stats.planner_calls <= 3) == (120, True)


def test_separate_conflicts_do_not_multiply():
    """Each odd part must leave its first slot to the next part."""

    def store(context, part):
        taken = {context.state.value("slot", each) for (each,) in context.state.facts("shot")}
        number = int(part.name[1:])
        slots = [number - 1] if number % 2 else [number, number + 1]
        return [slot for slot in slots if slot not in taken]

    block = "(:attachment (store ?p - part) :reads (slot shot) :writes ((slot ?p)))"
    result = drone(with_effect(block, "", "(store ?p)"), 40, store=effect(store))
    assert {write.value for step in result.plan.steps for write in step.writes} == set(range(40))


@pytest.mark.parametrize("as_condition", [False, True])
@pytest.mark.parametrize(
    ("style", "blockers", "others"), [("lazy", 8, 12), ("explains", 8, 12), ("eager", 2, 8)]
)
@pytest.mark.parametrize("seed", range(3))
def test_obstacles_are_moved_and_nothing_else(seed, style, blockers, others, as_condition):
    task, code, shortest = shelf(seed, blockers, others, style, as_condition)
    result = solve(task, Options(time_limit=120), plugins=[code])
    assert len(result.plan.steps) == shortest
    assert result.stats.planner_calls <= 4 * (blockers + (others if style == "eager" else 1))


@needs_shared
@pytest.mark.parametrize(
    ("case", "files", "steps"),
    [
        ("bin-blockers", ["bin-a.pddl"], 6),
        ("streams-with-condition", ["problem.pddl", "--plugin", "drone.py"], 120),
    ],
)
def test_the_shared_cases(case, files, steps):
    code, result = plan_json("domain.pddl", *files, cwd=SHARED / "faults/streams" / case)
    assert (code, len(result["plan"])) == (0, steps)
