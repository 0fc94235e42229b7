"""The modelling slips that `plan check` warns of."""

import pytest
from support import SHARED, competition_task, competition_tasks, task_from
from support.fuzz import shipped_tasks

from pddlx.language import Source, check_files, read_plan, read_task
from pddlx.planning import slips
from pddlx.planning.slips import find_slips

DOMAIN = """(define (domain d) (:types room key grip)
  (:predicates (at ?r - room) (door ?a ?b - room) (lit) (fits ?k - key ?g - grip) (spare ?g))
  (:action go :parameters (?a ?b - room) :precondition (and (at ?a) (door ?a ?b))
    :effect (and (not (at ?a)) (at ?b)))
  {})"""
PROBLEM = """(define (problem p) (:domain d) (:objects a b c - room k - key)
  (:init (at a) (door a b) (door c a) {}) (:goal {}) {})"""
GRIPS = "(:stream grips :inputs (?k - key) :outputs (?g - grip) :certified (fits ?k ?g))"
SPARES = "(:stream spares :inputs (?k - key ?g - grip) :domain (fits ?k ?g) :certified (spare ?g))"
NEVER = "action 'x' can never apply"


def warned(blocks="", goal="(at b)", more=""):
    task = task_from(DOMAIN.format(blocks), PROBLEM.format("", goal, more))
    return [warning.message for warning in find_slips([task])]


@pytest.mark.parametrize(
    ("blocks", "expected"),
    [
        ("", []),
        ("(:action x :precondition (lit))", [f"{NEVER} in this problem"]),
        ("(:action x :precondition (lit) :effect (lit))", [f"{NEVER} in this problem"]),
        ("(:action x :parameters (?g - grip))", [f"{NEVER} in this problem"]),
        ("(:action x :parameters (?r) :precondition (and (at ?r) (not (at ?r))))", [NEVER]),
        ("(:action x :precondition (or (lit) (not (lit))))", []),
        ("(:action x :precondition (forall (?g - grip) (spare ?g)))", []),
        ("(:attachment (near)) (:action x :precondition (near))", []),
        (GRIPS, ["nothing uses the facts of stream 'grips'"]),
        (GRIPS + "(:action x :parameters (?g - grip))", []),
        (GRIPS + SPARES, [f"nothing uses the facts of stream '{n}'" for n in ("grips", "spares")]),
        (GRIPS + SPARES + "(:action x :parameters (?g - grip) :precondition (spare ?g))", []),
    ],
)
def test_actions_and_streams(blocks, expected):
    assert warned(blocks) == expected


def test_goals():
    assert warned(goal="(and (at b) (at c))") == ["nothing achieves the goal (at c)"]
    assert warned(goal="(not (door a b))") == ["nothing achieves the goal (not (door a b))"]
    assert warned(goal="(and (at b) (not (at b)))") == ["the goal contradicts itself"]
    assert warned(more="(:campaign tour :goals ((at b) (lit)))") == [
        "nothing achieves the goal (lit) of campaign 'tour'"
    ]


def test_an_action_that_one_problem_needs_is_no_slip():
    domain = Source(DOMAIN.format("(:action x :precondition (lit))"))
    dark, lit = (Source(PROBLEM.format(fact, "(at b)", "")) for fact in ("", "(lit)"))
    assert find_slips(check_files([domain, dark, lit])[0]) == []
    assert find_slips(check_files([domain])[0]) == []


def test_a_task_too_large_to_ground_is_still_followed_by_predicate(monkeypatch):
    monkeypatch.setattr(slips, "_ground", lambda task, budget, real=slips._ground: (
        None if task.objects else real(task, budget)
    ))  # fmt: skip
    assert warned(goal="(and (at c) (lit))") == ["nothing achieves the goal (lit)"]


def test_the_shipped_stream_tasks_have_no_slip():
    tasks = [task for files in shipped_tasks() if (task := read_task(*files)).streams]
    assert tasks
    assert [
        each.message for each in find_slips(tasks) if not each.message.startswith("action")
    ] == []


@pytest.mark.parametrize("row", competition_tasks())
def test_nothing_that_a_competition_plan_does_is_called_impossible(row):
    used = {step.action for step in read_plan(SHARED / "ipc" / row["task"] / "plan.txt").steps}
    for warning in find_slips([competition_task(row["task"])]):
        assert warning.message.startswith("action")
        assert warning.message.split("'")[1] not in used
