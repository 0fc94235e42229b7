"""Proofs that no draw can help, and findings that name only confirmed causes."""

import pytest
from support import SHARED, needs_shared, plan_json, plugin, task_from
from support.random_attachments import random_attachment_task
from support.random_streams import random_stream_task

from pddlx.planning import Options, solve
from pddlx.planning.limits import Meter
from pddlx.planning.unsolvability import refute
from pddlx.plugins import effect, predicate, sampler

DOMAIN = """(define (domain inspect) (:types part view)
  (:predicates (sees ?v - view ?p - part) (shot ?p - part) (powered) (solar) (matt ?p - part)
    (dazzles ?v - view) (near ?v - view) (film))
  (:functions (image ?p - part) - value)
  (:stream views :inputs (?p - part) :domain (matt ?p) :outputs (?v - view) :certified (sees ?v ?p))
  (:stream test-dazzles :inputs (?v - view) :certified (dazzles ?v))
  BLOCKS
  (:action shoot :parameters (?p - part ?v - view)
    :precondition (and (sees ?v ?p) CONDITION) :effect (and (shot ?p) EFFECT)))"""


def views(context, part):
    while True:
        yield context.rng.random()


def inspect(
    condition="", effects="", blocks="", init="(matt a) (matt b)", more="", limit=60, **code
):
    domain = DOMAIN.replace("CONDITION", condition).replace("EFFECT", effects)
    problem = f"""(define (problem p) (:domain inspect) (:objects a b - part) (:init {init})
      {more or "(:goal (and (shot a) (shot b)))"})"""
    code = {"views": sampler(views), "test_dazzles": predicate(lambda context, view: True)} | code
    task = task_from(domain.replace("BLOCKS", blocks), problem)
    return solve(task, Options(time_limit=limit), plugins=[plugin("inspect", **code)])


@pytest.mark.parametrize("mixed", [False, True])
def test_a_refutation_is_never_wrong_and_finds_most_hopeless_tasks(mixed):
    refuted = hopeless = 0
    for seed in range(60 if mixed else 150):
        model = random_attachment_task(seed, True) if mixed else random_stream_task(seed)
        texts = model.texts() if mixed else (model.task.domain(), model.task.problem())
        if (best := model.cheapest()) is not ...:
            findings = Meter().finish(refute(task_from(*texts)))
            assert findings is None or best is None, seed
            refuted, hopeless = refuted + (findings is not None), hopeless + (best is None)
    assert refuted > hopeless / 4 > 0


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"condition": "(powered)"}, "it needs (powered), and neither :init nor any action"),
        ({"condition": "(or (powered) (solar))"}, "gives that; or else it needs (solar)"),
        ({"init": "(matt a)"}, "stream 'views' would give that, but it needs (matt b)"),
        ({"condition": "(near ?v)"}, "it needs (near ?v)"),
        (
            {"condition": "(film)", "effects": "(not (film))", "init": "(matt a) (matt b) (film)"},
            "the parts of the goal cannot all be reached together",
        ),
        (
            {"condition": "(powered)", "more": "(:goal (shot a)) (:campaign c :goals ((shot b)))"},
            "(powered)",
        ),
        (
            {"condition": "(powered)", "more": "(:campaign c :goals ((shot b)) :min 1)"},
            "(powered)",
        ),
        (
            {
                "condition": "(powered)",
                "effects": "(expose ?p)",
                "blocks": "(:attachment (expose ?p - part) :writes ((image ?p)))",
                "expose": effect(lambda context, part: [1]),
            },
            "(powered)",
        ),
    ],
)
def test_endless_samplers_do_not_hide_that_a_task_is_hopeless(given, words):
    result = inspect(**given)
    assert result.status == "unsolvable"
    assert words in result.findings[0]


def test_an_action_with_a_conditional_effect_is_named_once():
    task = task_from(
        """(define (domain d) (:predicates (lit) (key) (open))
          (:action turn :precondition (key) :effect (when (lit) (open)))
          (:action light :effect (lit)))""",
        "(define (problem p) (:domain d) (:goal (open)))",
    )
    assert solve(task).findings == (
        "the goal (open) is out of reach: 'turn' would give that, but it needs (key), "
        "and neither :init nor any action gives that",
    )


def test_a_sampler_may_give_a_declared_object_again():
    task = task_from(
        """(define (domain d) (:predicates (spot ?x) (at ?x))
          (:stream spots :outputs (?x) :certified (spot ?x))
          (:action go :parameters (?x) :precondition (spot ?x) :effect (at ?x)))""",
        "(define (problem p) (:domain d) (:objects far) (:values (far 500)) (:goal (at far)))",
    )
    assert Meter().finish(refute(task)) is None
    spots = plugin("d", spots=sampler(lambda context: iter(range(10**9))))
    assert solve(task, plugins=[spots]).status == "solved"


def test_a_test_that_must_fail_is_blamed_for_passing():
    result = inspect("(not (dazzles ?v))", limit=1.5)
    assert result.status == "limit"
    assert [finding.partition(":")[0] for finding in result.findings] == [
        "test 'test-dazzles' must fail, but kept passing"
    ]


def test_a_sampler_that_was_never_called_is_told_what_it_lacked():
    blocks = """(:stream spare :inputs (?v - view) :domain (near ?v)
      :outputs (?w - view) :certified (near ?w))"""
    never = sampler(lambda context, _: iter(lambda: None, 0))
    result = inspect(blocks=blocks, limit=1.5, views=never, spare=sampler(views))
    assert "no stream has given that" in result.findings[0]
    assert "stream 'views' never produced" in result.findings[2]
    assert result.findings[3] == "stream 'spare' was never called: nothing has given (near ?v)"


def test_a_spent_budget_does_not_put_a_goal_out_of_reach():
    """The effect works once in a thousand million tries."""
    block = "(:attachment (expose ?p - part ?v - view) :reads (image) :writes ((image ?p)))"

    def expose(context, part, view):
        while True:
            yield 1 if context.rng.random() < 1e-9 else None

    result = inspect("", "(expose ?p ?v)", block, limit=2, expose=effect(expose))
    assert result.status == "limit"
    assert [finding.partition(":")[0] for finding in result.findings] == [
        "effect 'expose' gave nothing"
    ]


@needs_shared
@pytest.mark.parametrize("problem", ["problem.pddl", "camp.pddl"])
def test_the_shared_hopeless_case(problem):
    folder = SHARED / "faults/streams/hopeless"
    code, result = plan_json("domain.pddl", problem, "--plugin", "w.py", cwd=folder)
    assert (code, "(powered)" in str(result)) == (1, True)
